//! The code that loads and stores the lanes of a stream.

use iced_x86::Mnemonic::*;
use iced_x86::Register::{R8, R12, RAX, RCX, RDI, RDX, RSI};
use iced_x86::{Code, Instruction as X86, MemoryOperand, Register};
use lbm_kernel::layout::TILE;
use lbm_kernel::program::Value;

use super::assembler::{MOVE, Operand};
use super::generate::{Generator, LANE, STREAMS};
use super::neighbours::RECORD;
use super::ports::{PORT_TABLES, WINDOWS};
use crate::abi::{StreamAccess, StreamWiring};
use crate::registers::Machine;

pub(super) const TO_NEAREST_EVEN: u32 = 0;

pub(super) fn displaced(address: MemoryOperand, bytes: i64) -> MemoryOperand {
    MemoryOperand { displacement: address.displacement + bytes, displ_size: 1, ..address }
}

impl Generator<'_> {
    /// Loads a stream's `data` or `side` pointer.
    pub(super) fn pointer(&mut self, to: Register, stream: usize, side: bool) {
        let at = MemoryOperand::with_base_displ(STREAMS, 16 * stream as i64 + 8 * i64::from(side));
        self.asm().push(X86::with2(Code::Mov_r64_rm64, to, at));
    }

    pub(super) fn value_bytes(&mut self, stream: usize) -> usize {
        if self.wiring.is_half[stream] { 2 } else { self.asm().value_bytes }
    }

    /// The address of the current lanes, for elements of the given size.
    fn lane_address(&mut self, stream: usize, side: bool, size: usize) -> MemoryOperand {
        let kept = self
            .kept_pointers
            .iter()
            .find(|&&(kept, _)| kept == stream && !side)
            .map(|&(_, register)| register);
        if kept.is_none() {
            self.pointer(RAX, stream, side);
        }
        MemoryOperand::with_base_index_scale(kept.unwrap_or(RAX), LANE, size as u32)
    }

    pub(super) fn prefetch(&mut self, address: MemoryOperand, ahead: usize) {
        self.asm().push(X86::with1(Code::Prefetcht1_m8, displaced(address, ahead as i64)));
    }

    /// Loads the pointers that are needed most into the registers that are free. A call overwrites them.
    pub(super) fn keep_pointers(&mut self) {
        let StreamWiring { access, inputs, outputs, .. } = self.wiring;
        let needs = |access: &StreamAccess| match access {
            StreamAccess::Windowed | StreamAccess::Expanded => {
                &[WINDOWS, PORT_TABLES, RSI, RDI, RDX, RCX][..]
            }
            StreamAccess::Gathered(_) => &[RECORD, RSI, RDI, RDX, RCX],
            _ => &[],
        };
        let all = [R12, R8, RECORD, RSI, RDI, WINDOWS, PORT_TABLES, RDX, RCX];
        let free = all.iter().filter(|it| !access.iter().any(|access| needs(access).contains(it)));
        let is_plain = |&it: &usize| needs(&access[it]).is_empty();
        self.kept_pointers.clear();
        let mut streams: Vec<usize> = (0..access.len()).filter(is_plain).collect();
        streams.sort_by_key(|stream| !(inputs.contains(stream) && outputs.contains(stream)));
        for (&stream, &register) in streams.iter().zip(free) {
            self.pointer(register, stream, false);
            self.kept_pointers.push((stream, register));
        }
    }

    /// The address of the current lanes of a stream whose lanes follow each other.
    fn contiguous(&mut self, stream: usize, prefetches: bool) -> MemoryOperand {
        let (size, access) = (self.value_bytes(stream), self.wiring.access[stream]);
        if prefetches && access == StreamAccess::Unpacked {
            let stored = self.lane_address(stream, true, size);
            self.prefetch(stored, 0);
        }
        let address = self.lane_address(stream, false, size);
        if prefetches && access == StreamAccess::InPlace {
            // A whole tile ahead, since single lanes of it are touched before the kernel runs.
            self.prefetch(address, TILE * size);
        }
        address
    }

    pub(super) fn load(&mut self, index: Value, stream: usize) {
        let to = self.registers.result();
        let from = match self.wiring.access[stream] {
            StreamAccess::Gathered(offset) => return self.gather(index, stream, offset, to),
            StreamAccess::Expanded => return self.expand(stream, to),
            StreamAccess::Windowed => return self.load_windows(stream, to),
            _ => Operand::Memory(self.contiguous(stream, true)),
        };
        let names = if self.wiring.is_half[stream] { [Vcvtph2ps; 2] } else { MOVE };
        self.asm().two(names, to, from);
    }

    pub(super) fn store(&mut self, stream: usize, value: Value) {
        match self.wiring.access[stream] {
            StreamAccess::Windowed => return self.store_windows(stream, value),
            StreamAccess::Expanded => return self.compress(stream, value),
            _ => {}
        }
        let from = self.registers.in_register(value);
        let to = self.contiguous(stream, !self.wiring.inputs.contains(&stream));
        if !self.wiring.is_half[stream] {
            return self.asm().store(to, from);
        }
        if self.asm().wide {
            let code = Code::EVEX_Vcvtps2ph_ymmm256_k1z_zmm_imm8_sae;
            self.asm().push(X86::with3(code, to, from, TO_NEAREST_EVEN));
        } else {
            // Converting straight to memory takes twice as long on Zen 3.
            let halves = Register::XMM0 + self.registers.scratch().number() as u32;
            let code = Code::VEX_Vcvtps2ph_xmmm128_ymm_imm8;
            self.asm().push(X86::with3(code, halves, from, TO_NEAREST_EVEN));
            self.asm().push(X86::with2(Code::VEX_Vmovups_xmmm128_xmm, to, halves));
        }
    }
}
