//! The CUDA driver, loaded at run time: all that the back ends ask of it.
//!
//! All work goes to a device's default stream, so it happens in the order in which it is issued.
#![expect(unsafe_code, reason = "the driver is a C library")]

use std::ffi::{CString, c_void};
use std::ptr;
use std::sync::{Arc, OnceLock};

use cudarc::driver::result::{self, DriverError};
use cudarc::driver::sys::{self, CUdevice_attribute as Attribute, CUresult};
use rustc_hash::FxHashMap;

use super::error::{GpuError, Result};

const PTX: &str = concat!(include_str!("kernels/kernels.ptx"), "\0");

/// What the PTX needs: it is made by CUDA 12.0, for sm_70.
const OLDEST_VERSION: (i32, i32) = (12, 0);
const OLDEST_CAPABILITY: (i32, i32) = (7, 0);

/// More than any kernel takes.
pub(super) const MAX_ARGUMENTS: usize = 16;

/// Every entry point that this file reaches. cudarc panics on a missing one, so we look first.
const SYMBOLS: [&str; 22] = [
    "cuCtxSetCurrent",
    "cuCtxSynchronize",
    "cuDeviceGet",
    "cuDeviceGetAttribute",
    "cuDeviceGetCount",
    "cuDeviceGetName",
    "cuDevicePrimaryCtxRelease_v2",
    "cuDevicePrimaryCtxRetain",
    "cuDeviceTotalMem_v2",
    "cuDriverGetVersion",
    "cuInit",
    "cuLaunchKernel",
    "cuMemAlloc_v2",
    "cuMemFree_v2",
    "cuMemGetInfo_v2",
    "cuMemcpyDtoH_v2",
    "cuMemcpyHtoD_v2",
    "cuMemcpyPeer",
    "cuMemsetD8_v2",
    "cuModuleGetFunction",
    "cuModuleLoadData",
    "cuModuleUnload",
];

fn failed_to(action: &str) -> impl FnOnce(DriverError) -> GpuError {
    move |DriverError(code)| GpuError::Driver {
        action: action.into(),
        code: format!("{code:?}"),
    }
}

/// A driver that is new enough and sees at least one device.
pub(super) struct Driver {
    pub(super) version: (i32, i32),
    pub(super) devices: Vec<Properties>,
}

pub(super) struct Properties {
    handle: sys::CUdevice,
    pub(super) name: String,
    pub(super) capability: (i32, i32),
    pub(super) memory: usize,
}

impl Driver {
    pub(super) fn get() -> Result<&'static Self> {
        static DRIVER: OnceLock<Result<Driver>> = OnceLock::new();
        DRIVER
            .get_or_init(Self::load)
            .as_ref()
            .map_err(GpuError::clone)
    }

    fn load() -> Result<Self> {
        // SAFETY: loading the driver's library runs only its own initialisers.
        if !unsafe { sys::is_culib_present() } {
            return Err(GpuError::Absent(
                "no CUDA driver was found (libcuda, which comes with the NVIDIA driver)",
            ));
        }
        let too_old = |sign: String| {
            GpuError::Unusable(format!(
                "the CUDA driver is too old: {sign}, and CUDA 12.0 (NVIDIA driver 525) is needed"
            ))
        };
        for symbol in SYMBOLS {
            // SAFETY: the library is present, and the address is not used.
            if unsafe { sys::culib().get::<*const c_void>(symbol.as_bytes()) }.is_err() {
                return Err(too_old(format!("it lacks {symbol}")));
            }
        }
        let mut number = 0;
        // SAFETY: the pointer is to a live integer.
        unsafe { sys::cuDriverGetVersion(&raw mut number) }
            .result()
            .map_err(failed_to("give its version"))?;
        let version @ (major, minor) = (number / 1000, number % 1000 / 10);
        if version < OLDEST_VERSION {
            return Err(too_old(format!("it supports CUDA {major}.{minor}")));
        }
        let count = match result::init().and_then(|()| result::device::get_count()) {
            Ok(0) | Err(DriverError(CUresult::CUDA_ERROR_NO_DEVICE)) => {
                return Err(GpuError::Absent("the CUDA driver sees no device"));
            }
            count => count.map_err(failed_to("start"))?,
        };
        let devices = (0..count).map(Properties::of).collect::<Result<_, _>>();
        Ok(Self {
            version,
            devices: devices.map_err(failed_to("describe a device"))?,
        })
    }
}

