//! An aligned table that is printed while its rows arrive.

use std::io::{self, Write};
use std::time::{Duration, Instant};

use indicatif::HumanCount;
use unicode_width::UnicodeWidthStr;

/// Rows are held back to measure the columns, until there are this many or this time has passed.
const BATCH_ROWS: usize = 1000;
const BATCH_TIME: Duration = Duration::from_millis(200);

/// A wider cell pushes its own row out of line, instead of widening all the others.
const MAX_COLUMN_WIDTH: usize = 80;

pub(super) struct Table<W> {
    out: W,
    /// Until it is printed.
    header: Option<Vec<String>>,
    /// They only grow, so that a later batch stays in line where it can.
    widths: Vec<usize>,
    batch: Vec<Vec<String>>,
    batch_started: Instant,
    rows: u64,
}

impl<W: Write> Table<W> {
    /// Cells must be free of control characters.
    pub(super) fn new(out: W, header: Vec<String>) -> Self {
        Self {
            out,
            widths: header.iter().map(|name| name.width()).collect(),
            header: Some(header),
            batch: Vec::new(),
            batch_started: Instant::now(),
            rows: 0,
        }
    }

    pub(super) fn push(&mut self, row: Vec<String>) -> io::Result<()> {
        for (width, cell) in self.widths.iter_mut().zip(&row) {
            *width = cell.width().min(MAX_COLUMN_WIDTH).max(*width);
        }
        self.batch.push(row);
        self.rows += 1;
        if self.batch.len() == BATCH_ROWS || self.batch_started.elapsed() > BATCH_TIME {
            self.print_batch()?;
        }
        Ok(())
    }

    pub(super) fn finish(mut self) -> io::Result<()> {
        self.print_batch()?;
        let plural = if self.rows == 1 { "" } else { "s" };
        writeln!(self.out, "({} row{plural})", HumanCount(self.rows))
    }

    fn print_batch(&mut self) -> io::Result<()> {
        let rule = || self.widths.iter().map(|&width| "─".repeat(width)).collect();
        let head = self.header.take().map(|header| [header, rule()]);
        for row in head.into_iter().flatten().chain(self.batch.drain(..)) {
            let mut line = String::new();
            for (cell, width) in row.iter().zip(&self.widths) {
                line += cell;
                line += &" ".repeat(width.saturating_sub(cell.width()) + 2);
            }
            writeln!(self.out, "{}", line.trim_end_matches(' '))?;
        }
        self.batch_started = Instant::now();
        self.out.flush()
    }
}
