//! Linear-scan allocation of vector registers. When none is free, the value needed last gives way.

use iced_x86::{MemoryOperand, Register};
use lbm_kernel::program::{Instruction, Value};

use super::assembler::{Assembler, MOVE, Operand};
use crate::abi::UNIFORM_BYTES;

/// Holds the address of the table of uniforms.
pub(super) const UNIFORMS: Register = Register::RBP;
/// Holds the address of the workspace, where spilled values go.
pub(super) const WORKSPACE: Register = Register::R15;

/// A copy of a value in memory.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Home {
    Table(usize),
    Spill(usize),
}

/// Where everything was when a block opened. The code after it must find things there, whether
/// the block ran or not.
pub(super) struct RegisterSnapshot {
    occupants: Vec<Option<Value>>,
    homes: Vec<Option<Home>>,
    opened_at: usize,
}

pub(super) struct Registers {
    pub(super) assembler: Assembler,
    /// The instructions that still use each value, the next one last.
    uses: Vec<Vec<usize>>,
    occupants: Vec<Option<Value>>,
    /// Registers that the current instruction needs.
    pinned: Vec<bool>,
    homes: Vec<Option<Home>>,
    spills_taken: Vec<bool>,
    now: usize,
}

impl Registers {
    pub(super) fn new(assembler: Assembler, code: &[Instruction]) -> Self {
        let mut uses = vec![Vec::new(); code.len()];
        for (user, instruction) in code.iter().enumerate().rev() {
            instruction.operands().into_iter().for_each(|value| uses[value].push(user));
        }
        let count = if assembler.wide { 32 } else { 16 };
        Self {
            assembler,
            uses,
            occupants: vec![None; count],
            pinned: vec![false; count],
            homes: vec![None; code.len()],
            spills_taken: Vec::new(),
            now: 0,
        }
    }

    pub(super) fn workspace_bytes(&self) -> usize {
        self.spills_taken.len() * self.assembler.vector_bytes()
    }

    pub(super) fn address(&self, home: Home) -> MemoryOperand {
        let (base, offset) = match home {
            Home::Table(entry) => (UNIFORMS, entry * UNIFORM_BYTES),
            Home::Spill(slot) => (WORKSPACE, slot * self.assembler.vector_bytes()),
        };
        MemoryOperand::with_base_displ(base, offset as i64)
    }

    fn holder(&self, value: Value) -> Option<usize> {
        self.occupants.iter().position(|&occupant| occupant == Some(value))
    }

    pub(super) fn is_in_register(&self, value: Value) -> bool {
        self.holder(value).is_some()
    }

    /// Whether the current instruction is the last to use the value.
    pub(super) fn dies(&self, value: Value) -> bool {
        self.uses[value].first().is_none_or(|&last| last <= self.now)
    }

    /// A register for the current instruction alone.
    pub(super) fn scratch(&mut self) -> Register {
        let urgency = |number: usize| match self.occupants[number] {
            None => usize::MAX,
            Some(value) => {
                let wait = self.uses[value].last().map_or(0, |next| next - self.now);
                // A value with a copy in memory leaves at no cost.
                if self.homes[value].is_some() { 4 * wait } else { wait }
            }
        };
        let number = (0..self.occupants.len())
            .rev()
            .filter(|&number| !self.pinned[number])
            .max_by_key(|&number| urgency(number))
            .expect("no instruction needs all registers");
        self.evict(number);
        self.pinned[number] = true;
        self.assembler.vector_register(number)
    }

    fn evict(&mut self, number: usize) {
        if let Some(value) = self.occupants[number] {
            self.in_memory(value);
            self.occupants[number] = None;
        }
    }

    /// Empties all registers, as a call needs.
    pub(super) fn evict_all(&mut self) {
        (0..self.occupants.len()).for_each(|number| self.evict(number));
    }

    fn free_spill(&mut self) -> Home {
        let slot = self.spills_taken.iter().position(|taken| !taken).unwrap_or_else(|| {
            self.spills_taken.push(false);
            self.spills_taken.len() - 1
        });
        self.spills_taken[slot] = true;
        Home::Spill(slot)
    }

    fn set_home(&mut self, value: Value, home: Option<Home>) {
        if let Some(Home::Spill(slot)) = std::mem::replace(&mut self.homes[value], home) {
            self.spills_taken[slot] = false;
        }
    }

