//! The code that loads and stores the packed ports of a sparse tile where they lie.

use std::mem::offset_of;

use iced_x86::Mnemonic::*;
use iced_x86::Register::{EAX, ECX, EDX, K2, K3, K4, RAX, RCX, RDI, RDX, RSI};
use iced_x86::{Code, Instruction as X86, MemoryOperand, Register};
use lbm_kernel::layout::TILE;
use lbm_kernel::program::Value;

use super::assembler::{MOVE, Operand, WORKSPACE};
use super::generate::{Generator, LANE};
use super::streams::{TO_NEAREST_EVEN, displaced};
use crate::abi::{StreamAccess, WINDOWS_BYTES};
use crate::packing::windows::{EXPANDED_LANES, Permutations, StoreMasks, WINDOW_BYTES, Windows};
use crate::registers::Machine;

/// The workspace's address plus the place of the current vector in the columns of [`Windows`].
pub(super) const WINDOWS: Register = Register::R10;
/// The address of the [`Permutations`], or of the [`StoreMasks`].
pub(super) const PORT_TABLES: Register = Register::R11;

pub(super) const BLEND: Code = Code::VEX_Vblendvps_ymm_ymm_ymmm256_ymm;
const PERMUTE: Code = Code::VEX_Vpermps_ymm_ymm_ymmm256;

/// How many bytes ahead of their use data are fetched. Half or twice as many measured no faster.
const OPEN_PORTS_AHEAD: usize = 512;
/// The cut ports of all links of a tile lie together, so this is about one tile.
const CUT_PORTS_AHEAD: usize = 4096;

/// The current vector's entry in a column of a stream's [`Windows`].
fn entry(stream: usize, column: usize) -> MemoryOperand {
    const { assert!(size_of::<Windows>() == WINDOWS_BYTES) };
    MemoryOperand::with_base_displ(WINDOWS, column as i64 - ((stream + 1) * WINDOWS_BYTES) as i64)
}

