//! Collects instructions, choosing each vector instruction's encoding for the width and type.

use std::collections::HashMap;
use std::sync::LazyLock;

use iced_x86::{
    BlockEncoder, BlockEncoderOptions, Code, EncodingKind, IcedError, Instruction,
    InstructionBlock, MemoryOperand, Mnemonic, OpCodeOperandKind, Register,
};

/// A vector instruction's names for f32 and for f64.
pub(super) type Names = [Mnemonic; 2];

pub(super) const MOVE: Names = [Mnemonic::Vmovups, Mnemonic::Vmovupd];

/// The last operand of a vector instruction.
#[derive(Clone, Copy)]
pub(super) enum Operand {
    Register(Register),
    Memory(MemoryOperand),
}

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

impl Assembler {
    pub(super) fn new(wide: bool, value_bytes: usize) -> Self {
        Self { wide, value_bytes, code: Vec::new() }
    }

    pub(super) fn vector_bytes(&self) -> usize {
        if self.wide { 64 } else { 32 }
    }

    pub(super) fn lanes(&self) -> usize {
        self.vector_bytes() / self.value_bytes
    }

    pub(super) fn vector_register(&self, number: usize) -> Register {
        (if self.wide { Register::ZMM0 } else { Register::YMM0 }) + number as u32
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

    /// The encoding of a vector instruction at full width.
    pub(super) fn encoding(&self, names: Names, stores: bool) -> Code {
        let (kind, length) =
            if self.wide { (EncodingKind::EVEX, 2) } else { (EncodingKind::VEX, 1) };
        let suits = |code: &&Code| {
            use OpCodeOperandKind::{ymm_or_mem, zmm_or_mem};
            let info = code.op_code();
            (info.encoding(), info.l()) == (kind, length)
                && matches!(info.op0_kind(), ymm_or_mem | zmm_or_mem) == stores
        };
        let name = names[usize::from(self.value_bytes == 8)];
        *CODES[&name].iter().find(suits).expect("the instruction exists at this width")
    }

    pub(super) fn store(&mut self, to: MemoryOperand, from: Register) {
        self.push(Instruction::with2(self.encoding(MOVE, true), to, from));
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

    pub(super) fn finish(self) -> Vec<u8> {
        // Labels are small numbers; the block is placed beyond them all.
        let block = InstructionBlock::new(&self.code, 1 << 32);
        BlockEncoder::encode(64, block, BlockEncoderOptions::NONE)
            .expect("every instruction has an encoding")
            .code_buffer
    }
}
