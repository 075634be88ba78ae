//! The closure on CUDA devices.
//!
//! A problem becomes a [`program`] of matrix operations, which the [`fixpoint`] runs on
//! [`matrices`] in either [`mod@format`]. [`memory`] moves their bands between the devices and the host,
//! through the [`driver`]. Without the `cuda` feature, `absent.rs` takes the place of this module.

mod choice;
mod dense;
mod driver;
mod engine;
mod error;
mod fixpoint;
mod format;
mod machine;
mod matrices;
mod memory;
mod program;
mod report;
mod self_check;
mod sparse;
#[cfg(test)]
mod tests;

pub(super) use engine::Engine;
pub(super) use machine::ensure_available;
pub(crate) use machine::survey;
pub(crate) use report::Usage;
#[cfg(test)]
pub(crate) use tests::on_stand_in;
