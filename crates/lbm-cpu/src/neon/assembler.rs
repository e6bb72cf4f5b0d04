//! Collects AArch64 instructions. Registers are known by their numbers.

use dynasmrt::aarch64::Aarch64Relocation;
use dynasmrt::{DynasmApi, VecAssembler};

use crate::abi::UNIFORM_BYTES;
use crate::registers::{Home, Machine};

pub(super) const STREAMS: u8 = 19;
pub(super) const UNIFORMS: u8 = 20;
pub(super) const WORKSPACE: u8 = 21;
/// The number of the current vector, counted from lane 0.
pub(super) const VECTOR: u8 = 22;
pub(super) const VECTOR_END: u8 = 23;
pub(super) const CALLER_MODE: u8 = 24;
/// These two hold nothing from one operation to the next. x18 belongs to the system.
pub(super) const POINTER: u8 = 16;
pub(super) const SPARE: u8 = 17;

pub(super) const VECTOR_BYTES: usize = 16;

/// Appends instructions to an [`Assembler`].
macro_rules! emit {
    ($assembler:expr; $($instructions:tt)*) => {{
        let code = &mut $assembler.code;
        dynasmrt::dynasm!(code; .arch aarch64; $($instructions)*)
    }};
}

/// Appends an instruction whose operands are all vectors of the assembler's type of value.
macro_rules! on_values {
    ($assembler:expr; $name:ident $($register:expr),+) => {
        if $assembler.value_bytes == 4 {
            emit!($assembler; $name $(V($register).S4),+)
        } else {
            emit!($assembler; $name $(V($register).D2),+)
        }
    };
}

pub(super) use {emit, on_values};

/// A register, and the bytes from the address that it holds.
pub(super) type Address = (u8, usize);

pub(super) struct Assembler {
    pub(super) code: VecAssembler<Aarch64Relocation>,
    pub(super) value_bytes: usize,
}

impl Assembler {
    pub(super) fn new(value_bytes: usize) -> Self {
        Self { code: VecAssembler::new(0), value_bytes }
    }

    pub(super) fn lanes(&self) -> usize {
        VECTOR_BYTES / self.value_bytes
    }

    pub(super) fn set(&mut self, to: u8, value: u64) {
        let part = |shift: u32| (value >> shift) as u32 & 0xffff;
        emit!(self; movz X(to), part(0));
        for shift in [16, 32, 48].into_iter().filter(|&shift| part(shift) != 0) {
            emit!(self; movk X(to), part(shift), LSL shift);
        }
    }

    pub(super) fn set_address(&mut self, to: u8, (base, offset): Address) {
        self.set(to, offset as u64);
        emit!(self; add X(to), X(base), X(to));
    }

    /// The same address in a form that a load or a store of so many bytes can hold.
    pub(super) fn within_reach(&mut self, address: Address, bytes: usize) -> (u8, u32) {
        if address.1 / bytes < 1 << 12 {
            return (address.0, address.1 as u32);
        }
        self.set_address(SPARE, address);
        (SPARE, 0)
    }
}

impl Machine for Assembler {
    type Register = u8;
    type Address = Address;

    fn register_count(&self) -> usize {
        32
    }

    fn vector_bytes(&self) -> usize {
        VECTOR_BYTES
    }

    fn vector_register(&self, number: usize) -> u8 {
        number as u8
    }

    fn number_of(register: u8) -> usize {
        register.into()
    }

    fn address(&self, home: Home) -> Address {
        match home {
            Home::Table(entry) => (UNIFORMS, entry * UNIFORM_BYTES),
            Home::Spill(slot) => (WORKSPACE, slot * VECTOR_BYTES),
        }
    }

    fn store(&mut self, to: Address, from: u8) {
        let (base, offset) = self.within_reach(to, VECTOR_BYTES);
        emit!(self; str Q(from), [XSP(base), offset]);
    }

    fn load(&mut self, to: u8, from: Address) {
        let (base, offset) = self.within_reach(from, VECTOR_BYTES);
        emit!(self; ldr Q(to), [XSP(base), offset]);
    }

    /// No instruction takes an operand from memory, so each is loaded when it is needed.
    fn loads_ahead(&self) -> bool {
        false
    }
}
