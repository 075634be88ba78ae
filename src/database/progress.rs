//! How far a request has come, for another thread to show.

use super::Request;

impl Request {
    /// The part of the work that is done, from 0 to 1, where that is known: of a load's files, or
    /// of the pairs that a query has to read one by one.
    pub fn progress(&self) -> Option<f64> {
        let report = self.report.lock();
        let pairs = report.pair_progress.as_ref().and_then(|pairs| pairs.get());
        let (done, total) = report.load_progress.or(pairs)?;
        (total > 0).then(|| (done as f64 / total as f64).min(1.0))
    }
}
