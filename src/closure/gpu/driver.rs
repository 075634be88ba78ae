//! Safe wrappers for all that the back ends ask of the CUDA driver.
//!
//! All work goes to a device's default stream, so it happens in the order in which it is issued.
#![expect(unsafe_code, reason = "the driver is a C library")]

use std::ffi::{CStr, CString, c_int};
use std::fmt::Display;
use std::ptr;
use std::sync::{Arc, OnceLock};

use rustc_hash::FxHashMap;

use super::api::{Address, Api, Code, Handle, Missing};
use super::error::{GpuError, Result};

const PTX: &str = concat!(include_str!("kernels/kernels.ptx"), "\0");

/// What the PTX needs: it is made by CUDA 12.0, for sm_70.
const OLDEST_VERSION: (i32, i32) = (12, 0);
const OLDEST_CAPABILITY: (i32, i32) = (7, 0);

/// Values of `CUdevice_attribute`.
const KERNEL_EXEC_TIMEOUT: c_int = 17;
const CAPABILITY_MAJOR: c_int = 75;
const CAPABILITY_MINOR: c_int = 76;

/// More than any kernel takes.
pub(super) const MAX_ARGUMENTS: usize = 16;

/// The first failure after which CUDA is of no more use to this process.
static FATAL_FAULT: OnceLock<GpuError> = OnceLock::new();

/// Turns the code of a call into a result, and remembers a fatal one.
fn check(code: Code, action: impl Display) -> Result<()> {
    if code == Code::SUCCESS {
        return Ok(());
    }
    if code == Code::STUB_LIBRARY {
        let reason = "no CUDA driver was found, only the stub of it that comes with a toolkit";
        return Err(GpuError::Unusable(reason.into()));
    }
    let action = action.to_string();
    Err(match code.is_fatal() {
        true => (FATAL_FAULT.get_or_init(|| GpuError::Fatal { action, code })).clone(),
        false => GpuError::Driver { action, code },
    })
}

/// A driver that is new enough and sees at least one device.
pub(super) struct Driver {
    pub(super) version: (i32, i32),
    pub(super) devices: Vec<Properties>,
}

pub(super) struct Properties {
    api: &'static Api,
    handle: c_int,
    pub(super) name: String,
    pub(super) capability: (i32, i32),
    pub(super) memory: usize,
    /// Whether it kills a kernel after a few seconds, as a device that drives a display does.
    pub(super) limits_kernel_time: bool,
}

impl Driver {
    /// Loads the driver once. After a fatal fault, it fails with that fault.
    pub(super) fn get() -> Result<&'static Self> {
        static DRIVER: OnceLock<Result<Driver>> = OnceLock::new();
        match (FATAL_FAULT.get(), DRIVER.get_or_init(Self::load)) {
            (Some(error), _) | (None, Err(error)) => Err(error.clone()),
            (None, Ok(driver)) => Ok(driver),
        }
    }

    fn load() -> Result<Self> {
        let too_old = |sign: String| {
            GpuError::Unusable(format!(
                "the CUDA driver is too old: {sign}, and CUDA 12.0 (NVIDIA driver 525) is needed"
            ))
        };
        let api = Api::load().map_err(|missing| match missing {
            Missing::Function(symbol) => too_old(format!("it lacks {symbol}")),
            Missing::Library => GpuError::Unusable(
                "no CUDA driver was found (libcuda, which comes with the NVIDIA driver)".into(),
            ),
        })?;
        let api: &'static Api = Box::leak(Box::new(api));
        let (mut number, mut count) = (0, 0);
        // SAFETY: the pointer is to a live integer.
        let code = unsafe { (api.driver_version)(&raw mut number) };
        check(code, "give its version")?;
        let version @ (major, minor) = (number / 1000, number % 1000 / 10);
        if version < OLDEST_VERSION {
            return Err(too_old(format!("it supports CUDA {major}.{minor}")));
        }
        // SAFETY: the flags must be zero.
        let code = unsafe { (api.init)(0) };
        if code != Code::NO_DEVICE {
            check(code, "start")?;
            // SAFETY: the pointer is to a live integer.
            check(unsafe { (api.device_count)(&raw mut count) }, "start")?;
        }
        if count == 0 {
            return Err(GpuError::Unusable("the CUDA driver sees no device".into()));
        }
        let devices = (0..count).map(|ordinal| Properties::of(api, ordinal));
        Ok(Self {
            version,
            devices: devices.collect::<Result<_>>()?,
        })
    }
}