impl Properties {
    fn of(ordinal: i32) -> Result<Self, DriverError> {
        let handle = result::device::get(ordinal)?;
        // SAFETY: the driver has just given out the handle.
        let attribute = |which| unsafe { result::device::get_attribute(handle, which) };
        Ok(Self {
            handle,
            name: result::device::get_name(handle)?,
            capability: (
                attribute(Attribute::CU_DEVICE_ATTRIBUTE_COMPUTE_CAPABILITY_MAJOR)?,
                attribute(Attribute::CU_DEVICE_ATTRIBUTE_COMPUTE_CAPABILITY_MINOR)?,
            ),
            // SAFETY: as above.
            memory: unsafe { result::device::total_mem(handle) }?,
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
    handle: sys::CUdevice,
    context: sys::CUcontext,
    module: sys::CUmodule,
    functions: FxHashMap<&'static str, sys::CUfunction>,
}

// SAFETY: the driver is thread-safe, and each use makes the context current on its thread.
unsafe impl Send for Device {}
// SAFETY: as for `Send`.
unsafe impl Sync for Device {}

impl Device {
    pub(super) fn open(properties: &Properties) -> Result<Arc<Self>> {
        properties.ensure_supported()?;
        let handle = properties.handle;
        let mut device = Self {
            handle,
            // SAFETY: the driver gave out the handle.
            context: unsafe { result::primary_ctx::retain(handle) }
                .map_err(failed_to("open a device"))?,
            module: ptr::null_mut(),
            functions: FxHashMap::default(),
        };
        device.enter()?;
        // SAFETY: the text ends with a NUL.
        device.module = unsafe { result::module::load_data(PTX.as_ptr().cast()) }
            .map_err(failed_to("compile the kernels"))?;
        // A driver may load a kernel only when it is looked up, which needs free memory: do it now.
        let entries = PTX.split(".entry ").skip(1);
        for (name, _) in entries.filter_map(|entry| entry.split_once('(')) {
            let symbol = CString::new(name).unwrap_or_default();
            // SAFETY: the module is loaded.
            let function = unsafe { result::module::get_function(device.module, symbol) };
            let function = function.map_err(failed_to("load a kernel"))?;
            device.functions.insert(name, function);
        }
        Ok(Arc::new(device))
    }

    fn enter(&self) -> Result<()> {
        // SAFETY: the context is retained for as long as `self` lives.
        unsafe { result::ctx::set_current(self.context) }.map_err(failed_to("select a device"))
    }

    pub(super) fn free_memory(&self) -> Result<usize> {
        self.enter()?;
        Ok(result::mem_get_info()
            .map_err(failed_to("measure memory"))?
            .0)
    }

    /// `words` must not be zero.
    pub(super) fn allocate(self: &Arc<Self>, words: usize) -> Result<Allocation> {
        let bytes = words
            .checked_mul(size_of::<u32>())
            .ok_or(GpuError::TooWide)?;
        self.enter()?;
        // SAFETY: the host never dereferences the address.
        match unsafe { result::malloc_sync(bytes) } {
            Ok(address) => Ok(Allocation {
                device: Arc::clone(self),
                address,
                words,
            }),
            Err(DriverError(CUresult::CUDA_ERROR_OUT_OF_MEMORY)) => Err(GpuError::OutOfMemory),
            Err(error) => Err(failed_to("allocate memory")(error)),
        }
    }

    /// Each argument is an address or a `u32`, which the driver reads from the low half.
    pub(super) fn launch(
        &self,
        CudaKernel { name, threads }: CudaKernel,
        blocks: u32,
        mut arguments: [u64; MAX_ARGUMENTS],
    ) -> Result<()> {
        const { assert!(cfg!(target_endian = "little")) };
        let failed = |error| failed_to(&format!("launch {name}"))(error);
        let missing = DriverError(CUresult::CUDA_ERROR_NOT_FOUND);
        let function = *self.functions.get(name).ok_or_else(|| failed(missing))?;
        let mut pointers = arguments
            .each_mut()
            .map(|value| ptr::from_mut(value).cast());
        let (grid, block, stream) = ((blocks, 1, 1), (threads, 1, 1), result::stream::null());
        self.enter()?;
        // SAFETY: every parameter that the driver copies has eight live bytes. A kernel reaches
        // only device memory, where a stray access is reported as an error by a later call.
        unsafe { result::launch_kernel(function, grid, block, 0, stream, &mut pointers) }
            .map_err(failed)
    }
}

impl Drop for Device {
    fn drop(&mut self) {
        if !self.module.is_null() && self.enter().is_ok() {
            // SAFETY: the module is loaded, and its functions go with `self`.
            let _ = unsafe { result::module::unload(self.module) };
        }
        // SAFETY: this undoes the one `retain` in `open`.
        let _ = unsafe { result::primary_ctx::release(self.handle) };
    }
}

/// Words of device memory, freed on drop. They start with any content.
pub(super) struct Allocation {
    device: Arc<Device>,
    address: sys::CUdeviceptr,
    words: usize,
}

impl Allocation {
    pub(super) fn address(&self) -> u64 {
        self.address
    }

    pub(super) fn words(&self) -> usize {
        self.words
    }

    fn bytes(&self) -> usize {
        self.words * size_of::<u32>()
    }

    pub(super) fn clear(&self) -> Result<()> {
        self.device.enter()?;
        // SAFETY: the range is this allocation.
        unsafe { result::memset_d8_sync(self.address, 0, self.bytes()) }
            .map_err(failed_to("clear memory"))
    }

    pub(super) fn write(&self, words: &[u32]) -> Result<()> {
        assert_eq!(words.len(), self.words);
        self.device.enter()?;
        // SAFETY: the sizes agree, and the driver has read `words` when it returns.
        unsafe { result::memcpy_htod_sync(self.address, words) }
            .map_err(failed_to("copy to a device"))
    }

    /// Fills `words` from position `first` on, once the kernels before it are done.
    pub(super) fn read(&self, first: usize, words: &mut [u32]) -> Result<()> {
        assert!(first + words.len() <= self.words);
        self.device.enter()?;
        let address = self.address + (first * size_of::<u32>()) as u64;
        // SAFETY: the range lies within this allocation, and `words` is filled on return.
        unsafe { result::memcpy_dtoh_sync(words, address) }
            .map_err(failed_to("run a kernel or fetch its result"))
    }

    /// The driver orders the copy with the work of both devices.
    pub(super) fn copy_from_peer(&self, source: &Self) -> Result<()> {
        assert_eq!(source.words, self.words);
        self.device.enter()?;
        let (to, from) = (self.device.context, source.device.context);
        // SAFETY: the sizes agree, and both allocations outlive the copy, for we wait for it.
        unsafe { sys::cuMemcpyPeer(self.address, to, source.address, from, self.bytes()) }
            .result()
            .and_then(|()| result::ctx::synchronize())
            .map_err(failed_to("copy between devices"))
    }
}

impl Drop for Allocation {
    fn drop(&mut self) {
        // These fail only in a broken context, whose memory is freed when it is released.
        let _ = self.device.enter();
        let _ = result::ctx::synchronize();
        // SAFETY: the address is freed once, and no kernel is still running.
        let _ = unsafe { result::free_sync(self.address) };
    }
}
