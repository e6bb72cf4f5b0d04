//! Generates AVX2 and AVX-512 machine code for a program.

mod assembler;
mod generate;
mod half_packing;
mod library;
mod packing;
mod registers;
mod streams;
mod windows;

use std::ops::Range;

pub(crate) use half_packing::{pack_halves, unpack_halves};
use iced_x86::{Decoder, DecoderOptions, Formatter, IntelFormatter};
use lbm_kernel::program::Program;
use lbm_kernel::{BackendError, Precision, Source, Stage};
use memmap2::{Mmap, MmapMut};
pub(crate) use packing::{pack_avx512, unpack_avx512};
pub(crate) use windows::Windows;

use crate::InstructionSet;
use crate::abi::{Stream, StreamAccess, StreamWiring, lower};
use crate::real::Real;

/// Machine code in executable memory.
pub(crate) struct Executable {
    code: Mmap,
    workspace_bytes: usize,
}

impl Executable {
    pub(crate) fn new(
        program: &Program,
        wiring: &StreamWiring,
        instruction_set: InstructionSet,
        value_bytes: usize,
    ) -> Result<Self, BackendError> {
        let (bytes, workspace_bytes) =
            generate::generate(program, wiring, instruction_set, value_bytes);
        let install = || {
            let mut map = MmapMut::map_anon(bytes.len())?;
            map.copy_from_slice(&bytes);
            map.make_exec()
        };
        let code = install().map_err(|error| {
            BackendError::Unsupported(format!(
                "the system refuses to run generated code ({error}); the interpreter needs none"
            ))
        })?;
        Ok(Self { code, workspace_bytes })
    }

    pub(crate) fn workspace_bytes(&self) -> usize {
        self.workspace_bytes
    }

    /// # Safety
    /// As for [`crate::kernel::Kernel::run`]; `T` has the size that the code was generated for.
    #[inline]
    pub(crate) unsafe fn call<T: Real>(
        &self,
        streams: &[Stream<T>],
        uniforms: *const T,
        lanes: Range<usize>,
        workspace: *mut T,
    ) {
        type EntryPoint<T> = unsafe extern "sysv64" fn(
            *const Stream<T>,
            *const T,
            usize,
            *mut T,
            library::Call<T>,
            usize,
        );
        // SAFETY: the code was generated with this signature, for an instruction set that `Cpu::new`
        // found, and touches only what the caller vouches for.
        unsafe {
            let entry: EntryPoint<T> = std::mem::transmute(self.code.as_ptr());
            entry(streams.as_ptr(), uniforms, lanes.end, workspace, library::apply, lanes.start);
        }
    }
}

/// The code that a bulk stage gets in the dense layout, one instruction per line. The processor
/// need not be able to run it. `None` for the interpreter.
pub fn disassemble(
    stage: &Stage,
    instruction_set: InstructionSet,
    precision: Precision,
) -> Option<String> {
    if instruction_set == InstructionSet::Interpreter {
        return None;
    }
    let program = lower(stage, precision == Precision::F16);
    let (inputs, outputs) = (program.inputs().len(), program.outputs().len());
    let written = program.outputs().iter().map(|target| target.source());
    let sources = program.inputs().iter().copied().map(Some).chain(written);
    let is_half =
        |source| precision == Precision::F16 && matches!(source, Some(Source::Port { .. }));
    let mut wiring = StreamWiring {
        is_half: sources.map(is_half).collect(),
        access: [vec![StreamAccess::InPlace; inputs], vec![StreamAccess::Contiguous; outputs]]
            .concat(),
        inputs: (0..inputs).collect(),
        outputs: (inputs..inputs + outputs).collect(),
    };
    // A port that is read and written has one stream.
    for (stream, target) in wiring.outputs.iter_mut().zip(program.outputs()) {
        let is_same =
            |it: &Source| matches!(it, Source::Port { .. }) && Some(*it) == target.source();
        *stream = program.inputs().iter().position(is_same).unwrap_or(*stream);
    }
    let (bytes, _) =
        generate::generate(&program, &wiring, instruction_set, precision.arithmetic_bytes());
    let (mut text, mut formatter) = (String::new(), IntelFormatter::new());
    for instruction in Decoder::new(64, &bytes, DecoderOptions::NONE) {
        formatter.format(&instruction, &mut text);
        text.push('\n');
    }
    Some(text)
}
