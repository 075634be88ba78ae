//! What takes the place of the GPU back ends in a build without the `cuda` feature.

mod report;

use std::sync::Arc;

pub(crate) use report::Usage;

use super::{Backend, ClosureError, Problem, Report};
use crate::budget::Budget;
use crate::matrix::{Node, Relation, Row};

const REASON: &str = "this build leaves CUDA out (it lacks the `cuda` feature)";

pub(super) fn ensure_available() -> Result<(), ClosureError> {
    Err(ClosureError::Gpu(REASON.into()))
}

pub(crate) fn check_devices() -> (Vec<String>, usize) {
    (vec![REASON.into()], 0)
}

/// Cannot be made.
pub(super) enum Engine {}

impl Engine {
    pub(super) fn new(_: Arc<Problem>, _: Backend) -> Result<Self, ClosureError> {
        Err(ClosureError::Gpu(REASON.into()))
    }

    pub(super) fn rows(&mut self, _: &[Node], _: &Budget) -> Result<Vec<Row>, ClosureError> {
        match *self {}
    }

    pub(super) fn all(&mut self, _: &Budget) -> Result<Arc<Relation>, ClosureError> {
        match *self {}
    }

    pub(super) fn describe(&self, _: &mut Report) {
        match *self {}
    }
}
