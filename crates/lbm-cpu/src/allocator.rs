//! What glibc's allocator is asked, so that a process takes no more than its data. Elsewhere
//! these functions do nothing.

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
