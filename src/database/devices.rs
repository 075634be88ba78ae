//! The CUDA devices of this machine.

use crate::closure;

/// Runs the self-check on each device. The last line counts those that passed, for scripts.
pub(crate) fn describe_devices() -> Vec<String> {
    let (mut lines, usable) = closure::check_devices();
    lines.push(format!("usable devices: {usable}"));
    lines
}
