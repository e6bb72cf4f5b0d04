//! The code that reads a field at the sites of a [`SiteTable`](crate::site_table::SiteTable).

use iced_x86::Mnemonic::*;
use iced_x86::Register::{ECX, EDX, ESI, K2, RAX, RCX, RDI, RDX, RSI};
use iced_x86::{Code, Instruction as X86, MemoryOperand, Register};
use lbm_kernel::Offset;
use lbm_kernel::program::Value;

use super::assembler::{MOVE, Operand};
use super::generate::{Generator, LANE, XOR};
use super::ports::BLEND;
use crate::abi::{Constant, StreamAccess};
use crate::registers::Machine;
use crate::site_table::WINDOWS;

/// The bytes from the start of a table to the current vector's record.
pub(super) const RECORD: Register = Register::R9;
/// The vector register for the order of the words, or for the indices of a gather. Some emulators take
/// none above this as an index.
const ORDER: usize = 15;

/// How many bytes ahead of their use data are fetched. A stage walks dozens of arrays, and more would
/// not fit the first-level cache.
const RECORDS_AHEAD: usize = 256;
const FIELDS_AHEAD: usize = 192;
const LISTS_AHEAD: i64 = 128;

#[derive(Default)]
pub(super) struct Gathers {
    /// The last instruction that read a neighbour. Its record is still in the registers after it.
    last: Option<(Value, Offset)>,
    detours: Vec<Detour>,
}

/// A read by a true gather, for the few vectors that their windows do not cover.
struct Detour {
    jump: u64,
    back: u64,
    to: Register,
    /// AVX2 needs one for the mask.
    spare: Option<Register>,
}

fn in_record(bytes: usize) -> MemoryOperand {
    MemoryOperand::with_base_index_scale_displ_size(RDI, RECORD, 1, bytes as i64, 1)
}

impl Generator<'_> {
    fn has_gathers(&self) -> bool {
        self.wiring.access.iter().any(|it| matches!(it, StreamAccess::Gathered(_)))
    }

    pub(super) fn prepare_gathers(&mut self) {
        if self.has_gathers() {
            self.registers.reserve(ORDER);
        }
    }

    pub(super) fn find_records(&mut self) {
        if self.has_gathers() {
            let (format, asm) = (self.wiring.site_format, self.asm());
            let bytes = format.length(asm.lanes()) * size_of::<u32>();
            asm.push(X86::with3(Code::Imul_r64_rm64_imm8, RECORD, LANE, bytes as i32));
            asm.push(X86::with2(Code::Shr_rm64_imm8, RECORD, asm.lanes().ilog2()));
        }
    }

    fn load_record(&mut self, stream: usize) {
        self.pointer(RDI, stream, true);
        self.prefetch(in_record(0), RECORDS_AHEAD);
        let asm = self.asm();
        for (window, start) in [ECX, EDX, ESI].into_iter().enumerate() {
            asm.push(X86::with2(Code::Mov_r32_rm32, start, in_record(4 * window)));
        }
        let order = asm.vector_register(ORDER);
        asm.two([Vpmovsxbd; 2], order, Operand::Memory(in_record(4 * WINDOWS)));
        if asm.wide {
            asm.two([Vpmovd2m; 2], K2, Operand::Register(order));
        }
    }

    pub(super) fn gather(&mut self, index: Value, stream: usize, offset: Offset, to: Register) {
        let spares = (!self.asm().wide).then(|| [(); 2].map(|()| self.registers.scratch()));
        if self.gathers.last.replace((index, offset)) != Some((index.wrapping_sub(1), offset)) {
            self.load_record(stream);
        }
        self.pointer(RAX, stream, false);
        let asm = self.asm();
        asm.push(X86::with2(Code::Test_rm32_r32, ECX, ECX));
        let jump = asm.label();
        asm.push(X86::with_branch(Code::Js_rel32_64, jump));
        let (order, size) = (asm.vector_register(ORDER), asm.value_bytes as u32);
        let windows = [RCX, RDX, RSI].map(|at| MemoryOperand::with_base_index_scale(RAX, at, size));
        let [first, second, third] = windows.map(Operand::Memory);
        if let Some([other, is_second]) = spares {
            // Blends go by the sign bit, and the mark of the second window is bit 4.
            asm.shift(Vpslld, is_second, order, 31 - 4);
            asm.three([Vpermps; 2], to, order, first);
            for (window, is_from_it) in [(second, is_second), (third, order)] {
                asm.three([Vpermps; 2], other, order, window);
                asm.push(X86::with4(BLEND, to, to, other, is_from_it));
            }
        } else {
            asm.two(MOVE, to, first);
            asm.three([Vpermt2ps; 2], to, order, second);
            asm.three([Vpermps; 2], to, order, third).set_op_mask(K2);
        }
        // The neighbours before and behind along x lie in the same lines.
        if offset[0] == 0 {
            self.prefetch(windows[0], FIELDS_AHEAD);
            self.prefetch(windows[2], FIELDS_AHEAD);
        }
        let (back, spare) = (self.asm().label(), spares.map(|it| it[0]));
        self.gathers.detours.push(Detour { jump, back, to, spare });
    }

    /// The detours, which follow the end of the function.
    pub(super) fn scattered_gathers(&mut self) {
        let all_bits = self.constant(Constant::AllBits);
        for Detour { jump, back, to, spare } in std::mem::take(&mut self.gathers.detours) {
            let asm = self.asm();
            asm.land(jump);
            let (sites, load) = match asm.lanes() {
                16 => (Register::ZMM0, Code::EVEX_Vmovups_zmm_k1z_zmmm512),
                8 => (Register::YMM0, Code::VEX_Vmovups_ymm_ymmm256),
                _ => (Register::XMM0, Code::VEX_Vmovups_xmm_xmmm128),
            };
            let sites = sites + ORDER as u32;
            asm.push(X86::with2(Code::Mov_r64_rm64, RDX, in_record(size_of::<u32>())));
            asm.push(X86::with2(load, sites, MemoryOperand::with_base(RDX)));
            asm.push(X86::with1(
                Code::Prefetcht1_m8,
                MemoryOperand::with_base_displ(RDX, LISTS_AHEAD),
            ));
            let from = MemoryOperand::with_base_index_scale(RAX, sites, asm.value_bytes as u32);
            let code = asm.encoding([Vgatherdps, Vgatherdpd], false);
            // A gather merges into its target; clearing it ends the wait for its old value.
            asm.three(XOR, to, to, Operand::Register(to));
            if let Some(mask) = spare {
                asm.two(MOVE, mask, all_bits);
                asm.push(X86::with3(code, to, from, mask));
            } else {
                asm.push(X86::with3(Code::VEX_Kxnorw_kr_kr_kr, K2, Register::K0, Register::K0));
                asm.push(X86::with2(code, to, from)).set_op_mask(K2);
            }
            asm.push(X86::with_branch(Code::Jmp_rel32_64, back));
        }
    }
}
