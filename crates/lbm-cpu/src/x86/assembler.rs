//! Collects instructions, choosing each vector instruction's encoding for the width and type.

use std::collections::HashMap;
use std::sync::LazyLock;

use iced_x86::{
    BlockEncoder, BlockEncoderOptions, Code, EncodingKind, IcedError, Instruction,
    InstructionBlock, MemoryOperand, Mnemonic, OpCodeOperandKind, Register,
};

use crate::abi::UNIFORM_BYTES;
use crate::registers::{self, Home, Machine};

/// A vector instruction's names for f32 and for f64.
pub(super) type Names = [Mnemonic; 2];

pub(super) const MOVE: Names = [Mnemonic::Vmovups, Mnemonic::Vmovupd];

/// The last operand of a vector instruction.
pub(super) type Operand = registers::Operand<Register, MemoryOperand>;

/// Holds the address of the table of uniforms.
pub(super) const UNIFORMS: Register = Register::RBP;
/// Holds the address of the workspace, where spilled values go.
pub(super) const WORKSPACE: Register = Register::R15;

static CODES: LazyLock<HashMap<Mnemonic, Vec<Code>>> = LazyLock::new(|| {
    let mut codes: HashMap<Mnemonic, Vec<Code>> = HashMap::new();
    Code::values().for_each(|code| codes.entry(code.mnemonic()).or_default().push(code));
    codes
});

pub(super) struct Assembler {
    /// Whether vectors have 512 bits, or else 256.
    pub(super) wide: bool,
    pub(super) value_bytes: usize,
    code: Vec<Instruction>,
}

impl Machine for Assembler {
    type Register = Register;
    type Address = MemoryOperand;

    fn register_count(&self) -> usize {
        if self.wide { 32 } else { 16 }
    }

    fn vector_bytes(&self) -> usize {
        if self.wide { 64 } else { 32 }
    }

    fn vector_register(&self, number: usize) -> Register {
        (if self.wide { Register::ZMM0 } else { Register::YMM0 }) + number as u32
    }

    fn number_of(register: Register) -> usize {
        register.number()
    }

    fn address(&self, home: Home) -> MemoryOperand {
        let (base, offset) = match home {
            Home::Table(entry) => (UNIFORMS, entry * UNIFORM_BYTES),
            Home::Spill(slot) => (WORKSPACE, slot * self.vector_bytes()),
        };
        MemoryOperand::with_base_displ(base, offset as i64)
    }

    fn store(&mut self, to: MemoryOperand, from: Register) {
        self.push(Instruction::with2(self.encoding(MOVE, true), to, from));
    }

    fn load(&mut self, to: Register, from: MemoryOperand) {
        self.two(MOVE, to, Operand::Memory(from));
    }

    /// The gain has been measured for AVX2 only.
    fn loads_ahead(&self) -> bool {
        !self.wide
    }
}

impl Assembler {
    pub(super) fn new(wide: bool, value_bytes: usize) -> Self {
        Self { wide, value_bytes, code: Vec::new() }
    }

    pub(super) fn lanes(&self) -> usize {
        self.vector_bytes() / self.value_bytes
    }

    /// The label of the next instruction.
    pub(super) fn label(&self) -> u64 {
        self.code.len() as u64 + 1
    }

    pub(super) fn push(&mut self, instruction: Result<Instruction, IcedError>) -> &mut Instruction {
        let mut instruction = instruction.expect("operands suit their instruction");
        instruction.set_ip(self.label());
        self.code.push(instruction);
        self.code.last_mut().expect("just pushed")
    }

    /// Points the jump at label `jump` to the next instruction.
    pub(super) fn land(&mut self, jump: u64) {
        let here = self.label();
        self.code[jump as usize - 1].set_near_branch64(here);
    }

    fn at_full_width(&self, name: Mnemonic) -> impl Iterator<Item = &'static Code> + use<> {
        let form = if self.wide { (EncodingKind::EVEX, 2) } else { (EncodingKind::VEX, 1) };
        CODES[&name].iter().filter(move |code| (code.encoding(), code.op_code().l()) == form)
    }

    /// The encoding of a vector instruction at full width.
    pub(super) fn encoding(&self, names: Names, stores: bool) -> Code {
        let suits = |code: &&Code| {
            use OpCodeOperandKind::{ymm_or_mem, zmm_or_mem};
            matches!(code.op_code().op0_kind(), ymm_or_mem | zmm_or_mem) == stores
        };
        let name = names[usize::from(self.value_bytes == 8)];
        *self.at_full_width(name).find(suits).expect("the instruction exists at this width")
    }

    pub(super) fn two(&mut self, names: Names, to: Register, a: Operand) -> &mut Instruction {
        let code = self.encoding(names, false);
        self.push(match a {
            Operand::Register(a) => Instruction::with2(code, to, a),
            Operand::Memory(a) => Instruction::with2(code, to, a),
        })
    }

    pub(super) fn three(
        &mut self,
        names: Names,
        to: Register,
        a: Register,
        b: Operand,
    ) -> &mut Instruction {
        let code = self.encoding(names, false);
        self.push(match b {
            Operand::Register(b) => Instruction::with3(code, to, a, b),
            Operand::Memory(b) => Instruction::with3(code, to, a, b),
        })
    }

    /// Shifts each value, or each 32-bit word, by a number of bits.
    pub(super) fn shift(&mut self, name: Mnemonic, to: Register, a: Register, bits: u32) {
        let by_constant = |code: &&Code| code.op_code().op2_kind() == OpCodeOperandKind::imm8;
        let code = *self.at_full_width(name).find(by_constant).expect("it exists at this width");
        self.push(Instruction::with3(code, to, a, bits));
    }

    pub(super) fn finish(self) -> Vec<u8> {
        // Labels are small numbers; the block is placed beyond them all.
        let block = InstructionBlock::new(&self.code, 1 << 32);
        BlockEncoder::encode(64, block, BlockEncoderOptions::NONE)
            .expect("every instruction has an encoding")
            .code_buffer
    }
}
