//! The code that loads and stores the lanes of a stream.

use std::mem::offset_of;

use iced_x86::Mnemonic::*;
use iced_x86::Register::{EAX, ECX, EDX, RAX, RCX, RDI, RDX, RSI};
use iced_x86::{Code, Instruction as X86, MemoryOperand, Register};
use lbm_kernel::layout::TILE;
use lbm_kernel::program::Value;

use super::assembler::{MOVE, Operand};
use super::generate::{Generator, LANE, LIBRARY, STREAMS, XOR};
use super::registers::WORKSPACE;
use super::windows::{Permutations, WINDOW_BYTES, Windows};
use crate::abi::{Constant, StreamAccess, StreamWiring, WINDOWS_BYTES};

/// The workspace's address plus the number of the current vector in its tile.
const WINDOWS: Register = Register::R10;
const PERMUTATIONS: Register = Register::R11;

const BLEND: Code = Code::VEX_Vblendvps_ymm_ymm_ymmm256_ymm;
const PERMUTE: Code = Code::VEX_Vpermps_ymm_ymm_ymmm256;

/// How many bytes ahead of their use data are fetched. Half or twice as many measured no faster.
const OPEN_PORTS_AHEAD: usize = 512;
/// The cut ports of all links of a tile lie together, so this is about one tile.
const CUT_PORTS_AHEAD: usize = 4096;
/// A stage that gathers walks dozens of arrays, and more would not fit the first-level cache.
const SITES_AHEAD: usize = 256;
const GATHERED_AHEAD: usize = 128;

fn displaced(address: MemoryOperand, bytes: i64) -> MemoryOperand {
    MemoryOperand { displacement: address.displacement + bytes, displ_size: 1, ..address }
}

