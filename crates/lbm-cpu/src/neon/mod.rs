//! Translates a program into a loop over the 128-bit vectors of AArch64.
// The assembler's macro converts each number of a register, whatever its type.
#![allow(clippy::useless_conversion)]

mod assembler;
mod streams;

use assembler::{
    Assembler, CALLER_MODE, SPARE, STREAMS, UNIFORMS, VECTOR, VECTOR_END, WORKSPACE, emit,
    on_values,
};
use dynasmrt::{DynamicLabel, DynasmApi, DynasmLabelApi};
use lbm_kernel::Offset;
use lbm_kernel::program::{Binary, Instruction, Unary, Value};

use crate::abi::{CONSTANT_COUNT, StreamWiring};
use crate::library;
use crate::listing::{Listing, Operation};
use crate::registers::{Home, Machine, Operand, RegisterSnapshot, Registers};

/// The system register FPCR, as `mrs` and `msr` number it.
const MODE_REGISTER: u32 = 0x5a20;
/// Rounding to nearest, no traps, subnormal operands and results taken as zero.
const FLUSH_SUBNORMALS: u64 = 1 << 24;

/// The machine code, and the bytes of workspace that it needs.
pub(crate) fn generate(listing: &Listing, wiring: &StreamWiring) -> (Vec<u8>, usize) {
    let mut generator = Generator {
        registers: Registers::new(Assembler::new(listing.value_bytes), &listing.operations),
        wiring,
        kept_pointers: Vec::new(),
        last_gather: None,
        open_blocks: Vec::new(),
    };
    generator.prologue();
    generator.keep_pointers();
    let top = generator.asm().code.new_dynamic_label();
    emit!(generator.asm(); =>top);
    for (index, &operation) in listing.operations.iter().enumerate() {
        generator.translate(index, operation);
        generator.registers.finish(&operation.operands());
    }
    generator.epilogue(top);
    let workspace_bytes = generator.registers.workspace_bytes();
    let code = generator.registers.assembler.code.finalize().expect("every label is in reach");
    (code, workspace_bytes)
}

struct Generator<'a> {
    registers: Registers<Assembler>,
    wiring: &'a StreamWiring,
    /// The streams whose `data` pointer stays in a register.
    kept_pointers: Vec<(usize, u8)>,
    /// The last instruction that read a neighbour. Its sites are still in the registers after it.
    last_gather: Option<(Value, Offset)>,
    /// The end of each open block, and the state at its start.
    open_blocks: Vec<(DynamicLabel, RegisterSnapshot)>,
}

