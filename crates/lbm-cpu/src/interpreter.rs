//! Runs a program instruction by instruction over a block of lanes.

use std::ops::Range;
use std::slice;

use half::f16;
use half::slice::HalfFloatSliceExt;
use lbm_kernel::program::{Binary, Instruction, Unary};

use crate::abi::{CONSTANT_COUNT, Stream, StreamAccess, StreamWiring, UNIFORM_BYTES};
use crate::listing::Listing;
use crate::listing::Operation::{self, Basic};
use crate::real::Real;

/// Lanes per block: enough to hide the dispatch, few enough for all live values to stay in cache.
const BLOCK: usize = 128;

pub(crate) struct Interpreter {
    instructions: Vec<Operation>,
    /// The workspace row of each value. It differs from those of the value's operands.
    rows: Vec<usize>,
    row_count: usize,
    /// For an `Enter`, the index of its `Leave`.
    block_ends: Vec<usize>,
    wiring: StreamWiring,
}

impl Interpreter {
    pub(crate) fn new(listing: &Listing, wiring: StreamWiring) -> Self {
        let instructions = listing.operations.clone();
        let mut last_use: Vec<usize> = (0..instructions.len()).collect();
        for (user, instruction) in instructions.iter().enumerate() {
            instruction.operands().into_iter().for_each(|value| last_use[value] = user);
        }
        let (mut rows, mut free, mut row_count) = (Vec::new(), Vec::new(), 0);
        let (mut block_ends, mut open_blocks) = (vec![0; instructions.len()], Vec::new());
        for (index, instruction) in instructions.iter().enumerate() {
            rows.push(free.pop().unwrap_or_else(|| {
                row_count += 1;
                row_count - 1
            }));
            for value in instruction.operands().into_iter().chain([index]) {
                if last_use[value] == index && !free.contains(&rows[value]) {
                    free.push(rows[value]);
                }
            }
            match instruction {
                Basic(Instruction::Enter(_)) => open_blocks.push(index),
                Basic(Instruction::Leave) => {
                    block_ends[open_blocks.pop().expect("blocks nest")] = index;
                }
                _ => {}
            }
        }
        Self { instructions, rows, row_count, block_ends, wiring }
    }

    pub(crate) fn workspace(&self) -> usize {
        self.row_count * BLOCK
    }

    /// `is_subnormal` has a flag for each lane, which is set if a value there was, or nearly.
    ///
    /// # Safety
    /// As for [`crate::kernel::Kernel::run`].
    pub(crate) unsafe fn run<T: Real>(
        &self,
        streams: &[Stream<T>],
        uniforms: *const T,
        lanes: Range<usize>,
        workspace: *mut T,
        is_subnormal: Option<&mut [bool]>,
    ) {
        // Without this, each fused multiply-add would be a library call.
        #[cfg(target_arch = "x86_64")]
        if crate::InstructionSet::Avx2.is_available() {
            #[target_feature(enable = "avx2,fma")]
            fn with_vectors(work: impl FnOnce()) {
                work();
            }
            // SAFETY: the features were just detected; the rest is the caller's promise.
            return unsafe {
                with_vectors(
                    #[inline(always)]
                    || self.run_blocks(streams, uniforms, lanes, workspace, is_subnormal),
                )
            };
        }
        // SAFETY: the caller's promise.
        unsafe { self.run_blocks(streams, uniforms, lanes, workspace, is_subnormal) }
    }