impl Properties {
    fn of(api: &'static Api, ordinal: c_int) -> Result<Self> {
        let check = |code| check(code, "describe a device");
        let (mut handle, mut memory, mut name) = (0, 0, [0_u8; 256]);
        // SAFETY: the pointers are to live values, and the name's last byte stays NUL.
        unsafe {
            check((api.device)(&raw mut handle, ordinal))?;
            check((api.total_memory)(&raw mut memory, handle))?;
            check((api.device_name)(name.as_mut_ptr().cast(), 255, handle))?;
        }
        let attribute = |which| {
            let mut value = 0;
            // SAFETY: the pointer is to a live integer.
            check(unsafe { (api.device_attribute)(&raw mut value, which, handle) }).map(|()| value)
        };
        let name = CStr::from_bytes_until_nul(&name).unwrap_or_default();
        Ok(Self {
            api,
            handle,
            name: name.to_string_lossy().into(),
            capability: (attribute(CAPABILITY_MAJOR)?, attribute(CAPABILITY_MINOR)?),
            memory,
            // In doubt, shorter launches cost less than a killed one.
            limits_kernel_time: attribute(KERNEL_EXEC_TIMEOUT) != Ok(0),
        })
    }

    pub(super) fn ensure_supported(&self) -> Result<()> {
        let (major, minor) = self.capability;
        if self.capability >= OLDEST_CAPABILITY {
            return Ok(());
        }
        Err(GpuError::Unusable(format!(
            "the CUDA device {} has compute capability {major}.{minor}, and 7.0 is needed",
            self.name
        )))
    }
}

/// A `KERNEL(threads) name` in `kernels/`.
#[derive(Clone, Copy)]
pub(super) struct CudaKernel {
    pub(super) name: &'static str,
    pub(super) threads: u32,
}

/// A device's context, with the kernels loaded.
pub(super) struct Device {
    api: &'static Api,
    pub(super) properties: &'static Properties,
    context: Handle,
    module: Handle,
    functions: FxHashMap<&'static str, Handle>,
}

// SAFETY: the driver is thread-safe, and each use makes the context current on its thread.
unsafe impl Send for Device {}
// SAFETY: as for `Send`.
unsafe impl Sync for Device {}

impl Device {
    pub(super) fn open(properties: &'static Properties) -> Result<Arc<Self>> {
        properties.ensure_supported()?;
        let (api, mut context, mut module) = (properties.api, ptr::null_mut(), ptr::null_mut());
        // SAFETY: the driver gave out the handle.
        let code = unsafe { (api.retain_context)(&raw mut context, properties.handle) };
        check(code, "open a device")?;
        let mut device = Self {
            api,
            properties,
            context,
            module,
            functions: FxHashMap::default(),
        };
        device.enter()?;
        // SAFETY: the text ends with a NUL.
        let code = unsafe { (api.load_module)(&raw mut module, PTX.as_ptr().cast()) };
        check(code, "compile the kernels")?;
        device.module = module;
        // A driver may load a kernel only when it is looked up, which needs free memory: do it now.
        let entries = PTX.split(".entry ").skip(1);
        for (name, _) in entries.filter_map(|entry| entry.split_once('(')) {
            let (symbol, mut function) = (CString::new(name).unwrap_or_default(), ptr::null_mut());
            // SAFETY: the module is loaded, and the name ends with a NUL.
            let code = unsafe { (api.function)(&raw mut function, module, symbol.as_ptr()) };
            check(code, "load a kernel")?;
            device.functions.insert(name, function);
        }
        Ok(Arc::new(device))
    }

    fn enter(&self) -> Result<()> {
        // SAFETY: the context is retained for as long as `self` lives.
        let code = unsafe { (self.api.set_context)(self.context) };
        check(code, "select a device")
    }

    /// Waits until the device has done all that was issued.
    fn wait(&self) -> Result<()> {
        self.enter()?;
        // SAFETY: a live context is current.
        check(unsafe { (self.api.synchronize)() }, "finish its work")
    }

    pub(super) fn free_memory(&self) -> Result<usize> {
        self.enter()?;
        let (mut free, mut total) = (0, 0);
        // SAFETY: the pointers are to live integers.
        let code = unsafe { (self.api.memory_info)(&raw mut free, &raw mut total) };
        check(code, "measure memory").map(|()| free)
    }

