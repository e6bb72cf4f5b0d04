//! What glibc's allocator is asked, so that a process takes no more than its data. Elsewhere
//! these functions do nothing.

use std::alloc::{GlobalAlloc, Layout, System};

/// The system's allocator, which on Linux asks for huge pages in large blocks. A program that makes it
/// its `#[global_allocator]` is spared most of the page faults of setting up a large grid.
#[derive(Clone, Copy, Debug, Default)]
#[non_exhaustive]
pub struct HugePages;

impl HugePages {
    /// The allocator.
    pub const fn new() -> Self {
        Self
    }

    #[cfg_attr(not(all(target_os = "linux", target_env = "gnu")), allow(unused_variables))]
    fn advised(block: *mut u8, bytes: usize) -> *mut u8 {
        /// A block that is not filled wastes up to a huge page, which is little beside this.
        #[cfg(all(target_os = "linux", target_env = "gnu"))]
        const MIN_BYTES: usize = 8 << 20;
        #[cfg(all(target_os = "linux", target_env = "gnu"))]
        if bytes >= MIN_BYTES && !block.is_null() {
            // SAFETY: the advice changes no content. It covers the block's whole mapping, which could
            // otherwise not grow in place.
            unsafe {
                let lead = block.addr() % libc::sysconf(libc::_SC_PAGESIZE) as usize;
                libc::madvise(block.wrapping_sub(lead).cast(), lead + bytes, libc::MADV_HUGEPAGE);
            }
        }
        block
    }
}

// SAFETY: each call is passed on to the system's allocator as it is.
unsafe impl GlobalAlloc for HugePages {
    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        // SAFETY: the caller's promise.
        Self::advised(unsafe { System.alloc(layout) }, layout.size())
    }

    unsafe fn alloc_zeroed(&self, layout: Layout) -> *mut u8 {
        // SAFETY: the caller's promise.
        Self::advised(unsafe { System.alloc_zeroed(layout) }, layout.size())
    }

    unsafe fn realloc(&self, block: *mut u8, layout: Layout, bytes: usize) -> *mut u8 {
        // SAFETY: the caller's promise.
        Self::advised(unsafe { System.realloc(block, layout, bytes) }, bytes)
    }

    unsafe fn dealloc(&self, block: *mut u8, layout: Layout) {
        // SAFETY: the caller's promise.
        unsafe { System.dealloc(block, layout) }
    }
}

/// Makes threads that start from now on allocate from the arenas that there are. Each would
/// otherwise reserve 64 MiB of address space, which counts against `ulimit -v`.
pub fn share_one_arena() {
    #[cfg(all(target_os = "linux", target_env = "gnu"))]
    // SAFETY: it takes the allocator's lock, and affects only arenas that are yet to be made.
    unsafe {
        libc::mallopt(libc::M_ARENA_MAX, 1);
    }
}

/// Makes each block of a mebibyte or more a mapping of its own. By default that threshold rises to
/// 32 MiB, and the arena of every thread keeps twice as much after it was freed.
pub fn unmap_large_blocks() {
    #[cfg(all(target_os = "linux", target_env = "gnu"))]
    // SAFETY: it takes the allocator's lock, and affects only where later blocks lie.
    unsafe {
        libc::mallopt(libc::M_MMAP_THRESHOLD, 1 << 20);
        libc::mallopt(libc::M_TRIM_THRESHOLD, 2 << 20);
    }
}

/// Hands freed memory back to the system. It would otherwise stay resident in the arena of the
/// thread that freed it, beside what the next phase of the work allocates.
pub fn release_free_memory() {
    #[cfg(all(target_os = "linux", target_env = "gnu"))]
    // SAFETY: it takes the allocator's locks, and touches nothing that is allocated.
    unsafe {
        libc::malloc_trim(0);
    }
}
