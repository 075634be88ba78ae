//! The CUDA devices of this machine.

use crate::budget::Size;
use crate::closure;

/// Runs the self-check on each device. The last line counts those that passed, for scripts.
pub(crate) fn describe_devices() -> Vec<String> {
    let (mut lines, mut usable) = (Vec::new(), 0);
    match closure::survey() {
        Err(reason) => lines.push(reason),
        Ok(survey) => {
            let (major, minor) = survey.version;
            lines.push(format!("driver: CUDA {major}.{minor}"));
            for (number, device) in survey.devices.into_iter().enumerate() {
                let (major, minor) = device.capability;
                usable += usize::from(device.verdict.is_ok());
                lines.push(format!(
                    "device {number}: {}, compute capability {major}.{minor}, {}: {}",
                    device.name,
                    Size(device.memory),
                    (device.verdict.err()).unwrap_or("passed the self-check".into()),
                ));
            }
        }
    }
    lines.push(format!("usable devices: {usable}"));
    lines
}