    #[inline(always)]
    unsafe fn run_blocks<T: Real>(
        &self,
        streams: &[Stream<T>],
        uniforms: *const T,
        lanes: Range<usize>,
        workspace: *mut T,
        mut is_subnormal: Option<&mut [bool]>,
    ) {
        for first in lanes.clone().step_by(BLOCK) {
            let count = BLOCK.min(lanes.end - first);
            let row = |value: usize| workspace.wrapping_add(self.rows[value] * BLOCK);
            // SAFETY: rows lie in the workspace, and an operand's is not the one being written.
            let of = |value: usize| unsafe { slice::from_raw_parts(row(value), count) };
            let mut index = 0;
            while let Some(&instruction) = self.instructions.get(index) {
                // SAFETY: as above.
                let out = unsafe { slice::from_raw_parts_mut(row(index), count) };
                match instruction {
                    Basic(Instruction::Uniform(entry)) => {
                        let at = (CONSTANT_COUNT + entry) * UNIFORM_BYTES;
                        // SAFETY: the table has an entry for each uniform.
                        out.fill(unsafe { uniforms.byte_add(at).read() });
                    }
                    // SAFETY: the stream is valid for these lanes.
                    Basic(Instruction::Load(input)) => unsafe {
                        self.load(streams, self.wiring.inputs[input], first, out);
                    },
                    // SAFETY: the stream is valid for these lanes.
                    Basic(Instruction::Store(output, value)) => unsafe {
                        self.store(streams, self.wiring.outputs[output], first, of(value));
                    },
                    Basic(Instruction::Unary(operation, a)) => unary(operation, of(a), out),
                    Basic(Instruction::Binary(operation, a, b)) => {
                        binary(operation, of(a), of(b), out)
                    }
                    Basic(Instruction::MulAdd { a, b, addend, negate_product, negate_addend }) => {
                        let signed = |negate, value: T| if negate { -value } else { value };
                        for (out, ((&a, &b), &c)) in
                            out.iter_mut().zip(of(a).iter().zip(of(b)).zip(of(addend)))
                        {
                            *out = signed(negate_product, a).mul_add(b, signed(negate_addend, c));
                        }
                    }
                    Basic(Instruction::Select(test, a, b)) => {
                        for (out, ((&a, &b), &test)) in
                            out.iter_mut().zip(of(a).iter().zip(of(b)).zip(of(test)))
                        {
                            *out = if test.widen() != 0.0 { a } else { b };
                        }
                    }
                    Basic(Instruction::Enter(test)) => {
                        if of(test).iter().all(|test| test.widen() == 0.0) {
                            index = self.block_ends[index];
                        }
                    }
                    Basic(Instruction::Leave) => {}
                    Operation::Exponent(a, carrier) => {
                        for (out, (a, &carrier)) in
                            out.iter_mut().zip(of(a).iter().zip(of(carrier)))
                        {
                            *out = a.exponent_in(carrier);
                        }
                    }
                    Operation::PowerOfTwo(a) => {
                        out.iter_mut().zip(of(a)).for_each(|(out, a)| *out = a.power_of_two());
                    }
                }
                if let Some(flags) = is_subnormal.as_mut().filter(|_| instruction.has_result()) {
                    for (flag, value) in flags[first..].iter_mut().zip(&*out) {
                        let size = value.widen().abs();
                        *flag |= (size > 0.0) & (size <= T::MIN_POSITIVE.widen());
                    }
                }
                index += 1;
            }
        }
    }

    #[inline(always)]
    unsafe fn load<T: Real>(
        &self,
        streams: &[Stream<T>],
        stream: usize,
        first: usize,
        out: &mut [T],
    ) {
        let (Stream { data, side }, count) = (streams[stream], out.len());
        // SAFETY: the caller's stream is valid for `count` lanes from `first`.
        unsafe {
            if self.wiring.is_half[stream] {
                let scaled = &mut [0.0; BLOCK][..count];
                slice::from_raw_parts(data.cast::<f16>().wrapping_add(first), count)
                    .convert_to_f32_slice(scaled);
                for (out, &scaled) in out.iter_mut().zip(&*scaled) {
                    *out = T::narrow(scaled.into());
                }
            } else if let StreamAccess::Gathered(_) = self.wiring.access[stream] {
                for (out, lane) in out.iter_mut().zip(first..) {
                    *out = data.add(self.wiring.site_format.site(side.cast(), lane)).read();
                }
            } else {
                data.wrapping_add(first).copy_to_nonoverlapping(out.as_mut_ptr(), count);
            }
        }
    }

    #[inline(always)]
    unsafe fn store<T: Real>(
        &self,
        streams: &[Stream<T>],
        stream: usize,
        first: usize,
        values: &[T],
    ) {
        let (data, count) = (streams[stream].data, values.len());
        // SAFETY: the caller's stream is valid for `count` lanes from `first`, and this thread's.
        unsafe {
            if self.wiring.is_half[stream] {
                let scaled = &mut [0.0; BLOCK][..count];
                for (scaled, value) in scaled.iter_mut().zip(values) {
                    *scaled = value.widen() as f32;
                }
                slice::from_raw_parts_mut(data.cast::<f16>().wrapping_add(first), count)
                    .convert_from_f32_slice(scaled);
            } else {
                data.wrapping_add(first).copy_from_nonoverlapping(values.as_ptr(), count);
            }
        }
    }
}

/// Repeats `$body` for each listed operation, so that each loop is compiled for one and vectorised.
macro_rules! specialised {
    ($operation:ident in $kind:ident { $($name:ident)* } $body:block) => {
        match $operation {
            $($kind::$name => {
                let $operation = $kind::$name;
                $body
            })*
            _ => $body,
        }
    };
}

// Rounding an f64 sum, product, quotient or root of f32 values gives exactly the f32 result.
#[inline(always)]
fn unary<T: Real>(operation: Unary, a: &[T], out: &mut [T]) {
    specialised!(operation in Unary { Neg Abs Sqrt } {
        for (out, a) in out.iter_mut().zip(a) {
            *out = T::narrow(operation.apply(a.widen()));
        }
    });
}

#[inline(always)]
fn binary<T: Real>(operation: Binary, a: &[T], b: &[T], out: &mut [T]) {
    specialised!(operation in Binary { Add Sub Mul Div Min Max Less } {
        for (out, (a, b)) in out.iter_mut().zip(a.iter().zip(b)) {
            *out = T::narrow(operation.apply(a.widen(), b.widen()));
        }
    });
}
