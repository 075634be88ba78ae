//! The C functions of the CUDA driver, found at run time, and the codes that they return.
//!
//! A code is a plain number, because each release of CUDA adds some.
#![expect(unsafe_code, reason = "the driver is a C library")]

use std::ffi::{c_char, c_int, c_uint, c_void};
use std::fmt;

use libloading::Library;

/// The versioned name comes first: a toolkit's `libcuda.so` is a stub to link against.
const LIBRARY_NAMES: &[&str] = if cfg!(windows) {
    &["nvcuda.dll"]
} else {
    &["libcuda.so.1", "libcuda.so"]
};

/// A context, a module, a function or a stream.
pub(super) type Handle = *mut c_void;

/// An address in a device's memory.
pub(super) type Address = u64;

/// A `CUresult`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[repr(transparent)]
#[must_use]
pub(super) struct Code(c_uint);

/// The codes after which, by `cuda.h`, the process must be restarted to use CUDA again.
const FATAL_CODES: [(c_uint, &str); 12] = [
    (226, "CONTAINED"),
    (700, "ILLEGAL_ADDRESS"),
    (702, "LAUNCH_TIMEOUT"),
    (714, "HARDWARE_STACK_ERROR"),
    (715, "ILLEGAL_INSTRUCTION"),
    (716, "MISALIGNED_ADDRESS"),
    (717, "INVALID_ADDRESS_SPACE"),
    (718, "INVALID_PC"),
    (719, "LAUNCH_FAILED"),
    (721, "TENSOR_MEMORY_LEAK"),
    (810, "MPS_CLIENT_TERMINATED"),
    (911, "EXTERNAL_DEVICE"),
];

/// The other codes that users are likely to meet. Any further one is shown as its number alone.
const COMMON_CODES: [(c_uint, &str); 10] = [
    (1, "INVALID_VALUE"),
    (2, "OUT_OF_MEMORY"),
    (46, "DEVICE_UNAVAILABLE"),
    (214, "ECC_UNCORRECTABLE"),
    (221, "JIT_COMPILER_NOT_FOUND"),
    (222, "UNSUPPORTED_PTX_VERSION"),
    (701, "LAUNCH_OUT_OF_RESOURCES"),
    (802, "SYSTEM_NOT_READY"),
    (803, "SYSTEM_DRIVER_MISMATCH"),
    (999, "UNKNOWN"),
];

impl Code {
    pub(super) const SUCCESS: Self = Self(0);
    pub(super) const OUT_OF_MEMORY: Self = Self(2);
    pub(super) const STUB_LIBRARY: Self = Self(34);
    pub(super) const NO_DEVICE: Self = Self(100);

    pub(super) fn is_fatal(self) -> bool {
        FATAL_CODES.iter().any(|&(number, _)| number == self.0)
    }
}

impl fmt::Display for Code {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let mut known = FATAL_CODES.iter().chain(&COMMON_CODES);
        match known.find(|&&(number, _)| number == self.0) {
            Some((number, name)) => write!(f, "code {number}, CUDA_ERROR_{name}"),
            None => write!(f, "code {}", self.0),
        }
    }
}

/// Why there is no [`Api`].
pub(super) enum Missing {
    Library,
    Function(&'static str),
}

/// Declares [`Api`] from lines of `field = symbol(parameter types)`, as in `cuda.h`.
macro_rules! api {
    ($($field:ident = $symbol:ident($($parameter:ty),*);)*) => {
        pub(super) struct Api {
            $(pub(super) $field: unsafe extern "system" fn($($parameter),*) -> Code,)*
        }

        impl Api {
            /// The library stays loaded until the process ends.
            pub(super) fn load() -> Result<Self, Missing> {
                // SAFETY: loading the driver's library runs only its own initialisers.
                let open = |&name: &&str| unsafe { Library::new(name) }.ok();
                let library = LIBRARY_NAMES.iter().find_map(open).ok_or(Missing::Library)?;
                let library: &'static Library = Box::leak(Box::new(library));
                Ok(Self {
                    // SAFETY: each field has the type that `cuda.h` gives its symbol.
                    $($field: *unsafe { library.get(stringify!($symbol).as_bytes()) }
                        .map_err(|_| Missing::Function(stringify!($symbol)))?,)*
                })
            }
        }
    };
}

api! {
    driver_version = cuDriverGetVersion(*mut c_int);
    init = cuInit(c_uint);
    device_count = cuDeviceGetCount(*mut c_int);
    device = cuDeviceGet(*mut c_int, c_int);
    device_name = cuDeviceGetName(*mut c_char, c_int, c_int);
    device_attribute = cuDeviceGetAttribute(*mut c_int, c_int, c_int);
    total_memory = cuDeviceTotalMem_v2(*mut usize, c_int);
    retain_context = cuDevicePrimaryCtxRetain(*mut Handle, c_int);
    release_context = cuDevicePrimaryCtxRelease_v2(c_int);
    set_context = cuCtxSetCurrent(Handle);
    synchronize = cuCtxSynchronize();
    load_module = cuModuleLoadData(*mut Handle, *const c_void);
    unload_module = cuModuleUnload(Handle);
    function = cuModuleGetFunction(*mut Handle, Handle, *const c_char);
    memory_info = cuMemGetInfo_v2(*mut usize, *mut usize);
    allocate = cuMemAlloc_v2(*mut Address, usize);
    free = cuMemFree_v2(Address);
    fill = cuMemsetD8_v2(Address, u8, usize);
    copy_to_device = cuMemcpyHtoD_v2(Address, *const c_void, usize);
    copy_to_host = cuMemcpyDtoH_v2(*mut c_void, Address, usize);
    copy_to_peer = cuMemcpyPeer(Address, Handle, Address, Handle, usize);
    launch = cuLaunchKernel(
        Handle, c_uint, c_uint, c_uint, c_uint, c_uint, c_uint, c_uint, Handle,
        *mut *mut c_void, *mut *mut c_void
    );
}
