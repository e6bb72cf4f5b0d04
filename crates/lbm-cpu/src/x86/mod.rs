//! Generates AVX2 and AVX-512 machine code for a program.

mod assembler;
mod generate;
mod neighbours;
mod ports;
mod streams;

pub(crate) use generate::generate;
use iced_x86::{Decoder, DecoderOptions, Formatter, IntelFormatter};
use lbm_kernel::{Precision, Stage};

use crate::InstructionSet;
use crate::abi::{StreamWiring, lower};
use crate::listing::Listing;

/// The code that a bulk stage gets in the dense layout, one instruction per line. The processor
/// need not be able to run it. `None` unless it is AVX-512 or AVX2.
pub fn disassemble(
    stage: &Stage,
    instruction_set: InstructionSet,
    precision: Precision,
) -> Option<String> {
    if !matches!(instruction_set, InstructionSet::Avx512 | InstructionSet::Avx2) {
        return None;
    }
    let program = lower(stage, precision == Precision::F16);
    let wiring = StreamWiring::dense(&program, precision == Precision::F16);
    let listing = Listing::new(&program, &wiring, precision.arithmetic_bytes());
    let (bytes, _) = generate(&listing, &wiring, instruction_set);
    let (mut text, mut formatter) = (String::new(), IntelFormatter::new());
    for instruction in Decoder::new(64, &bytes, DecoderOptions::NONE) {
        formatter.format(&instruction, &mut text);
        text.push('\n');
    }
    Some(text)
}
