//! The code that loads and stores the lanes of a stream.

use dynasmrt::DynasmApi;
use lbm_kernel::Offset;
use lbm_kernel::program::Value;

use super::Generator;
use super::assembler::{POINTER, SPARE, STREAMS, VECTOR, emit};
use crate::abi::{StreamAccess, StreamWiring};

/// The registers that hold the sites of a gather.
const SITES: [u8; 4] = [12, 13, 14, 15];

impl Generator<'_> {
    /// Loads a stream's `data` or `side` pointer.
    fn pointer(&mut self, to: u8, stream: usize, side: bool) {
        let asm = self.asm();
        let (base, offset) = asm.within_reach((STREAMS, 16 * stream + 8 * usize::from(side)), 8);
        emit!(asm; ldr X(to), [XSP(base), offset]);
    }

    /// A register that holds a stream's `data` pointer.
    fn data(&mut self, stream: usize) -> u8 {
        let kept = self.kept_pointers.iter().find(|it| it.0 == stream).map(|it| it.1);
        kept.unwrap_or_else(|| {
            self.pointer(POINTER, stream, false);
            POINTER
        })
    }

    /// Loads the pointers that are needed most into the registers that are free. A call overwrites them.
    pub(super) fn keep_pointers(&mut self) {
        let StreamWiring { access, inputs, outputs, .. } = self.wiring;
        let has_gathers = access.iter().any(|it| matches!(it, StreamAccess::Gathered(_)));
        let free = (0..16).chain(25..29).filter(|it| !(has_gathers && SITES.contains(it)));
        let mut streams: Vec<usize> = (0..access.len()).collect();
        streams.sort_by_key(|stream| !(inputs.contains(stream) && outputs.contains(stream)));
        self.kept_pointers = streams.into_iter().zip(free).collect();
        for (stream, register) in self.kept_pointers.clone() {
            self.pointer(register, stream, false);
        }
    }

    pub(super) fn load(&mut self, index: Value, stream: usize) {
        let to = self.registers.result();
        if let StreamAccess::Gathered(offset) = self.wiring.access[stream] {
            return self.gather(index, stream, offset, to);
        }
        let data = self.data(stream);
        if self.wiring.is_half[stream] {
            emit!(self.asm(); ldr D(to), [XSP(data), X(VECTOR), LSL 3]; fcvtl V(to).S4, V(to).H4);
        } else {
            emit!(self.asm(); ldr Q(to), [XSP(data), X(VECTOR), LSL 4]);
        }
    }

    pub(super) fn store(&mut self, stream: usize, value: Value) {
        let from = self.registers.in_register(value);
        let halves = self.wiring.is_half[stream].then(|| self.registers.scratch());
        let data = self.data(stream);
        if let Some(halves) = halves {
            // `fcvtn` from four singles to four halves, which the assembler lacks.
            self.asm().code.push_u32(0x0e21_6800 | u32::from(from) << 5 | u32::from(halves));
            emit!(self.asm(); str D(halves), [XSP(data), X(VECTOR), LSL 3]);
        } else {
            emit!(self.asm(); str Q(from), [XSP(data), X(VECTOR), LSL 4]);
        }
    }

    /// NEON has no gather, so each lane is loaded by itself.
    fn gather(&mut self, index: Value, stream: usize, offset: Offset, to: u8) {
        let lanes = self.asm().lanes();
        if self.last_gather.replace((index, offset)) != Some((index.wrapping_sub(1), offset)) {
            self.pointer(POINTER, stream, true);
            let shift = (lanes * size_of::<u32>()).ilog2();
            emit!(self.asm(); add X(POINTER), X(POINTER), X(VECTOR), LSL shift);
            for (pair, at) in SITES[..lanes].chunks(2).zip([0, 8]) {
                emit!(self.asm(); ldp W(pair[0]), W(pair[1]), [XSP(POINTER), at]);
            }
        }
        let (data, asm) = (self.data(stream), self.asm());
        if lanes == 4 {
            emit!(asm; ldr S(to), [XSP(data), X(SITES[0]), LSL 2]);
            for (lane, &site) in (1..).zip(&SITES[1..]) {
                emit!(asm; add X(SPARE), X(data), X(site), LSL 2; ld1 {V(to).S * 1}[lane], [XSP(SPARE)]);
            }
        } else {
            emit!(asm;
                ldr D(to), [XSP(data), X(SITES[0]), LSL 3];
                add X(SPARE), X(data), X(SITES[1]), LSL 3; ld1 {V(to).D * 1}[1], [XSP(SPARE)]
            );
        }
    }
}