impl Generator<'_> {
    fn asm(&mut self) -> &mut Assembler {
        &mut self.registers.assembler
    }

    fn prologue(&mut self) {
        let asm = self.asm();
        let shift = asm.lanes().ilog2();
        emit!(asm;
            stp x29, x30, [sp, -160]!; mov x29, sp;
            stp x19, x20, [sp, 16]; stp x21, x22, [sp, 32]; stp x23, x24, [sp, 48];
            stp x25, x26, [sp, 64]; stp x27, x28, [sp, 80];
            stp d8, d9, [sp, 96]; stp d10, d11, [sp, 112];
            stp d12, d13, [sp, 128]; stp d14, d15, [sp, 144];
            mov X(STREAMS), x0; mov X(UNIFORMS), x1; lsr X(VECTOR_END), x2, shift;
            mov X(WORKSPACE), x3; lsr X(VECTOR), x4, shift;
            mrs X(CALLER_MODE), MODE_REGISTER
        );
        self.enter_own_mode();
    }

    fn enter_own_mode(&mut self) {
        self.asm().set(SPARE, FLUSH_SUBNORMALS);
        emit!(self.asm(); msr MODE_REGISTER, X(SPARE));
    }

    /// A conditional branch reaches only a mebibyte, so it hops over a plain one.
    fn epilogue(&mut self, top: DynamicLabel) {
        emit!(self.asm();
            add XSP(VECTOR), XSP(VECTOR), 1; cmp X(VECTOR), X(VECTOR_END);
            b.hs >done; b =>top; done:;
            msr MODE_REGISTER, X(CALLER_MODE);
            ldp d14, d15, [sp, 144]; ldp d12, d13, [sp, 128];
            ldp d10, d11, [sp, 112]; ldp d8, d9, [sp, 96];
            ldp x27, x28, [sp, 80]; ldp x25, x26, [sp, 64];
            ldp x23, x24, [sp, 48]; ldp x21, x22, [sp, 32]; ldp x19, x20, [sp, 16];
            ldp x29, x30, [sp], 160; ret
        );
    }

    fn translate(&mut self, index: Value, operation: Operation) {
        let is_single = self.asm().value_bytes == 4;
        match operation {
            Operation::Basic(instruction) => self.basic(index, instruction),
            Operation::Exponent(a, carrier) => {
                let (a, to) = (self.registers.in_register(a), self.overwritten(carrier));
                if is_single {
                    emit!(self.asm(); usra V(to).S4, V(a).S4, 23);
                } else {
                    emit!(self.asm(); usra V(to).D2, V(a).D2, 52);
                }
            }
            Operation::PowerOfTwo(a) => {
                let (a, to) = (self.registers.in_register(a), self.registers.result());
                if is_single {
                    emit!(self.asm(); shl V(to).S4, V(a).S4, 23);
                } else {
                    emit!(self.asm(); shl V(to).D2, V(a).D2, 52);
                }
            }
        }
    }

    fn basic(&mut self, index: Value, instruction: Instruction) {
        match instruction {
            Instruction::Uniform(entry) => {
                self.registers.result_at(Some(Home::Table(CONSTANT_COUNT + entry)));
            }
            Instruction::Load(input) => self.load(index, self.wiring.inputs[input]),
            Instruction::Store(output, value) => self.store(self.wiring.outputs[output], value),
            Instruction::Unary(operation, a) => self.unary(operation, a),
            Instruction::Binary(operation, a, b) => self.binary(operation, a, b),
            Instruction::MulAdd { a, b, addend, negate_product, negate_addend } => {
                let [a, b] = [a, b].map(|it| self.registers.in_register(it));
                let to =
                    if negate_addend { self.negated(addend) } else { self.overwritten(addend) };
                if negate_product {
                    on_values!(self.asm(); fmls to, a, b);
                } else {
                    on_values!(self.asm(); fmla to, a, b);
                }
            }
            Instruction::Select(test, then, otherwise) => self.select(test, then, otherwise),
            Instruction::Enter(test) => {
                let (test, any) = (self.registers.in_register(test), self.registers.scratch());
                let end = self.asm().code.new_dynamic_label();
                emit!(self.asm();
                    umaxv S(any), V(test).S4; fmov W(SPARE), S(any);
                    cbnz W(SPARE), >inside; b =>end; inside:
                );
                self.open_blocks.push((end, self.registers.snapshot()));
            }
            Instruction::Leave => {
                let (end, snapshot) = self.open_blocks.pop().expect("blocks nest");
                self.registers.restore(&snapshot);
                emit!(self.asm(); =>end);
            }
        }
    }

    /// The register of the result, which starts as this value. Call it after the other operands.
    fn overwritten(&mut self, value: Value) -> u8 {
        let from = self.registers.operand(value);
        let to = match from {
            Operand::Register(register) if self.registers.dies(value) => register,
            _ => self.registers.scratch(),
        };
        match from {
            Operand::Register(from) if from == to => {}
            Operand::Register(from) => emit!(self.asm(); mov V(to).B16, V(from).B16),
            Operand::Memory(from) => self.asm().load(to, from),
        }
        self.registers.result_in(to);
        to
    }

    /// The register of the result, which starts as minus this value.
    fn negated(&mut self, value: Value) -> u8 {
        let (from, to) = (self.registers.in_register(value), self.registers.scratch());
        on_values!(self.asm(); fneg to, from);
        self.registers.result_in(to);
        to
    }

    fn unary(&mut self, operation: Unary, a: Value) {
        if let Unary::Sin | Unary::Cos | Unary::Exp | Unary::Ln | Unary::Tanh = operation {
            return self.call(library::number(operation), a, a);
        }
        let (a, to) = (self.registers.in_register(a), self.registers.result());
        let asm = self.asm();
        match operation {
            Unary::Neg => on_values!(asm; fneg to, a),
            Unary::Abs => on_values!(asm; fabs to, a),
            Unary::Sqrt => on_values!(asm; fsqrt to, a),
            Unary::Floor => on_values!(asm; frintm to, a),
            _ => emit!(asm; not V(to).B16, V(a).B16),
        }
    }

    fn binary(&mut self, operation: Binary, a: Value, b: Value) {
        if operation == Binary::Pow {
            return self.call(library::POWER, a, b);
        }
        let [a, b] = [a, b].map(|it| self.registers.in_register(it));
        let chooses = matches!(operation, Binary::Min | Binary::Max);
        let to = if chooses { self.registers.scratch() } else { self.registers.result() };
        self.registers.result_in(to);
        let asm = self.asm();
        match operation {
            Binary::Add => on_values!(asm; fadd to, a, b),
            Binary::Sub => on_values!(asm; fsub to, a, b),
            Binary::Mul => on_values!(asm; fmul to, a, b),
            Binary::Div => on_values!(asm; fdiv to, a, b),
            Binary::Less | Binary::Min => on_values!(asm; fcmgt to, b, a),
            Binary::Max => on_values!(asm; fcmgt to, a, b),
            Binary::LessOrEqual => on_values!(asm; fcmge to, b, a),
            Binary::Equal => on_values!(asm; fcmeq to, a, b),
            Binary::And => emit!(asm; and V(to).B16, V(a).B16, V(b).B16),
            Binary::Or => emit!(asm; orr V(to).B16, V(a).B16, V(b).B16),
            Binary::Pow => unreachable!("it is a call"),
        }
        // `fmin` and `fmax` treat NaN and −0 otherwise than the kernel language does.
        if chooses {
            emit!(asm; bsl V(to).B16, V(a).B16, V(b).B16);
        }
    }

    /// There is an instruction to overwrite each of the three operands.
    fn select(&mut self, test: Value, then: Value, otherwise: Value) {
        let values = [test, then, otherwise];
        let [mask, a, b] = values.map(|it| self.registers.in_register(it));
        let dying = values.iter().position(|&it| self.registers.dies(it)).unwrap_or(0);
        let to = self.overwritten(values[dying]);
        match dying {
            0 => emit!(self.asm(); bsl V(to).B16, V(a).B16, V(b).B16),
            1 => emit!(self.asm(); bif V(to).B16, V(b).B16, V(mask).B16),
            _ => emit!(self.asm(); bit V(to).B16, V(a).B16, V(mask).B16),
        }
    }

    fn call(&mut self, function: usize, a: Value, b: Value) {
        self.registers.evict_all();
        let (a, b) = (self.registers.in_memory(a), self.registers.in_memory(b));
        let out = self.registers.result_at(None);
        let asm = self.asm();
        (0..).zip([out, a, b]).for_each(|(argument, address)| asm.set_address(argument, address));
        asm.set(3, asm.lanes() as u64);
        asm.set(4, function as u64);
        asm.set(SPARE, library::address(asm.value_bytes));
        emit!(asm; msr MODE_REGISTER, X(CALLER_MODE); blr X(SPARE));
        self.enter_own_mode();
        self.keep_pointers();
    }
}

#[cfg(test)]
#[path = "../../tests/unit/neon.rs"]
mod tests;
