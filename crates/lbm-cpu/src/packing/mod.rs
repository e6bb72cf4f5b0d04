//! Brings the ports of a sparse tile to a kernel. In storage the open ports and the cut ports each
//! follow one another, and the kernel wants each in its lane.

#[cfg(any(target_arch = "x86_64", target_arch = "aarch64"))]
mod shuffles;
#[cfg(target_arch = "x86_64")]
pub(crate) mod windows;

use lbm_kernel::layout::{TILE, TileMask};

use crate::abi::{Stream, StreamAccess};

/// The ports of one tile along one link.
#[derive(Clone, Copy)]
pub(crate) struct Packed<'a, T> {
    pub(crate) open: *mut T,
    pub(crate) cut: *mut T,
    pub(crate) is_cut: &'a TileMask,
    /// The number of nodes in the tile.
    pub(crate) count: usize,
}

/// What a thread has for one stream of packed ports.
#[derive(Clone, Copy)]
pub(crate) struct Staging<T> {
    pub(crate) access: StreamAccess,
    /// Whether the processor has the vector instructions of generated code.
    pub(crate) has_vectors: bool,
    /// A tile of lanes.
    pub(crate) buffer: *mut T,
    /// The stream's bytes below the workspace.
    #[cfg_attr(not(target_arch = "x86_64"), allow(dead_code))]
    pub(crate) windows: *mut u8,
}

impl<T: Copy> Packed<'_, T> {
    /// The stream for a tile that starts at lane `start`. `room` tells how many values after the open
    /// ports, and before the cut ones, no other thread uses.
    ///
    /// # Safety
    /// The ports and the staging are valid and this thread's alone, and the processor can do what
    /// the staging says.
    #[inline(always)]
    #[cfg_attr(not(target_arch = "x86_64"), allow(unused_variables))]
    pub(crate) unsafe fn stream<R>(
        self,
        staging: Staging<T>,
        start: usize,
        is_read: bool,
        room: impl FnOnce() -> [usize; 2],
    ) -> Stream<R> {
        // SAFETY: the caller's promise.
        unsafe {
            #[cfg(target_arch = "x86_64")]
            let windows = &mut *staging.windows.cast::<windows::Windows>();
            match staging.access {
                #[cfg(target_arch = "x86_64")]
                StreamAccess::Windowed => {
                    let [open, cut] = windows.open(self, room(), is_read, staging.buffer);
                    Stream { data: open.cast(), side: cut.cast() }
                }
                #[cfg(target_arch = "x86_64")]
                StreamAccess::Expanded => {
                    windows.count::<{ windows::EXPANDED_LANES }>(self.is_cut);
                    Stream { data: self.open.cast(), side: self.cut.wrapping_sub(start).cast() }
                }
                _ if self.is_cut.is_empty() => Stream::unpacked(start, self.open, self.open),
                _ => {
                    if is_read {
                        self.unpack(staging.buffer, staging.has_vectors);
                    }
                    Stream::unpacked(start, staging.buffer, self.open)
                }
            }
        }
    }

    /// Takes to storage what the kernel wrote to a [stream](Self::stream).
    ///
    /// # Safety
    /// As for that.
    #[inline(always)]
    #[cfg_attr(not(target_arch = "x86_64"), allow(unused_variables))]
    pub(crate) unsafe fn put_away<R>(self, staging: Staging<T>, stream: Stream<R>) {
        // SAFETY: the caller's promise.
        unsafe {
            match staging.access {
                #[cfg(target_arch = "x86_64")]
                StreamAccess::Windowed => {
                    let places = [stream.data.cast_const().cast(), stream.side.cast()];
                    windows::Windows::close(self, places, staging.buffer);
                }
                StreamAccess::Expanded => {}
                _ if self.is_cut.is_empty() => {}
                _ => self.pack(staging.buffer, staging.has_vectors),
            }
        }
    }

    /// # Safety
    /// As for [`Self::stream`]; `lanes` has room for a tile.
    #[inline]
    pub(crate) unsafe fn unpack(mut self, lanes: *mut T, has_vectors: bool) {
        // SAFETY: the caller's promise.
        unsafe {
            #[cfg(any(target_arch = "x86_64", target_arch = "aarch64"))]
            if has_vectors && self.count == TILE {
                return shuffles::unpack(self, lanes);
            }
            (0..self.count).for_each(|lane| *lanes.add(lane) = *self.next_port(lane));
        }
    }

    /// # Safety
    /// As for [`Self::unpack`].
    #[inline]
    pub(crate) unsafe fn pack(mut self, lanes: *const T, has_vectors: bool) {
        // SAFETY: the caller's promise.
        unsafe {
            #[cfg(any(target_arch = "x86_64", target_arch = "aarch64"))]
            if has_vectors && self.count == TILE {
                return shuffles::pack(self, lanes);
            }
            (0..self.count.min(TILE)).for_each(|lane| *self.next_port(lane) = *lanes.add(lane));
        }
    }

    #[inline]
    fn next_port(&mut self, lane: usize) -> *mut T {
        let is_cut = self.is_cut.contains(lane);
        let port = if is_cut { self.cut } else { self.open };
        self.cut = self.cut.wrapping_add(usize::from(is_cut));
        self.open = self.open.wrapping_add(usize::from(!is_cut));
        port
    }
}