    /// The address of a copy of the value, which is made if need be.
    pub(super) fn in_memory(&mut self, value: Value) -> MemoryOperand {
        if let Some(home) = self.homes[value] {
            return self.address(home);
        }
        let home = self.free_spill();
        self.homes[value] = Some(home);
        let number = self.holder(value).expect("a live value is somewhere");
        self.assembler.store(self.address(home), self.assembler.vector_register(number));
        self.address(home)
    }

    /// The value wherever it is.
    pub(super) fn operand(&mut self, value: Value) -> Operand {
        match self.holder(value) {
            Some(number) => {
                self.pinned[number] = true;
                Operand::Register(self.assembler.vector_register(number))
            }
            None if self.is_worth_loading(value) => Operand::Register(self.load(value)),
            None => Operand::Memory(self.in_memory(value)),
        }
    }

    /// The value in a register, loaded if need be.
    pub(super) fn in_register(&mut self, value: Value) -> Register {
        match self.operand(value) {
            Operand::Register(register) => register,
            Operand::Memory(_) => self.load(value),
        }
    }

    fn load(&mut self, value: Value) -> Register {
        let (from, register) = (self.in_memory(value), self.scratch());
        self.assembler.two(MOVE, register, Operand::Memory(from));
        self.occupants[register.number()] = Some(value);
        register
    }

    /// Whether a value in memory is needed often enough for one of several idle registers. The gain
    /// has been measured for AVX2 only.
    fn is_worth_loading(&self, value: Value) -> bool {
        let idle = (0..self.occupants.len())
            .filter(|&it| self.occupants[it].is_none() && !self.pinned[it])
            .count();
        !self.assembler.wide && self.uses[value].len() >= 3 && idle >= 2
    }

    /// A register for the result: that of a pinned operand which dies here, or else a free one.
    pub(super) fn result(&mut self) -> Register {
        let reusable = (0..self.occupants.len()).find(|&number| {
            self.pinned[number] && self.occupants[number].is_some_and(|value| self.dies(value))
        });
        let register = match reusable {
            Some(number) => self.assembler.vector_register(number),
            None => self.scratch(),
        };
        self.result_in(register);
        register
    }

    /// Records that the current instruction leaves its result in this register.
    pub(super) fn result_in(&mut self, register: Register) {
        self.occupants[register.number()] = Some(self.now);
    }

    /// Gives the current instruction's result a place in memory alone.
    pub(super) fn result_at(&mut self, home: Option<Home>) -> MemoryOperand {
        let home = home.unwrap_or_else(|| self.free_spill());
        self.homes[self.now] = Some(home);
        self.address(home)
    }

    /// Ends the current instruction, and frees what it was the last to use.
    pub(super) fn finish(&mut self, operands: &[Value]) {
        self.pinned.fill(false);
        for &value in operands {
            self.uses[value].pop();
            if self.uses[value].is_empty() {
                self.set_home(value, None);
                if let Some(number) = self.holder(value) {
                    self.occupants[number] = None;
                }
            }
        }
        self.now += 1;
    }

    pub(super) fn snapshot(&self) -> RegisterSnapshot {
        RegisterSnapshot {
            occupants: self.occupants.clone(),
            homes: self.homes.clone(),
            opened_at: self.now,
        }
    }

    /// Closes a block: its results go to memory, and older values back to where they were.
    pub(super) fn restore(&mut self, snapshot: &RegisterSnapshot) {
        let live = |uses: &[Vec<usize>], value: Value| !uses[value].is_empty();
        for number in 0..self.occupants.len() {
            if self.occupants[number] != snapshot.occupants[number] {
                self.evict(number);
            }
        }
        for (number, &occupant) in snapshot.occupants.iter().enumerate() {
            let Some(value) = occupant.filter(|&value| live(&self.uses, value)) else { continue };
            if self.occupants[number].is_none() {
                let memory = Operand::Memory(self.in_memory(value));
                self.assembler.two(MOVE, self.assembler.vector_register(number), memory);
                self.occupants[number] = occupant;
            }
        }
        for value in 0..snapshot.opened_at {
            if snapshot.homes[value].is_none() {
                self.set_home(value, None);
            }
        }
    }
}
