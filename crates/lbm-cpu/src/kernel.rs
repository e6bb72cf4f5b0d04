//! A program made ready to run over arrays.

use std::ops::Range;

use lbm_kernel::BackendError;
use lbm_kernel::program::Program;

use crate::InstructionSet;
use crate::abi::{CONSTANT_COUNT, Constant, Stream, StreamWiring, UNIFORM_BYTES};
use crate::interpreter::Interpreter;
use crate::listing::Listing;
use crate::memory::SharedArray;
use crate::real::Real;

enum Code {
    #[cfg(any(target_arch = "x86_64", target_arch = "aarch64"))]
    Generated(crate::executable::Executable),
    Interpreted(Interpreter),
}

pub(crate) struct Kernel<T> {
    program: Program,
    code: Code,
    scalars: Vec<f64>,
    uniforms: SharedArray<T>,
}

impl<T: Real> Kernel<T> {
    const REPEATS: usize = UNIFORM_BYTES / size_of::<T>();

    pub(crate) fn new(
        program: Program,
        listing: &Listing,
        wiring: &StreamWiring,
        instruction_set: InstructionSet,
    ) -> Result<Self, BackendError> {
        let code = match instruction_set {
            #[cfg(any(target_arch = "x86_64", target_arch = "aarch64"))]
            InstructionSet::Avx512 | InstructionSet::Avx2 | InstructionSet::Neon => {
                Code::Generated(crate::executable::Executable::new(
                    listing,
                    wiring,
                    instruction_set,
                )?)
            }
            _ => Code::Interpreted(Interpreter::new(listing, wiring.clone())),
        };
        let first_constant = CONSTANT_COUNT + program.uniforms().len();
        let uniforms =
            SharedArray::zeroed((first_constant + listing.constants.len()) * Self::REPEATS)?;
        let scalars = Vec::with_capacity(program.scalars().len());
        let mut kernel = Self { program, code, scalars, uniforms };
        kernel.fill(Constant::SignBit as usize, T::SIGN_BIT);
        kernel.fill(Constant::AllButSignBit as usize, T::ALL_BUT_SIGN_BIT);
        kernel.fill(Constant::AllBits as usize, T::ALL_BITS);
        for (entry, &value) in (first_constant..).zip(&listing.constants) {
            kernel.fill(entry, T::narrow(value));
        }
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

    pub(crate) fn uniforms(&self) -> *const T {
        self.uniforms.at(0)
    }

    /// The values of workspace that [`Self::run`] needs.
    pub(crate) fn workspace(&self) -> usize {
        match &self.code {
            #[cfg(any(target_arch = "x86_64", target_arch = "aarch64"))]
            Code::Generated(code) => code.workspace_bytes() / size_of::<T>(),
            Code::Interpreted(interpreter) => interpreter.workspace(),
        }
    }

    /// # Safety
    /// `lanes` is not empty, and its ends are multiples of `LANE_MULTIPLE`. Each stream is valid
    /// for them as its `StreamAccess` says, and no other thread writes what it reads or uses what it
    /// writes. `workspace` is this thread's own, of [`Self::workspace`] values.
    #[inline]
    pub(crate) unsafe fn run(&self, streams: &[Stream<T>], lanes: Range<usize>, workspace: *mut T) {
        let uniforms = self.uniforms();
        // SAFETY: both have the contract of this function.
        unsafe {
            match &self.code {
                #[cfg(any(target_arch = "x86_64", target_arch = "aarch64"))]
                Code::Generated(code) => code.call(streams, uniforms, lanes, workspace),
                Code::Interpreted(code) => code.run(streams, uniforms, lanes, workspace, None),
            }
        }
    }
}
