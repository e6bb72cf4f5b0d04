//! The functions that have no instruction. Generated code calls out for them, lane by lane.

use lbm_kernel::program::{Binary, Instruction, Unary};

use crate::real::Real;

const FUNCTIONS: [Unary; 5] = [Unary::Sin, Unary::Cos, Unary::Exp, Unary::Ln, Unary::Tanh];

/// The number by which generated code asks for a power.
pub(super) const POWER: usize = FUNCTIONS.len();

/// The number by which generated code asks for a function.
pub(super) fn number(function: Unary) -> usize {
    FUNCTIONS.iter().position(|&known| known == function).expect("the others are instructions")
}

pub(super) type Call<T> = unsafe extern "sysv64" fn(*mut T, *const T, *const T, usize, usize);

/// # Safety
/// Each pointer is valid for `lanes` values.
pub(super) unsafe extern "sysv64" fn apply<T: Real>(
    out: *mut T,
    a: *const T,
    b: *const T,
    lanes: usize,
    number: usize,
) {
    // A formula of y, z or time has one value for a whole row.
    let mut last = None;
    for lane in 0..lanes {
        // SAFETY: the caller's promise.
        let (a, b) = unsafe { (a.add(lane).read().widen(), b.add(lane).read().widen()) };
        let arguments = [a, b].map(f64::to_bits);
        let value = match last {
            Some((known, value)) if known == arguments => value,
            _ => FUNCTIONS.get(number).map_or_else(|| Binary::Pow.apply(a, b), |f| f.apply(a)),
        };
        last = Some((arguments, value));
        // SAFETY: the caller's promise.
        unsafe { out.add(lane).write(T::narrow(value)) };
    }
}

/// Whether an instruction needs one of the functions.
pub(super) fn is_call(instruction: &Instruction) -> bool {
    match instruction {
        Instruction::Unary(operation, _) => FUNCTIONS.contains(operation),
        other => matches!(other, Instruction::Binary(Binary::Pow, ..)),
    }
}
