//! The closure on CUDA devices.
//!
//! A problem becomes a [`program`] of matrix operations, which the [`fixpoint`] runs on
//! [`matrices`] in either [`mod@format`]. [`memory`] moves their bands between the devices and the host,
//! through the [`driver`]. Without the `cuda` feature, `absent.rs` takes the place of this module.

mod choice;
mod dense;
mod device_set;
mod driver;
mod engine;
mod error;
mod fixpoint;
mod format;
mod matrices;
mod memory;
mod program;
mod report;
mod self_check;
mod sparse;
#[cfg(test)]
mod tests;

pub(super) use device_set::ensure_available;
pub(crate) use device_set::survey;
pub(super) use engine::Engine;
pub(crate) use report::Usage;
#[cfg(test)]
pub(crate) use tests::on_stand_in;
