//! The devices of this machine, which the closures of a process take turns to use.

use std::sync::Arc;

use parking_lot::Mutex;

use super::driver::{Device, Driver};
use super::error::{GpuError, Result};
use super::self_check;
use crate::budget::{Budget, Size, watchdog};
use crate::closure::ClosureError;

/// Kept open between closures, because the driver takes long to make a context and its kernels.
static OPEN: Mutex<Option<DeviceSet>> = Mutex::new(None);

pub(super) struct DeviceSet {
    /// At least one.
    pub(super) devices: Vec<Arc<Device>>,
}

impl DeviceSet {
    /// Waits for the devices and lends them to `work`, which then has all their free memory.
    pub(super) fn with<T>(budget: &Budget, work: impl FnOnce(&Self) -> Result<T>) -> Result<T> {
        let mut slot = budget.lock(&OPEN)?;
        let driver = Driver::get()?;
        // The host memory of a context is the driver's, and outlives the query that opens it.
        let open = || watchdog::unattributed(|| Self::open(driver));
        let set = slot.take().map_or_else(open, Ok)?;
        let outcome = work(&set);
        // A call that failed may have left its context broken, so the next closure opens new ones.
        if !matches!(
            outcome,
            Err(GpuError::Driver { .. } | GpuError::Fatal { .. })
        ) {
            *slot = Some(set);
        }
        outcome
    }

    /// Leaves out the devices that are too old or busy, unless all are.
    fn open(driver: &'static Driver) -> Result<Self> {
        let mut devices = Vec::new();
        let mut refusal = None;
        for properties in &driver.devices {
            match Device::open(properties) {
                Ok(device) => devices.push(device),
                Err(error) => refusal = Some(error),
            }
        }
        match refusal {
            Some(error) if devices.is_empty() => Err(error),
            _ => Ok(Self { devices }),
        }
    }

    pub(super) fn free_memory(&self) -> Result<usize> {
        let free = self.devices.iter().map(|device| device.free_memory());
        free.sum()
    }
}

/// Fails unless there is a driver and a device that the kernels can run on. It opens none.
pub(crate) fn ensure_available() -> Result<(), ClosureError> {
    let supported = Driver::get()?
        .devices
        .iter()
        .map(|it| it.ensure_supported());
    Ok(supported.reduce(Result::or).unwrap_or(Ok(()))?)
}

/// Runs the self-check on each device. Returns a line for the driver and for each device, or one
/// that says why there are none, and the number of devices that passed.
pub(crate) fn check_devices() -> (Vec<String>, usize) {
    let driver = match Driver::get() {
        Ok(driver) => driver,
        Err(error) => return (vec![error.to_string()], 0),
    };
    let _turn = OPEN.lock();
    let (major, minor) = driver.version;
    let (mut lines, mut usable) = (vec![format!("driver: CUDA {major}.{minor}")], 0);
    for (number, properties) in driver.devices.iter().enumerate() {
        let outcome = Device::open(properties).and_then(|device| self_check::run(&device));
        usable += usize::from(outcome.is_ok());
        let verdict = outcome.map_or_else(|it| it.to_string(), |()| "passed the self-check".into());
        let (name, memory) = (&properties.name, Size(properties.memory));
        let (major, minor) = properties.capability;
        lines.push(format!(
            "device {number}: {name}, compute capability {major}.{minor}, {memory}: {verdict}"
        ));
    }
    (lines, usable)
}
