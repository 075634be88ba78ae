//! What users are told about the devices and their work.

use std::fmt;

use crate::budget::Size;

/// The CUDA driver of this machine and its devices.
#[derive(Clone, Debug)]
pub(crate) struct Survey {
    /// The newest CUDA that the driver supports, as major and minor.
    pub(crate) version: (i32, i32),
    pub(crate) devices: Vec<SurveyedDevice>,
}

#[derive(Clone, Debug)]
pub(crate) struct SurveyedDevice {
    pub(crate) name: String,
    pub(crate) capability: (i32, i32),
    pub(crate) memory: usize,
    /// Whether it passed the self-check, or why it cannot be used.
    pub(crate) verdict: Result<(), String>,
}

/// What the devices did for a closure.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Usage {
    /// How many devices ran a kernel.
    pub(crate) devices: usize,
    /// How many bands of rows a matrix was cut into.
    pub(crate) bands: usize,
    pub(crate) launches: usize,
    /// Moved to the host to make room on a device.
    pub(crate) streamed_bytes: usize,
}

impl fmt::Display for Usage {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let (launches, streamed) = (self.launches, Size(self.streamed_bytes));
        write!(f, "devices {}, bands {}, ", self.devices, self.bands)?;
        write!(f, "launches {launches}, streamed {streamed}")
    }
}
