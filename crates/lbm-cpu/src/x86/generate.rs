//! Translates a program into a loop over vectors of lanes.

use iced_x86::Mnemonic::*;
use iced_x86::{Code, Instruction as X86, MemoryOperand, Register};
use lbm_kernel::program::{Binary, Instruction, Unary, Value};

use super::assembler::{Assembler, MOVE, Names, Operand, UNIFORMS, WORKSPACE};
use super::neighbours::Gathers;
use crate::abi::{CONSTANT_COUNT, Constant, StreamWiring};
use crate::listing::{Listing, Operation};
use crate::registers::{Home, Machine, RegisterSnapshot, Registers};
use crate::{InstructionSet, library};

pub(super) const STREAMS: Register = Register::RBX;
pub(super) const LANE: Register = Register::R14;
const LANE_END: Register = Register::R13;
const SAVED: [Register; 6] = [STREAMS, UNIFORMS, Register::R12, LANE_END, LANE, WORKSPACE];

/// Stack offsets of the caller's floating-point mode, and of ours.
const CALLER_MODE: i64 = 0;
const OWN_MODE: i64 = 4;
/// Exceptions masked, rounding to nearest, subnormal operands and results taken as zero.
const FLUSH_SUBNORMALS: u32 = 0x9fc0;

const AND: Names = [Vandps, Vandpd];
const OR: Names = [Vorps, Vorpd];
pub(super) const XOR: Names = [Vxorps, Vxorpd];

/// The machine code, and the bytes of workspace that it needs.
pub(crate) fn generate(
    listing: &Listing,
    wiring: &StreamWiring,
    instruction_set: InstructionSet,
) -> (Vec<u8>, usize) {
    let assembler = Assembler::new(instruction_set == InstructionSet::Avx512, listing.value_bytes);
    let mut generator = Generator {
        registers: Registers::new(assembler, &listing.operations),
        wiring,
        kept_pointers: Vec::new(),
        gathers: Gathers::default(),
        in_k1: None,
        open_blocks: Vec::new(),
    };
    generator.prologue();
    generator.prepare_gathers();
    generator.keep_pointers();
    let top = generator.asm().label();
    generator.find_tables();
    for (index, &operation) in listing.operations.iter().enumerate() {
        generator.translate(index, operation);
        generator.registers.finish(&operation.operands());
    }
    generator.epilogue(top);
    generator.scattered_gathers();
    let workspace_bytes = generator.registers.workspace_bytes();
    (generator.registers.assembler.finish(), workspace_bytes)
}

pub(super) struct Generator<'a> {
    pub(super) registers: Registers<Assembler>,
    pub(super) wiring: &'a StreamWiring,
    /// The streams whose `data` pointer stays in a register.
    pub(super) kept_pointers: Vec<(usize, Register)>,
    pub(super) gathers: Gathers,
    /// Truth values live in vector registers; this one is also in the AVX-512 mask register k1.
    in_k1: Option<Value>,
    /// The jump that skips each open block, and the state at its start.
    open_blocks: Vec<(u64, RegisterSnapshot)>,
}

fn stack(offset: i64) -> MemoryOperand {
    MemoryOperand::with_base_displ(Register::RSP, offset)
}

