//! Machine code in executable memory.

use std::io;
use std::ops::Range;

use lbm_kernel::BackendError;

use crate::InstructionSet;
use crate::abi::{Stream, StreamWiring};
use crate::listing::Listing;
use crate::real::Real;

/// Called with the streams, the uniforms, the end of the lanes, the workspace and the first lane.
#[cfg(target_arch = "x86_64")]
type EntryPoint<T> = unsafe extern "sysv64" fn(*const Stream<T>, *const T, usize, *mut T, usize);
#[cfg(target_arch = "aarch64")]
type EntryPoint<T> = unsafe extern "C" fn(*const Stream<T>, *const T, usize, *mut T, usize);

pub(crate) struct Executable {
    code: Pages,
    workspace_bytes: usize,
}

impl Executable {
    pub(crate) fn new(
        listing: &Listing,
        wiring: &StreamWiring,
        instruction_set: InstructionSet,
    ) -> Result<Self, BackendError> {
        debug_assert!(instruction_set.is_available());
        #[cfg(target_arch = "x86_64")]
        let (bytes, workspace_bytes) = crate::x86::generate(listing, wiring, instruction_set);
        #[cfg(target_arch = "aarch64")]
        let (bytes, workspace_bytes) = crate::neon::generate(listing, wiring);
        let code = install(&bytes).map_err(|error| {
            BackendError::Unsupported(format!(
                "the system refuses to run generated code ({error}); the interpreter needs none"
            ))
        })?;
        #[cfg(target_arch = "aarch64")]
        dynasmrt::cache_control::synchronize_icache(&code);
        Ok(Self { code, workspace_bytes })
    }

    pub(crate) fn workspace_bytes(&self) -> usize {
        self.workspace_bytes
    }

    /// # Safety
    /// As for [`crate::kernel::Kernel::run`]; `T` has the size that the code was generated for.
    #[inline]
    pub(crate) unsafe fn call<T: Real>(
        &self,
        streams: &[Stream<T>],
        uniforms: *const T,
        lanes: Range<usize>,
        workspace: *mut T,
    ) {
        // Another core may have written the code.
        #[cfg(target_arch = "aarch64")]
        dynasmrt::cache_control::prepare_for_execution(&self.code);
        // SAFETY: the code was generated with this signature, for an instruction set that `Cpu::new`
        // found, and touches only what the caller vouches for.
        unsafe {
            let entry: EntryPoint<T> = std::mem::transmute(self.code.as_ptr());
            entry(streams.as_ptr(), uniforms, lanes.end, workspace, lanes.start);
        }
    }
}

#[cfg(all(target_os = "macos", target_arch = "aarch64"))]
use apple::{Pages, install};

#[cfg(not(all(target_os = "macos", target_arch = "aarch64")))]
type Pages = memmap2::Mmap;

#[cfg(not(all(target_os = "macos", target_arch = "aarch64")))]
fn install(code: &[u8]) -> io::Result<Pages> {
    let mut pages = memmap2::MmapMut::map_anon(code.len())?;
    pages.copy_from_slice(code);
    pages.make_exec()
}

/// On Apple silicon, code must lie in pages mapped with `MAP_JIT`. Each thread may either write
/// those or run them.
#[cfg(all(target_os = "macos", target_arch = "aarch64"))]
mod apple {
    use libc::{MAP_ANON, MAP_FAILED, MAP_JIT, MAP_PRIVATE, PROT_EXEC, PROT_READ, PROT_WRITE};

    use super::io;

    pub(super) struct Pages(&'static [u8]);

    pub(super) fn install(code: &[u8]) -> io::Result<Pages> {
        let (access, kind) = (PROT_READ | PROT_WRITE | PROT_EXEC, MAP_PRIVATE | MAP_ANON | MAP_JIT);
        // SAFETY: the mapping is new and as long as the code, and lasts until it is dropped.
        unsafe {
            let start = libc::mmap(std::ptr::null_mut(), code.len(), access, kind, -1, 0);
            if start == MAP_FAILED {
                return Err(io::Error::last_os_error());
            }
            libc::pthread_jit_write_protect_np(0);
            start.cast::<u8>().copy_from_nonoverlapping(code.as_ptr(), code.len());
            libc::pthread_jit_write_protect_np(1);
            Ok(Pages(std::slice::from_raw_parts(start.cast(), code.len())))
        }
    }

    impl std::ops::Deref for Pages {
        type Target = [u8];

        fn deref(&self) -> &[u8] {
            self.0
        }
    }

    impl Drop for Pages {
        fn drop(&mut self) {
            // SAFETY: it is the whole mapping, and no borrow of it is left.
            unsafe { libc::munmap(self.0.as_ptr().cast_mut().cast(), self.0.len()) };
        }
    }
}
