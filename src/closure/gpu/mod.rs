//! The closure on CUDA devices.
//!
//! | Part | Job |
//! |---|---|
//! | `api`, `driver`, `device_set` | The calls into CUDA, and the open devices that closures take turns on |
//! | `memory` | Arrays that move between the devices and the host |
//! | `format`, `dense`, `sparse` | Operations on one *band*, a range of rows, as bits or as CSR |
//! | `matrices` | The same operations on whole matrices, whose bands are dealt out to the devices |
//! | `program` | A problem as inclusions between matrices, such as `A ⊇ B · C` |
//! | `fixpoint` | Runs a program until no matrix grows |
//! | `engine`, `choice` | Picks the format, and keeps the finished rows on the host |
//!
//! Without the `cuda` feature, `absent.rs` takes the place of this module.

mod api;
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

pub(crate) use device_set::check_devices;
pub(super) use device_set::ensure_available;
pub(super) use engine::Engine;
pub(crate) use report::Usage;
#[cfg(test)]
pub(crate) use tests::on_stand_in;
