//! Moves the ports of a sparse tile between a buffer, where each lane has its place, and storage,
//! where the open ports and the cut ports each follow one another.

use lbm_kernel::layout::TILE;

use crate::InstructionSet;
use crate::abi::Packed;
use crate::stored::StoredFloat;

impl<T: StoredFloat> Packed<'_, T> {
    /// # Safety
    /// The ports are valid and this thread's alone, `lanes` has room for a tile, and the processor
    /// has the instruction set.
    #[inline]
    pub(crate) unsafe fn unpack(mut self, lanes: *mut T, instruction_set: InstructionSet) {
        // SAFETY: the caller's promise.
        unsafe {
            match instruction_set {
                #[cfg(target_arch = "x86_64")]
                InstructionSet::Avx512 | InstructionSet::Avx2
                    if T::IS_HALF && self.count == TILE =>
                {
                    crate::x86::unpack_halves(self, lanes);
                }
                #[cfg(target_arch = "x86_64")]
                InstructionSet::Avx512 if self.count == TILE => {
                    crate::x86::unpack_avx512(self, lanes);
                }
                _ => (0..self.count).for_each(|lane| *lanes.add(lane) = *self.next_port(lane)),
            }
        }
    }

    /// # Safety
    /// As for [`Self::unpack`].
    #[inline]
    pub(crate) unsafe fn pack(mut self, lanes: *const T, instruction_set: InstructionSet) {
        // SAFETY: the caller's promise.
        unsafe {
            match instruction_set {
                #[cfg(target_arch = "x86_64")]
                InstructionSet::Avx512 | InstructionSet::Avx2
                    if T::IS_HALF && self.count == TILE =>
                {
                    crate::x86::pack_halves(self, lanes);
                }
                #[cfg(target_arch = "x86_64")]
                InstructionSet::Avx512 if self.count == TILE => {
                    crate::x86::pack_avx512(self, lanes);
                }
                _ => (0..self.count.min(TILE))
                    .for_each(|lane| *self.next_port(lane) = *lanes.add(lane)),
            }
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