impl Generator<'_> {
    pub(super) fn asm(&mut self) -> &mut Assembler {
        &mut self.registers.assembler
    }

    fn prologue(&mut self) {
        use Register::{R8, RCX, RDI, RDX, RSI, RSP};
        let asm = self.asm();
        for register in SAVED {
            asm.push(X86::with1(Code::Push_r64, register));
        }
        asm.push(X86::with2(Code::Sub_rm64_imm8, RSP, 8));
        let arguments =
            [(STREAMS, RDI), (UNIFORMS, RSI), (LANE_END, RDX), (WORKSPACE, RCX), (LANE, R8)];
        for (kept, argument) in arguments {
            asm.push(X86::with2(Code::Mov_r64_rm64, kept, argument));
        }
        asm.push(X86::with1(Code::VEX_Vstmxcsr_m32, stack(CALLER_MODE)));
        asm.push(X86::with2(Code::Mov_rm32_imm32, stack(OWN_MODE), FLUSH_SUBNORMALS));
        asm.push(X86::with1(Code::VEX_Vldmxcsr_m32, stack(OWN_MODE)));
    }

    fn epilogue(&mut self, top: u64) {
        let asm = self.asm();
        asm.push(X86::with2(Code::Add_rm64_imm8, LANE, asm.lanes() as i32));
        asm.push(X86::with2(Code::Cmp_r64_rm64, LANE, LANE_END));
        asm.push(X86::with_branch(Code::Jb_rel32_64, top));
        self.return_to_caller_mode();
        let asm = self.asm();
        asm.push(X86::with2(Code::Add_rm64_imm8, Register::RSP, 8));
        for register in SAVED.into_iter().rev() {
            asm.push(X86::with1(Code::Pop_r64, register));
        }
        asm.push(Ok(X86::with(Code::Retnq)));
    }

    fn return_to_caller_mode(&mut self) {
        self.asm().push(X86::with1(Code::VEX_Vldmxcsr_m32, stack(CALLER_MODE)));
        self.asm().push(Ok(X86::with(Code::VEX_Vzeroupper)));
    }

    /// Sets the registers that lead to the current vector's entries of tables.
    fn find_tables(&mut self) {
        self.find_windows();
        self.find_records();
    }

    fn translate(&mut self, index: Value, operation: Operation) {
        let size = self.asm().value_bytes / 8;
        let mantissa_bits = [f32::MANTISSA_DIGITS, f64::MANTISSA_DIGITS][size] - 1;
        match operation {
            Operation::Basic(instruction) => self.basic(index, instruction),
            Operation::Exponent(a, carrier) => {
                let (a, carrier) = (self.registers.in_register(a), self.registers.operand(carrier));
                let to = self.registers.scratch();
                self.asm().shift([Vpsrld, Vpsrlq][size], to, a, mantissa_bits);
                self.asm().three(OR, to, to, carrier);
                self.registers.result_in(to);
            }
            Operation::PowerOfTwo(a) => {
                let (a, to) = (self.registers.in_register(a), self.registers.result());
                self.asm().shift([Vpslld, Vpsllq][size], to, a, mantissa_bits);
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
            Instruction::Binary(operation, a, b) => self.binary(index, operation, a, b),
            Instruction::MulAdd { a, b, addend, negate_product, negate_addend } => {
                self.multiply_add([a, b, addend], negate_product, negate_addend);
            }
            Instruction::Select(test, then, otherwise) => self.select(test, then, otherwise),
            Instruction::Enter(test) => self.enter(test),
            Instruction::Leave => {
                let (jump, snapshot) = self.open_blocks.pop().expect("blocks nest");
                self.registers.restore(&snapshot);
                self.asm().land(jump);
                self.in_k1 = None;
            }
        }
    }

    pub(super) fn constant(&self, constant: Constant) -> Operand {
        Operand::Memory(self.registers.assembler.address(Home::Table(constant as usize)))
    }

    fn unary(&mut self, operation: Unary, a: Value) {
        let (names, mask) = match operation {
            Unary::Neg => (XOR, Constant::SignBit),
            Unary::Abs => (AND, Constant::AllButSignBit),
            Unary::Not => (XOR, Constant::AllBits),
            Unary::Sqrt => {
                let (a, to) = (self.registers.operand(a), self.registers.result());
                self.asm().two([Vsqrtps, Vsqrtpd], to, a);
                return;
            }
            Unary::Floor => {
                const DOWNWARDS_QUIETLY: u32 = 9;
                let (a, to) = (self.registers.in_register(a), self.registers.result());
                let asm = self.asm();
                let names =
                    if asm.wide { [Vrndscaleps, Vrndscalepd] } else { [Vroundps, Vroundpd] };
                asm.push(X86::with3(asm.encoding(names, false), to, a, DOWNWARDS_QUIETLY));
                return;
            }
            function => return self.call(library::number(function), a, a),
        };
        let (a, to, mask) =
            (self.registers.in_register(a), self.registers.result(), self.constant(mask));
        self.asm().three(names, to, a, mask);
    }

    fn binary(&mut self, index: Value, operation: Binary, a: Value, b: Value) {
        let (names, commutes) = match operation {
            Binary::Add => ([Vaddps, Vaddpd], true),
            Binary::Sub => ([Vsubps, Vsubpd], false),
            Binary::Mul => ([Vmulps, Vmulpd], true),
            Binary::Div => ([Vdivps, Vdivpd], false),
            Binary::Min => ([Vminps, Vminpd], false),
            Binary::Max => ([Vmaxps, Vmaxpd], false),
            Binary::And => (AND, true),
            Binary::Or => (OR, true),
            Binary::Pow => return self.call(library::POWER, a, b),
            Binary::Equal => return self.compare(index, 0x00, a, b),
            Binary::Less => return self.compare(index, 0x11, a, b),
            Binary::LessOrEqual => return self.compare(index, 0x12, a, b),
        };
        let (a, b) = if commutes && !self.registers.is_in_register(a) { (b, a) } else { (a, b) };
        let (b, a) = (self.registers.operand(b), self.registers.in_register(a));
        let to = self.registers.result();
        self.asm().three(names, to, a, b);
    }

    fn compare(&mut self, index: Value, predicate: u32, a: Value, b: Value) {
        let (b, a) = (self.registers.operand(b), self.registers.in_register(a));
        let to = self.registers.result();
        let asm = self.asm();
        let code = asm.encoding([Vcmpps, Vcmppd], false);
        let first = if asm.wide { Register::K1 } else { to };
        asm.push(match b {
            Operand::Register(b) => X86::with4(code, first, a, b, predicate),
            Operand::Memory(b) => X86::with4(code, first, a, b, predicate),
        });
        if asm.wide {
            asm.two([Vpmovm2d, Vpmovm2q], to, Operand::Register(Register::K1));
            self.in_k1 = Some(index);
        }
    }

    /// The instruction overwrites one of its operands, and only its last can be in memory.
    fn multiply_add(&mut self, values: [Value; 3], negate_product: bool, negate_addend: bool) {
        let [form_132, form_213, form_231] = match (negate_product, negate_addend) {
            (false, false) => {
                [[Vfmadd132ps, Vfmadd132pd], [Vfmadd213ps, Vfmadd213pd], [Vfmadd231ps, Vfmadd231pd]]
            }
            (false, true) => {
                [[Vfmsub132ps, Vfmsub132pd], [Vfmsub213ps, Vfmsub213pd], [Vfmsub231ps, Vfmsub231pd]]
            }
            (true, false) => [
                [Vfnmadd132ps, Vfnmadd132pd],
                [Vfnmadd213ps, Vfnmadd213pd],
                [Vfnmadd231ps, Vfnmadd231pd],
            ],
            (true, true) => [
                [Vfnmsub132ps, Vfnmsub132pd],
                [Vfnmsub213ps, Vfnmsub213pd],
                [Vfnmsub231ps, Vfnmsub231pd],
            ],
        };
        let registers = &mut self.registers;
        let operands = values.map(|value| registers.operand(value));
        let in_memory = |at: usize| matches!(operands[at], Operand::Memory(_));
        let dying = (0..3).find(|&at| !in_memory(at) && registers.dies(values[at]));
        let target = dying.or((0..3).find(|&at| in_memory(at))).unwrap_or(2);
        let to = if dying.is_some() {
            registers.in_register(values[target])
        } else {
            let copy = registers.scratch();
            registers.assembler.two(MOVE, copy, operands[target]);
            copy
        };
        let (names, second, last) = match target {
            2 if in_memory(0) => (form_231, 1, 0),
            2 => (form_231, 0, 1),
            factor if in_memory(2) => (form_213, 1 - factor, 2),
            factor => (form_132, 2, 1 - factor),
        };
        let second = registers.in_register(values[second]);
        registers.assembler.three(names, to, second, operands[last]);
        registers.result_in(to);
    }

    fn move_to_k1(&mut self, test: Value) {
        if self.in_k1.replace(test) != Some(test) {
            let test = self.registers.in_register(test);
            self.asm().two([Vpmovd2m, Vpmovq2m], Register::K1, Operand::Register(test));
        }
    }

    fn select(&mut self, test: Value, then: Value, otherwise: Value) {
        let then = self.registers.operand(then);
        let otherwise = self.registers.in_register(otherwise);
        if self.asm().wide {
            self.move_to_k1(test);
            let to = self.registers.result();
            self.asm().three([Vblendmps, Vblendmpd], to, otherwise, then).set_op_mask(Register::K1);
        } else {
            let (test, to) = (self.registers.in_register(test), self.registers.result());
            let code = self.asm().encoding([Vblendvps, Vblendvpd], false);
            self.asm().push(match then {
                Operand::Register(then) => X86::with4(code, to, otherwise, then, test),
                Operand::Memory(then) => X86::with4(code, to, otherwise, then, test),
            });
        }
    }

    fn enter(&mut self, test: Value) {
        if self.asm().wide {
            self.move_to_k1(test);
            self.asm().push(X86::with2(Code::VEX_Kortestw_kr_kr, Register::K1, Register::K1));
        } else {
            let test = self.registers.in_register(test);
            self.asm().two([Vtestps, Vtestpd], test, Operand::Register(test));
        }
        let jump = self.asm().label();
        self.asm().push(X86::with_branch(Code::Je_rel32_64, jump));
        self.open_blocks.push((jump, self.registers.snapshot()));
    }

    fn call(&mut self, function: usize, a: Value, b: Value) {
        use Register::{ECX, R8D, RAX, RDI, RDX, RSI};
        self.registers.evict_all();
        self.in_k1 = None;
        let (a, b) = (self.registers.in_memory(a), self.registers.in_memory(b));
        let out = self.registers.result_at(None);
        self.return_to_caller_mode();
        let asm = self.asm();
        for (argument, address) in [(RDI, out), (RSI, a), (RDX, b)] {
            asm.push(X86::with2(Code::Lea_r64_m, argument, address));
        }
        asm.push(X86::with2(Code::Mov_r32_imm32, ECX, asm.lanes() as u32));
        asm.push(X86::with2(Code::Mov_r32_imm32, R8D, function as u32));
        asm.push(X86::with2(Code::Mov_r64_imm64, RAX, library::address(asm.value_bytes)));
        asm.push(X86::with1(Code::Call_rm64, RAX));
        asm.push(X86::with1(Code::VEX_Vldmxcsr_m32, stack(OWN_MODE)));
        self.keep_pointers();
        self.find_tables();
    }
}
