//! A progress line on a terminal. Work that takes only a moment shows none.

use std::fmt;
use std::io::{self, IsTerminal};
use std::sync::Arc;
use std::sync::mpsc::{self, RecvTimeoutError, Sender};
use std::thread::{self, JoinHandle};
use std::time::Duration;

use indicatif::{HumanCount, ProgressBar, ProgressDrawTarget, ProgressState, ProgressStyle};

use crate::budget::Budget;
use crate::load::Loader;
use crate::sparql::PairProgress;
use crate::text::escape;

const DELAY: Duration = Duration::from_millis(400);
const FRAME: Duration = Duration::from_millis(100);

/// One line on stderr, which is erased on drop.
pub(super) struct Progress {
    bar: ProgressBar,
    /// Dropping the sender ends the thread that draws.
    drawing_thread: Option<(Sender<()>, JoinHandle<()>)>,
}

impl Progress {
    pub(super) fn start(activity: &'static str) -> Self {
        Self::with_pairs(activity, Arc::default())
    }

    /// Also shows how many of its pairs a query has read, if it has to read them all.
    pub(super) fn of_query(pairs: Arc<PairProgress>) -> Self {
        Self::with_pairs("querying", pairs)
    }

    fn with_pairs(activity: &'static str, pairs: Arc<PairProgress>) -> Self {
        let bar = ProgressBar::hidden().with_prefix(activity);
        let template = "{spinner} {prefix} {elapsed} {pairs}{wide_msg}";
        if let Ok(style) = ProgressStyle::with_template(template) {
            let show = move |_: &ProgressState, out: &mut dyn fmt::Write| {
                if let Some((done, total)) = pairs.get() {
                    let _ = write!(out, "{} of {} pairs ", HumanCount(done), HumanCount(total));
                }
            };
            bar.set_style(style.with_key("pairs", show));
        }
        let drawing_thread = io::stderr()
            .is_terminal()
            .then(|| start_drawing(bar.clone()));
        Self {
            bar,
            drawing_thread: drawing_thread.flatten(),
        }
    }

    /// One with a bar, for work of a known size in `units`.
    pub(super) fn bar(activity: &'static str, total: u64, units: &'static str) -> Self {
        let progress = Self::start(activity);
        let template = "{spinner} {prefix} {elapsed} {wide_bar} {human_pos} of {human_len} {msg}";
        if let Ok(style) = ProgressStyle::with_template(template) {
            progress.bar.set_style(style);
        }
        progress.bar.set_length(total);
        progress.bar.set_message(units);
        progress
    }

    pub(super) fn advance(&self, units: u64) {
        self.bar.inc(units);
    }

    /// Shows how far `loader` has come, and stops it with `budget`.
    pub(super) fn follow<'a>(&self, loader: Loader<'a>, budget: &Budget) -> Loader<'a> {
        let (bar, budget) = (self.bar.clone(), budget.clone());
        loader.on_progress(move |progress| {
            let share = (progress.bytes_total.filter(|&total| total > 0))
                .map(|total| format!("{}%, ", progress.bytes_read * 100 / total));
            let (triples, name) = (HumanCount(progress.quads), escape(progress.name));
            bar.set_message(format!(
                "({}{triples} triples) {name}",
                share.unwrap_or_default()
            ));
            budget.check()
        })
    }

    pub(super) fn show_rows(&self, rows: u64) {
        self.bar.set_message(format!("({} rows)", HumanCount(rows)));
    }

    pub(super) fn show_rows_of(&self, rows: u64, total: u64) {
        let (rows, total) = (HumanCount(rows), HumanCount(total));
        self.bar.set_message(format!("({rows} of {total} rows)"));
    }

    pub(super) fn stop(&mut self) {
        if let Some((sender, drawing_thread)) = self.drawing_thread.take() {
            drop(sender);
            let _ = drawing_thread.join();
            self.bar.finish_and_clear();
        }
    }
}

impl Drop for Progress {
    fn drop(&mut self) {
        self.stop();
    }
}

fn start_drawing(bar: ProgressBar) -> Option<(Sender<()>, JoinHandle<()>)> {
    let (sender, receiver) = mpsc::channel();
    let goes_on = move |wait| receiver.recv_timeout(wait) == Err(RecvTimeoutError::Timeout);
    let drawing_thread = thread::Builder::new().spawn(move || {
        if goes_on(DELAY) {
            bar.set_draw_target(ProgressDrawTarget::stderr());
            while goes_on(FRAME) {
                bar.tick();
            }
        }
    });
    Some((sender, drawing_thread.ok()?))
}
