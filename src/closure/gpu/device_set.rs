//! The devices of this machine, which the closures of a process take turns to use.

use std::sync::Arc;

use parking_lot::Mutex;

use super::driver::{Device, Driver};
use super::error::{Error, Result};
use super::report::{Survey, SurveyedDevice};
use super::self_check;
use crate::budget::Budget;
use crate::closure::ClosureError;

/// Kept open between closures, because the driver takes long to make a context and its kernels.
static OPEN: Mutex<Option<Machine>> = Mutex::new(None);

pub(super) struct Machine {
    /// At least one.
    pub(super) devices: Vec<Arc<Device>>,
    checked: bool,
}

impl Machine {
    /// Waits for the devices and lends them to `work`, which then has all their free memory.
    pub(super) fn with<T>(budget: &Budget, work: impl FnOnce(&mut Self) -> Result<T>) -> Result<T> {
        let mut slot = budget.lock(&OPEN)?;
        let mut machine = slot.take().map_or_else(Self::open, Ok)?;
        let outcome = work(&mut machine);
        // A fault in a kernel ruins its context for good, so the next closure starts with new ones.
        if !matches!(outcome, Err(Error::Driver { .. })) {
            *slot = Some(machine);
        }
        outcome
    }

    /// Leaves out the devices that are too old or busy, unless all are.
    fn open() -> Result<Self> {
        let mut devices = Vec::new();
        let mut refusal = None;
        for properties in &Driver::get()?.devices {
            match Device::open(properties) {
                Ok(device) => devices.push(device),
                Err(error) => refusal = Some(error),
            }
        }
        match refusal {
            Some(error) if devices.is_empty() => Err(error),
            _ => Ok(Self {
                devices,
                checked: false,
            }),
        }
    }

    pub(super) fn free_memory(&self) -> Result<usize> {
        let free = self.devices.iter().map(|device| device.free_memory());
        free.sum()
    }

    /// Runs the self-check on every device, unless they have passed it.
    pub(super) fn check(&mut self) -> Result<()> {
        if !self.checked {
            self.devices.iter().try_for_each(self_check::run)?;
            self.checked = true;
        }
        Ok(())
    }
}

/// Fails unless there is a driver and a device that the kernels can run on. It opens none.
pub(in crate::closure) fn ensure_available() -> Result<(), ClosureError> {
    let supported = Driver::get()?
        .devices
        .iter()
        .map(|it| it.ensure_supported());
    Ok(supported.reduce(Result::or).unwrap_or(Ok(()))?)
}

/// Lists the devices and runs the self-check on each, or says why there are none.
pub(crate) fn survey() -> Result<Survey, String> {
    let driver = Driver::get().map_err(|error| error.to_string())?;
    let _turn = OPEN.lock();
    let devices = driver.devices.iter().map(|properties| SurveyedDevice {
        name: properties.name.clone(),
        capability: properties.capability,
        memory: properties.memory,
        verdict: Device::open(properties)
            .and_then(|device| self_check::run(&device))
            .map_err(|error| error.to_string()),
    });
    Ok(Survey {
        version: driver.version,
        devices: devices.collect(),
    })
}
