//! The functions that have no instruction. Generated code calls out for them, lane by lane.

use lbm_kernel::program::{Binary, Unary};

use crate::real::Real;

const FUNCTIONS: [Unary; 5] = [Unary::Sin, Unary::Cos, Unary::Exp, Unary::Ln, Unary::Tanh];

/// The number by which generated code asks for a power.
pub(crate) const POWER: usize = FUNCTIONS.len();

/// The number by which generated code asks for a function.
pub(crate) fn number(function: Unary) -> usize {
    FUNCTIONS.iter().position(|&known| known == function).expect("the others are instructions")
}

/// The address of [`apply`] for values of this size, in the convention of generated code.
pub(crate) fn address(value_bytes: usize) -> u64 {
    macro_rules! in_convention {
        ($convention:literal) => {{
            unsafe extern $convention fn entry<T: Real>(
                out: *mut T,
                a: *const T,
                b: *const T,
                lanes: usize,
                number: usize,
            ) {
                // SAFETY: generated code passes vectors of its workspace or its uniforms.
                unsafe { apply(out, a, b, lanes, number) }
            }
            [entry::<f32> as *const (), entry::<f64> as *const ()]
        }};
    }
    #[cfg(target_arch = "x86_64")]
    let entries = in_convention!("sysv64");
    #[cfg(target_arch = "aarch64")]
    let entries = in_convention!("C");
    entries[value_bytes / 8].expose_provenance() as u64
}

/// # Safety
/// Each pointer is valid for `lanes` values.
unsafe fn apply<T: Real>(out: *mut T, a: *const T, b: *const T, lanes: usize, number: usize) {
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
