//! Why work on a device stopped.

use super::api::Code;
use crate::budget::Interrupt;
use crate::closure::ClosureError;

pub(super) type Result<T, E = GpuError> = std::result::Result<T, E>;

#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
pub(super) enum GpuError {
    #[error(transparent)]
    Interrupted(#[from] Interrupt),
    #[error("{0}")]
    Unusable(String),
    #[error("CUDA failed to {action}: {code}")]
    Driver { action: String, code: Code },
    #[error("CUDA failed to {action}: {code}; it cannot be used until the process is restarted")]
    Fatal { action: String, code: Code },
    /// A band is too large for one launch on a device that limits a kernel's time.
    #[error("the narrowest band of rows passes the limit for a CUDA device that drives a display")]
    TooSlow,
    /// One operation does not fit in a device. Narrower bands may.
    #[error("out of CUDA device memory, even for the narrowest band of rows")]
    OutOfMemory,
    /// A size does not fit a kernel's 32 bits. With narrower bands it may.
    #[error("the narrowest band of rows passes the CUDA kernels' limit of 2^31 - 1 entries")]
    TooWide,
}

impl From<GpuError> for ClosureError {
    fn from(error: GpuError) -> Self {
        match error {
            GpuError::Interrupted(reason) => Self::Interrupted(reason),
            other => Self::Gpu(other.to_string()),
        }
    }
}
