//! What users are told about the devices' work.

use std::fmt;

use crate::budget::Size;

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
