//! Linear-scan allocation of vector registers. When none is free, the value needed last gives way.

use lbm_kernel::program::Value;

use crate::listing::Operation;

/// What the allocator needs of an assembler.
pub(crate) trait Machine {
    type Register: Copy;
    type Address: Copy;

    fn register_count(&self) -> usize;
    fn vector_bytes(&self) -> usize;
    fn vector_register(&self, number: usize) -> Self::Register;
    fn number_of(register: Self::Register) -> usize;
    fn address(&self, home: Home) -> Self::Address;
    fn store(&mut self, to: Self::Address, from: Self::Register);
    fn load(&mut self, to: Self::Register, from: Self::Address);
    /// Whether a value that is used often is better loaded once than used from memory.
    fn loads_ahead(&self) -> bool;
}

/// Where an instruction finds a value.
#[derive(Clone, Copy)]
pub(crate) enum Operand<Register, Address> {
    Register(Register),
    Memory(Address),
}

/// A copy of a value in memory.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Home {
    /// This entry of the table of uniforms.
    Table(usize),
    /// This vector of the workspace.
    Spill(usize),
}

/// Where everything was when a block opened. The code after it must find things there, whether
/// the block ran or not.
pub(crate) struct RegisterSnapshot {
    occupants: Vec<Option<Value>>,
    homes: Vec<Option<Home>>,
    opened_at: usize,
}

pub(crate) struct Registers<M> {
    pub(crate) assembler: M,
    /// The instructions that still use each value, the next one last.
    uses: Vec<Vec<usize>>,
    occupants: Vec<Option<Value>>,
    /// Registers that the current instruction needs.
    pinned: Vec<bool>,
    reserved: Option<usize>,
    homes: Vec<Option<Home>>,
    spills_taken: Vec<bool>,
    now: usize,
}

impl<M: Machine> Registers<M> {
    pub(crate) fn new(assembler: M, code: &[Operation]) -> Self {
        let mut uses = vec![Vec::new(); code.len()];
        for (user, instruction) in code.iter().enumerate().rev() {
            instruction.operands().into_iter().for_each(|value| uses[value].push(user));
        }
        let count = assembler.register_count();
        Self {
            assembler,
            uses,
            occupants: vec![None; count],
            pinned: vec![false; count],
            reserved: None,
            homes: vec![None; code.len()],
            spills_taken: Vec::new(),
            now: 0,
        }
    }

    pub(crate) fn workspace_bytes(&self) -> usize {
        self.spills_taken.len() * self.assembler.vector_bytes()
    }

    /// Keeps a register out of the allocation for good.
    #[cfg(target_arch = "x86_64")]
    pub(crate) fn reserve(&mut self, number: usize) {
        self.reserved = Some(number);
        self.pinned[number] = true;
    }

    fn holder(&self, value: Value) -> Option<usize> {
        self.occupants.iter().position(|&occupant| occupant == Some(value))
    }

    #[cfg(target_arch = "x86_64")]
    pub(crate) fn is_in_register(&self, value: Value) -> bool {
        self.holder(value).is_some()
    }

    /// Whether the current instruction is the last to use the value.
    pub(crate) fn dies(&self, value: Value) -> bool {
        self.uses[value].first().is_none_or(|&last| last <= self.now)
    }

    /// A register for the current instruction alone.
    pub(crate) fn scratch(&mut self) -> M::Register {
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
    pub(crate) fn evict_all(&mut self) {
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
    pub(crate) fn in_memory(&mut self, value: Value) -> M::Address {
        if let Some(home) = self.homes[value] {
            return self.assembler.address(home);
        }
        let home = self.free_spill();
        self.homes[value] = Some(home);
        let number = self.holder(value).expect("a live value is somewhere");
        self.assembler.store(self.assembler.address(home), self.assembler.vector_register(number));
        self.assembler.address(home)
    }

    /// The value wherever it is.
    pub(crate) fn operand(&mut self, value: Value) -> Operand<M::Register, M::Address> {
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
    pub(crate) fn in_register(&mut self, value: Value) -> M::Register {
        match self.operand(value) {
            Operand::Register(register) => register,
            Operand::Memory(_) => self.load(value),
        }
    }

    fn load(&mut self, value: Value) -> M::Register {
        let (from, register) = (self.in_memory(value), self.scratch());
        self.assembler.load(register, from);
        self.occupants[M::number_of(register)] = Some(value);
        register
    }

    /// Whether a value in memory is needed often enough for one of several idle registers.
    fn is_worth_loading(&self, value: Value) -> bool {
        let idle = (0..self.occupants.len())
            .filter(|&it| self.occupants[it].is_none() && !self.pinned[it])
            .count();
        self.assembler.loads_ahead() && self.uses[value].len() >= 3 && idle >= 2
    }

    /// A register for the result: that of a pinned operand which dies here, or else a free one.
    pub(crate) fn result(&mut self) -> M::Register {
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
    pub(crate) fn result_in(&mut self, register: M::Register) {
        self.occupants[M::number_of(register)] = Some(self.now);
    }

    /// Gives the current instruction's result a place in memory alone.
    pub(crate) fn result_at(&mut self, home: Option<Home>) -> M::Address {
        let home = home.unwrap_or_else(|| self.free_spill());
        self.homes[self.now] = Some(home);
        self.assembler.address(home)
    }

    /// Ends the current instruction, and frees what it was the last to use.
    pub(crate) fn finish(&mut self, operands: &[Value]) {
        self.pinned.fill(false);
        self.reserved.into_iter().for_each(|number| self.pinned[number] = true);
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

    pub(crate) fn snapshot(&self) -> RegisterSnapshot {
        RegisterSnapshot {
            occupants: self.occupants.clone(),
            homes: self.homes.clone(),
            opened_at: self.now,
        }
    }

    /// Closes a block: its results go to memory, and older values back to where they were.
    pub(crate) fn restore(&mut self, snapshot: &RegisterSnapshot) {
        let live = |uses: &[Vec<usize>], value: Value| !uses[value].is_empty();
        for number in 0..self.occupants.len() {
            if self.occupants[number] != snapshot.occupants[number] {
                self.evict(number);
            }
        }
        for (number, &occupant) in snapshot.occupants.iter().enumerate() {
            let Some(value) = occupant.filter(|&value| live(&self.uses, value)) else { continue };
            if self.occupants[number].is_none() {
                let memory = self.in_memory(value);
                self.assembler.load(self.assembler.vector_register(number), memory);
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
