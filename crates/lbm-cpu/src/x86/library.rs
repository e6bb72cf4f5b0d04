//! The functions that have no instruction. Generated code calls out for them, lane by lane.

use lbm_kernel::program::{Binary, Unary};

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
    for lane in 0..lanes {
        // SAFETY: the caller's promise.
        unsafe {
            let (a, b) = (a.add(lane).read().widen(), b.add(lane).read().widen());
            let value =
                FUNCTIONS.get(number).map_or_else(|| Binary::Pow.apply(a, b), |f| f.apply(a));
            out.add(lane).write(T::narrow(value));
        }
    }
}