impl Generator<'_> {
    /// Sets the registers that packed ports need.
    pub(super) fn find_windows(&mut self) {
        let (access, asm) = (&self.wiring.access, self.asm());
        let (tables, lanes_per_entry) = if access.contains(&StreamAccess::Windowed) {
            (std::ptr::from_ref(Permutations::of(asm.value_bytes)).expose_provenance(), asm.lanes())
        } else if access.contains(&StreamAccess::Expanded) {
            (
                std::ptr::from_ref(StoreMasks::of(asm.value_bytes)).expose_provenance(),
                EXPANDED_LANES,
            )
        } else {
            return;
        };
        asm.push(X86::with2(Code::Mov_r64_imm64, PORT_TABLES, tables as u64));
        asm.push(X86::with2(Code::Mov_r64_rm64, WINDOWS, LANE));
        asm.push(X86::with2(Code::And_rm64_imm32, WINDOWS, TILE as i32 - 1));
        asm.push(X86::with2(Code::Shr_rm64_imm8, WINDOWS, lanes_per_entry.ilog2()));
        asm.push(X86::with2(Code::Add_r64_rm64, WINDOWS, WORKSPACE));
    }

    /// The current entry of one table of [`Permutations`], and the addresses of the open and the cut
    /// window.
    fn windows(&mut self, stream: usize, table: usize) -> (Register, [MemoryOperand; 2]) {
        let columns = [
            (EAX, offset_of!(Windows, is_cut)),
            (ECX, offset_of!(Windows, opens_before)),
            (EDX, offset_of!(Windows, cuts_until_end)),
        ];
        for (register, column) in columns {
            self.asm().push(X86::with2(Code::Movzx_r32_rm8, register, entry(stream, column)));
        }
        self.pointer(RSI, stream, false);
        self.pointer(RDI, stream, true);
        let (order, asm) = (self.registers.scratch(), self.asm());
        let entry = MemoryOperand::with_base_index_scale(PORT_TABLES, RAX, 8);
        let entry = displaced(entry, table as i64);
        asm.push(X86::with2(Code::VEX_Vpmovsxbd_ymm_xmmm64, order, entry));
        let [open, cut] = [(RSI, RCX), (RDI, RDX)].map(|(base, index)| {
            MemoryOperand::with_base_index_scale(base, index, asm.value_bytes as u32)
        });
        (order, [open, displaced(cut, -(WINDOW_BYTES as i64))])
    }

    pub(super) fn load_windows(&mut self, stream: usize, to: Register) {
        let (order, [open, cut]) = self.windows(stream, offset_of!(Permutations, to_lanes));
        self.prefetch(open, OPEN_PORTS_AHEAD);
        self.prefetch(cut, CUT_PORTS_AHEAD);
        let asm = self.asm();
        asm.two(MOVE, to, Operand::Memory(open));
        asm.push(X86::with4(BLEND, to, to, cut, order));
        asm.push(X86::with3(PERMUTE, to, order, to));
    }

    pub(super) fn store_windows(&mut self, stream: usize, value: Value) {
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

    /// The addresses of the open and the cut ports of the current vector. k2 gets the open lanes, and
    /// k3 the cut ones.
    fn expanded(&mut self, stream: usize) -> [MemoryOperand; 2] {
        self.pointer(RSI, stream, false);
        self.pointer(RDI, stream, true);
        let (size, asm) = (self.value_bytes(stream) as u32, self.asm());
        let opens_before = entry(stream, offset_of!(Windows, opens_before));
        asm.push(X86::with2(Code::Movzx_r32_rm8, ECX, opens_before));
        asm.push(X86::with2(Code::Mov_r64_rm64, RDX, LANE));
        asm.push(X86::with2(Code::Sub_r64_rm64, RDX, RCX));
        asm.push(X86::with2(
            Code::VEX_Kmovw_kr_km16,
            K3,
            entry(stream, offset_of!(Windows, is_cut)),
        ));
        asm.push(X86::with2(Code::VEX_Knotw_kr_kr, K2, K3));
        [(RSI, RCX), (RDI, RDX)]
            .map(|(base, at)| MemoryOperand::with_base_index_scale(base, at, size))
    }

    pub(super) fn expand(&mut self, stream: usize, to: Register) {
        let [open, cut] = self.expanded(stream);
        self.prefetch(open, OPEN_PORTS_AHEAD);
        self.prefetch(cut, CUT_PORTS_AHEAD);
        let converted = self.wiring.is_half[stream].then(|| self.registers.scratch());
        for (ports, lanes) in [(open, K2), (cut, K3)] {
            let mut from = Operand::Memory(ports);
            if let Some(converted) = converted {
                self.asm().two([Vcvtph2ps; 2], converted, from);
                from = Operand::Register(converted);
            }
            let expand = self.asm().two([Vexpandps, Vexpandpd], to, from);
            expand.set_op_mask(lanes);
            expand.set_zeroing_masking(lanes == K2);
        }
    }

    /// The instruction that compresses straight to memory is microcoded on Zen 4.
    pub(super) fn compress(&mut self, stream: usize, value: Value) {
        let (from, packed) = (self.registers.in_register(value), self.registers.scratch());
        let ([open, cut], is_half) = (self.expanded(stream), self.wiring.is_half[stream]);
        let asm = self.asm();
        let widen = if asm.lanes() == 16 { Code::Movzx_r32_rm16 } else { Code::Movzx_r32_rm8 };
        asm.push(X86::with2(widen, EAX, entry(stream, offset_of!(Windows, is_cut))));
        asm.push(X86::with2(Code::Popcnt_r32_rm32, EAX, EAX));
        let masks = [offset_of!(StoreMasks, open), offset_of!(StoreMasks, cut)];
        for ((ports, lanes), masks) in [(open, K2), (cut, K3)].into_iter().zip(masks) {
            let mask = MemoryOperand::with_base_index_scale(PORT_TABLES, RAX, 2);
            asm.push(X86::with2(Code::VEX_Kmovw_kr_km16, K4, displaced(mask, masks as i64)));
            let compress = asm.encoding([Vcompressps, Vcompresspd], true);
            let compress = asm.push(X86::with2(compress, packed, from));
            compress.set_op_mask(lanes);
            compress.set_zeroing_masking(true);
            let store = if is_half {
                let halves = Register::YMM0 + packed.number() as u32;
                let convert = Code::EVEX_Vcvtps2ph_ymmm256_k1z_zmm_imm8_sae;
                asm.push(X86::with3(convert, halves, packed, TO_NEAREST_EVEN));
                X86::with2(Code::EVEX_Vmovdqu16_ymmm256_k1z_ymm, ports, halves)
            } else {
                X86::with2(asm.encoding(MOVE, true), ports, packed)
            };
            asm.push(store).set_op_mask(K4);
        }
    }
}