impl Generator<'_> {
    /// Loads a stream's `data` or `side` pointer.
    fn pointer(&mut self, to: Register, stream: usize, side: bool) {
        let at = MemoryOperand::with_base_displ(STREAMS, 16 * stream as i64 + 8 * i64::from(side));
        self.asm().push(X86::with2(Code::Mov_r64_rm64, to, at));
    }

    fn value_bytes(&mut self, stream: usize) -> usize {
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

    fn prefetch(&mut self, address: MemoryOperand, ahead: usize) {
        self.asm().push(X86::with1(Code::Prefetcht1_m8, displaced(address, ahead as i64)));
    }

    /// Loads the pointers that are needed most into the registers that are free unless there is a call.
    pub(super) fn keep_pointers(&mut self) {
        use Register::{R8, R9};
        let StreamWiring { access, inputs, outputs, .. } = self.wiring;
        // Windows need the last six for themselves, and a gather the last.
        let free = [LIBRARY, R8, R9, RSI, RDI, WINDOWS, PERMUTATIONS, RDX, RCX];
        let count = |access: &StreamAccess| match access {
            StreamAccess::Windowed => 3,
            StreamAccess::Gathered => 8,
            _ => free.len(),
        };
        let free = &free[..access.iter().map(count).min().unwrap_or(0)];
        let is_plain =
            |&it: &usize| !matches!(access[it], StreamAccess::Windowed | StreamAccess::Gathered);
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

    pub(super) fn load(&mut self, stream: usize) {
        let to = self.registers.result();
        let from = match self.wiring.access[stream] {
            StreamAccess::Gathered => return self.gather(stream, to),
            StreamAccess::Windowed => return self.load_windows(stream, to),
            _ => Operand::Memory(self.contiguous(stream, true)),
        };
        let names = if self.wiring.is_half[stream] { [Vcvtph2ps; 2] } else { MOVE };
        self.asm().two(names, to, from);
    }

    pub(super) fn store(&mut self, stream: usize, value: Value) {
        const TO_NEAREST_EVEN: u32 = 0;
        if self.wiring.access[stream] == StreamAccess::Windowed {
            return self.store_windows(stream, value);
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

    fn gather(&mut self, stream: usize, to: Register) {
        let number = self.registers.scratch().number() as u32;
        let (sites, load) = match self.asm().lanes() {
            16 => (Register::ZMM0 + number, Code::EVEX_Vmovups_zmm_k1z_zmmm512),
            8 if self.asm().wide => (Register::YMM0 + number, Code::EVEX_Vmovups_ymm_k1z_ymmm256),
            8 => (Register::YMM0 + number, Code::VEX_Vmovups_ymm_ymmm256),
            _ => (Register::XMM0 + number, Code::VEX_Vmovups_xmm_xmmm128),
        };
        let table = self.lane_address(stream, true, size_of::<u32>());
        self.asm().push(X86::with2(load, sites, table));
        self.asm().push(X86::with2(Code::Mov_r32_rm32, ECX, table));
        self.prefetch(table, SITES_AHEAD);
        self.pointer(RAX, stream, false);
        let size = self.asm().value_bytes as u32;
        self.prefetch(MemoryOperand::with_base_index_scale(RAX, RCX, size), GATHERED_AHEAD);
        let from = MemoryOperand::with_base_index_scale(RAX, sites, size);
        let code = self.asm().encoding([Vgatherdps, Vgatherdpd], false);
        // A gather merges into its target; clearing it ends the wait for its old value.
        self.asm().three(XOR, to, to, Operand::Register(to));
        if self.asm().wide {
            let (k0, k2) = (Register::K0, Register::K2);
            self.asm().push(X86::with3(Code::VEX_Kxnorw_kr_kr_kr, k2, k0, k0));
            self.asm().push(X86::with2(code, to, from)).set_op_mask(k2);
        } else {
            let (all, ones) = (self.registers.scratch(), self.constant(Constant::AllBits));
            self.asm().two(MOVE, all, ones);
            self.asm().push(X86::with3(code, to, from, all));
        }
    }

    /// Sets the registers that windowed streams need. A call overwrites them.
    pub(super) fn find_windows(&mut self) {
        if !self.wiring.access.contains(&StreamAccess::Windowed) {
            return;
        }
        let asm = self.asm();
        let tables = std::ptr::from_ref(Permutations::of(asm.value_bytes)).expose_provenance();
        asm.push(X86::with2(Code::Mov_r64_imm64, PERMUTATIONS, tables as u64));
        asm.push(X86::with2(Code::Mov_r64_rm64, WINDOWS, LANE));
        asm.push(X86::with2(Code::And_rm64_imm32, WINDOWS, TILE as i32 - 1));
        asm.push(X86::with2(Code::Shr_rm64_imm8, WINDOWS, asm.lanes().ilog2()));
        asm.push(X86::with2(Code::Add_r64_rm64, WINDOWS, WORKSPACE));
    }

    /// The current entry of one table of [`Permutations`], and the addresses of the open and the cut
    /// window.
    fn windows(&mut self, stream: usize, table: usize) -> (Register, [MemoryOperand; 2]) {
        const { assert!(size_of::<Windows>() == WINDOWS_BYTES) };
        let columns = [
            (EAX, offset_of!(Windows, is_cut)),
            (ECX, offset_of!(Windows, opens_before)),
            (EDX, offset_of!(Windows, cuts_until_end)),
        ];
        for (register, column) in columns {
            let offset = column as i64 - ((stream + 1) * WINDOWS_BYTES) as i64;
            let entry = MemoryOperand::with_base_displ(WINDOWS, offset);
            self.asm().push(X86::with2(Code::Movzx_r32_rm8, register, entry));
        }
        self.pointer(RSI, stream, false);
        self.pointer(RDI, stream, true);
        let (order, asm) = (self.registers.scratch(), self.asm());
        let entry = MemoryOperand::with_base_index_scale(PERMUTATIONS, RAX, 8);
        let entry = displaced(entry, table as i64);
        asm.push(X86::with2(Code::VEX_Vpmovsxbd_ymm_xmmm64, order, entry));
        let [open, cut] = [(RSI, RCX), (RDI, RDX)].map(|(base, index)| {
            MemoryOperand::with_base_index_scale(base, index, asm.value_bytes as u32)
        });
        (order, [open, displaced(cut, -(WINDOW_BYTES as i64))])
    }

    fn load_windows(&mut self, stream: usize, to: Register) {
        let (order, [open, cut]) = self.windows(stream, offset_of!(Permutations, to_lanes));
        self.prefetch(open, OPEN_PORTS_AHEAD);
        self.prefetch(cut, CUT_PORTS_AHEAD);
        let asm = self.asm();
        asm.two(MOVE, to, Operand::Memory(open));
        asm.push(X86::with4(BLEND, to, to, cut, order));
        asm.push(X86::with3(PERMUTE, to, order, to));
    }

    fn store_windows(&mut self, stream: usize, value: Value) {
        let from = self.registers.in_register(value);
        let (order, [open, cut]) = self.windows(stream, offset_of!(Permutations, from_lanes));
        let ports = if self.registers.dies(value) { from } else { self.registers.scratch() };
        let (window, asm) = (self.registers.scratch(), self.asm());
        asm.push(X86::with3(PERMUTE, ports, order, from));
        asm.push(X86::with4(BLEND, window, ports, open, order));
        asm.store(open, window);
        asm.two(MOVE, window, Operand::Memory(cut));
        asm.push(X86::with4(BLEND, window, window, ports, order));
        asm.store(cut, window);
    }
}
