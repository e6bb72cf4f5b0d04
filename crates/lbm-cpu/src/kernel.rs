//! A program made ready to run over arrays, and the convention by which it is called.

use std::ops::Range;

use lbm_kernel::layout::TILE;
use lbm_kernel::program::Program;
use lbm_kernel::{BackendError, Precision, Stage};

use crate::InstructionSet;
use crate::interpreter::Interpreter;
use crate::memory::Array;
use crate::real::Real;

/// Kernels work on multiples of this many lanes: one vector of the widest kind.
pub(crate) const LANE_MULTIPLE: usize = 16;

/// The bytes that each uniform fills in the table, by repetition: one vector of the widest kind.
pub(crate) const UNIFORM_BYTES: usize = 64;

/// The constants that the table holds before the program's uniforms.
#[derive(Clone, Copy)]
#[cfg_attr(not(target_arch = "x86_64"), allow(dead_code))]
pub(crate) enum Constant {
    SignBit,
    AllButSignBit,
    AllBits,
}

pub(crate) const CONSTANT_COUNT: usize = 3;

/// How a kernel finds the lanes of a stream.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Access {
    /// One after another from `data`, in a buffer.
    Contiguous,
    /// The same in a large array, so the values further on are fetched into the cache meanwhile.
    InPlace,
    /// In a buffer, or in place if no port is cut; meanwhile as many values from `side` are fetched.
    Unpacked,
    /// At the `u32` indices that `side` lists. For inputs only.
    Gathered,
    /// The open ports of a sparse tile from `data`, and the cut ones from `side`. Only AVX2 code can
    /// do this, with the stream's `Windows`, which are stacked below the workspace.
    Windowed,
}

/// The bytes that each stream has below the workspace.
pub(crate) const WINDOWS_BYTES: usize = 3 * TILE / 4;

/// Where lane 0 of one input or output is, or would be. See also [`Wiring::is_half`].
#[repr(C)]
#[derive(Clone, Copy)]
pub(crate) struct Stream<T> {
    pub(crate) data: *mut T,
    pub(crate) side: *const u8,
}

impl<T> Stream<T> {
    /// The lanes from `first` on are at `data`.
    #[inline]
    pub(crate) fn new<V>(first: usize, data: *mut V) -> Self {
        Self { data: data.wrapping_sub(first).cast(), side: std::ptr::null() }
    }

    /// The same, while the tile after the one at `stored` is fetched.
    #[inline]
    pub(crate) fn unpacked<V>(first: usize, data: *mut V, stored: *mut V) -> Self {
        let side = stored.wrapping_add(TILE).wrapping_sub(first).cast();
        Self { side, ..Self::new(first, data) }
    }
}

/// Which stream each input and output of a program uses. An input and an output may share one.
#[derive(Clone, Debug, Default)]
pub(crate) struct Wiring {
    pub(crate) access: Vec<Access>,
    /// For each stream, whether its values are `f16`, not of the type of the arithmetic.
    pub(crate) is_half: Vec<bool>,
    pub(crate) inputs: Vec<usize>,
    pub(crate) outputs: Vec<usize>,
}

/// The program of a stage. With populations in 16 bits, it does their scaling too.
pub(crate) fn lower(stage: &Stage, is_half: bool) -> Program {
    match is_half {
        true => Program::new(&stage.with_ports_times(Precision::F16_SCALE)),
        false => Program::new(stage),
    }
}

enum Code {
    #[cfg(target_arch = "x86_64")]
    Generated(crate::x86::Executable),
    Interpreted(Interpreter),
}

pub(crate) struct Kernel<T> {
    program: Program,
    code: Code,
    scalars: Vec<f64>,
    uniforms: Array<T>,
}

impl<T: Real> Kernel<T> {
    const REPEATS: usize = UNIFORM_BYTES / size_of::<T>();

    pub(crate) fn new(
        program: Program,
        wiring: Wiring,
        instruction_set: InstructionSet,
    ) -> Result<Self, BackendError> {
        let code = match instruction_set {
            #[cfg(target_arch = "x86_64")]
            InstructionSet::Avx512 | InstructionSet::Avx2 => Code::Generated(
                crate::x86::Executable::new(&program, &wiring, instruction_set, size_of::<T>())?,
            ),
            _ => Code::Interpreted(Interpreter::new(&program, wiring)),
        };
        let uniforms = Array::zeroed((CONSTANT_COUNT + program.uniforms().len()) * Self::REPEATS)?;
        let scalars = Vec::with_capacity(program.scalars().len());
        let mut kernel = Self { program, code, scalars, uniforms };
        kernel.fill(Constant::SignBit as usize, T::SIGN_BIT);
        kernel.fill(Constant::AllButSignBit as usize, T::ALL_BUT_SIGN_BIT);
        kernel.fill(Constant::AllBits as usize, T::ALL_BITS);
        Ok(kernel)
    }

    fn fill(&mut self, entry: usize, value: T) {
        for index in entry * Self::REPEATS..(entry + 1) * Self::REPEATS {
            // SAFETY: `&mut self` keeps every other thread out.
            unsafe { self.uniforms.set(index, value) };
        }
    }

    /// Recomputes the uniforms. Truth is all bits set, which is also not 0.
    pub(crate) fn set_parameters(&mut self, parameters: &[f64]) {
        let program = &self.program;
        if !self.scalars.is_empty() && !program.uses_parameters() {
            return;
        }
        program.evaluate_scalars(parameters, &mut self.scalars);
        for entry in 0..self.program.uniforms().len() {
            let scalar = self.program.uniforms()[entry];
            let value = self.scalars[scalar];
            let is_true = self.program.scalar_is_truth(scalar) && value != 0.0;
            self.fill(CONSTANT_COUNT + entry, if is_true { T::ALL_BITS } else { T::narrow(value) });
        }
    }

    pub(crate) fn program(&self) -> &Program {
        &self.program
    }

    /// The values of workspace that [`Self::run`] needs.
    pub(crate) fn workspace(&self) -> usize {
        match &self.code {
            #[cfg(target_arch = "x86_64")]
            Code::Generated(code) => code.workspace_bytes() / size_of::<T>(),
            Code::Interpreted(interpreter) => interpreter.workspace(),
        }
    }

    /// # Safety
    /// `lanes` is not empty, and its ends are multiples of [`LANE_MULTIPLE`]. Each stream is valid
    /// for them as its [`Access`] says, and no other thread writes what it reads or uses what it
    /// writes. `workspace` is this thread's own, of [`Self::workspace`] values.
    #[inline]
    pub(crate) unsafe fn run(&self, streams: &[Stream<T>], lanes: Range<usize>, workspace: *mut T) {
        let uniforms = self.uniforms.at(0);
        // SAFETY: both have the contract of this function.
        unsafe {
            match &self.code {
                #[cfg(target_arch = "x86_64")]
                Code::Generated(code) => code.call(streams, uniforms, lanes, workspace),
                Code::Interpreted(code) => code.run(streams, uniforms, lanes, workspace),
            }
        }
    }
}