    /// `words` must not be zero.
    pub(super) fn allocate(self: &Arc<Self>, words: usize) -> Result<Allocation> {
        let bytes = (words.checked_mul(size_of::<u32>())).ok_or(GpuError::TooWide)?;
        self.enter()?;
        let mut address = 0;
        // SAFETY: the pointer is to a live integer, and the host never dereferences the address.
        match unsafe { (self.api.allocate)(&raw mut address, bytes) } {
            Code::OUT_OF_MEMORY => return Err(GpuError::OutOfMemory),
            code => check(code, "allocate memory")?,
        }
        Ok(Allocation {
            device: Arc::clone(self),
            address,
            words,
        })
    }

    /// Each argument is an address or a `u32`, which the driver reads from the low half.
    pub(super) fn launch(
        &self,
        CudaKernel { name, threads }: CudaKernel,
        blocks: u32,
        mut arguments: [u64; MAX_ARGUMENTS],
    ) -> Result<()> {
        const { assert!(cfg!(target_endian = "little")) };
        let mut pointers = arguments.each_mut().map(|it| ptr::from_mut(it).cast());
        let (kernel, arguments) = (self.functions[name], pointers.as_mut_ptr());
        let (launch, stream, extra) = (self.api.launch, ptr::null_mut(), ptr::null_mut());
        self.enter()?;
        // SAFETY: every parameter that the driver copies has eight live bytes. A kernel reaches
        // only device memory, where a stray access is reported as an error by a later call.
        let code = unsafe {
            launch(
                kernel, blocks, 1, 1, threads, 1, 1, 0, stream, arguments, extra,
            )
        };
        check(code, format_args!("launch {name}"))?;
        // Launches that are queued together could count as one towards the device's time limit.
        if self.properties.limits_kernel_time {
            self.wait()?;
        }
        Ok(())
    }
}

impl Drop for Device {
    fn drop(&mut self) {
        if !self.module.is_null() && self.enter().is_ok() {
            // SAFETY: the module is loaded, and its functions go with `self`.
            let _ = unsafe { (self.api.unload_module)(self.module) };
        }
        // SAFETY: this undoes the one retention in `open`.
        let _ = unsafe { (self.api.release_context)(self.properties.handle) };
    }
}

/// Words of device memory, freed on drop. They start with any content.
pub(super) struct Allocation {
    device: Arc<Device>,
    address: Address,
    words: usize,
}

impl Allocation {
    /// The address of the word at `position`.
    pub(super) fn address(&self, position: usize) -> Address {
        self.address + (position * size_of::<u32>()) as u64
    }

    pub(super) fn words(&self) -> usize {
        self.words
    }

    fn bytes(&self) -> usize {
        self.words * size_of::<u32>()
    }

    /// The driver's functions, with this allocation's context made current.
    fn api(&self) -> Result<&Api> {
        self.device.enter().map(|()| self.device.api)
    }

    pub(super) fn clear(&self) -> Result<()> {
        // SAFETY: the range is this allocation.
        let code = unsafe { (self.api()?.fill)(self.address, 0, self.bytes()) };
        check(code, "clear memory")
    }

    pub(super) fn write(&self, words: &[u32]) -> Result<()> {
        assert_eq!(words.len(), self.words);
        let copy = self.api()?.copy_to_device;
        // SAFETY: the sizes agree, and the driver has read `words` when it returns.
        let code = unsafe { copy(self.address, words.as_ptr().cast(), self.bytes()) };
        check(code, "copy to a device")
    }

    /// Fills `words` from position `first` on, once the kernels before it are done.
    pub(super) fn read(&self, first: usize, words: &mut [u32]) -> Result<()> {
        assert!(first + words.len() <= self.words);
        let (copy, bytes) = (self.api()?.copy_to_host, size_of_val(words));
        // SAFETY: the range lies within this allocation, and `words` is filled on return.
        let code = unsafe { copy(words.as_mut_ptr().cast(), self.address(first), bytes) };
        check(code, "run a kernel or fetch its result")
    }

    /// The driver orders the copy with the work of both devices.
    pub(super) fn copy_from_peer(&self, source: &Self) -> Result<()> {
        assert_eq!(source.words, self.words);
        let copy = self.api()?.copy_to_peer;
        let (to, from) = (self.device.context, source.device.context);
        // SAFETY: the sizes agree, and both allocations outlive the copy, for we wait for it.
        let code = unsafe { copy(self.address, to, source.address, from, self.bytes()) };
        check(code, "copy between devices")?;
        self.device.wait()
    }
}

impl Drop for Allocation {
    fn drop(&mut self) {
        // These fail only in a broken context, whose memory is freed when it is released.
        let _ = self.device.wait();
        // SAFETY: the address is freed once, and no kernel is still running.
        let _ = unsafe { (self.device.api.free)(self.address) };
    }
}
