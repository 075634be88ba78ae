//! `oxcfpq devices`

use std::io::{self, Write};

use super::Result;
use crate::database::describe_devices;

const NOTES: &str = "\
The self-check computes a small closure on the device and compares it with the CPU's.
The last line is `usable devices: N`. The exit status is 0 even if N is 0.

Example:
  CUDA_VISIBLE_DEVICES=1 oxcfpq devices";

/// List the CUDA devices, and run the self-check on each
#[derive(clap::Args)]
#[command(after_help = NOTES)]
pub(super) struct Args;

pub(super) fn run(Args: Args) -> Result {
    Ok(writeln!(io::stdout(), "{}", describe_devices().join("\n"))?)
}
