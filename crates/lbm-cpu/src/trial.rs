//! Runs new machine code on one tile of made-up values, against the interpreter. No test can meet
//! every processor, and a wrong instruction would give a wrong flow without any other sign.

use std::array::from_fn;

use lbm_kernel::BackendError;
use lbm_kernel::layout::{TILE, TileMask};

use crate::abi::{Stream, StreamAccess, StreamWiring, WINDOWS_BYTES};
use crate::interpreter::Interpreter;
use crate::kernel::Kernel;
use crate::listing::Listing;
use crate::packing::{Packed, Staging};
use crate::real::Real;
use crate::site_table::SiteTable;
use crate::stored::StoredFloat;

/// The stretches of a field that gathers read from. Some vectors need more than their windows hold.
const STRETCHES: usize = 5;
/// Streams start at this many places among the made-up values.
const STARTS: usize = 251;
/// More than any window reaches beyond its ports.
const MARGIN: usize = 16;

/// SplitMix64's finaliser (Steele, Lea and Flood 2014).
fn scrambled(seed: usize) -> u64 {
    let mix = |bits: u64, shift: u32, factor: u64| (bits ^ bits >> shift).wrapping_mul(factor);
    let bits = (seed as u64 + 1).wrapping_mul(0x9e37_79b9_7f4a_7c15);
    mix(mix(mix(bits, 30, 0xbf58_476d_1ce4_e5b9), 27, 0x94d0_49bb_1331_11eb), 31, 1)
}

/// From −¼ to 2¼, with some whole numbers, which schemes use as flags.
fn made_up(place: usize) -> f64 {
    let value = (scrambled(place) >> 11) as f64 / (1_u64 << 53) as f64 * 2.5 - 0.25;
    if place % 64 < 20 { value.round() } else { value }
}

fn site(lane: usize) -> usize {
    lane % if lane < 3 * TILE / 4 { 3 } else { STRETCHES } * TILE + lane
}

/// The memory of one stream. A stream of ports holds values of the stored type.
struct Lanes<T> {
    interpreted: [T; TILE],
    generated: [T; TILE],
    packed: [T; 2 * (MARGIN + TILE) + MARGIN],
    is_cut: TileMask,
}

impl<T> Lanes<T> {
    fn ports<S>(&mut self) -> (Packed<'_, S>, *mut S) {
        let cut = self.packed.as_mut_ptr().cast::<S>().wrapping_add(MARGIN);
        let open = cut.wrapping_add(TILE + MARGIN);
        (
            Packed { open, cut, is_cut: &self.is_cut, count: TILE },
            self.generated.as_mut_ptr().cast(),
        )
    }
}

/// Whether a kernel gives the bits that the interpreter gives for a listing.
pub(crate) fn agrees<S: StoredFloat>(
    kernel: &Kernel<S::Real>,
    listing: &Listing,
    wiring: &StreamWiring,
) -> Result<bool, BackendError> {
    let (zero, count) = (S::Real::narrow(0.0), wiring.access.len());
    let field: Vec<S::Real> =
        (0..STARTS + STRETCHES * TILE + MARGIN).map(|it| S::Real::narrow(made_up(it))).collect();
    let field_of = |stream: usize| &field[stream * 37 % STARTS..];
    let table = SiteTable::new(wiring.site_format, 1, STRETCHES * TILE, |_, sites| {
        *sites = from_fn(|lane| site(lane) as u32);
    })?;
    let lanes_of = |stream: usize| {
        let mut values: [S::Real; TILE] = from_fn(|lane| field_of(stream)[site(lane)]);
        if wiring.is_half[stream] {
            let halves = values.map(|it| S::from_real(S::Real::narrow(it.widen() / 64.0)));
            // SAFETY: the halves take less room than the values.
            unsafe { values.as_mut_ptr().cast::<[S; TILE]>().write(halves) };
        }
        let is_cut = TileMask([0, scrambled(stream), u64::MAX, scrambled(stream + count)]);
        Lanes { interpreted: values, generated: values, packed: from_fn(|_| zero), is_cut }
    };
    let mut all: Vec<Lanes<S::Real>> = (0..count).map(lanes_of).collect();

    let plain = StreamWiring { access: vec![StreamAccess::Contiguous; count], ..wiring.clone() };
    let interpreter = Interpreter::new(listing, plain);
    let below = count * WINDOWS_BYTES / size_of::<S::Real>();
    let mut memory = vec![zero; below + kernel.workspace().max(interpreter.workspace())];
    let workspace = memory.as_mut_ptr().wrapping_add(below);
    let staging = |stream: usize, buffer: *mut S| Staging {
        access: wiring.access[stream],
        has_vectors: true,
        buffer,
        windows: workspace.wrapping_byte_sub((stream + 1) * WINDOWS_BYTES).cast(),
    };
    let mut is_subnormal = [false; TILE];
    // SAFETY: each stream has a tile of its own, or a table and a field for one, and its windows lie
    // below the workspace. The kernel was made for this wiring and this processor.
    unsafe {
        let streams: Vec<_> =
            all.iter_mut().map(|it| Stream::new(0, it.interpreted.as_mut_ptr())).collect();
        let watched = Some(&mut is_subnormal[..]);
        interpreter.run(&streams, kernel.uniforms(), 0..TILE, workspace, watched);

        let open = |(stream, lanes): (usize, &mut Lanes<S::Real>)| match wiring.access[stream] {
            StreamAccess::Gathered(_) => {
                Stream { data: field_of(stream).as_ptr().cast_mut(), side: table.start().cast() }
            }
            access if access.is_packed() => {
                let (ports, buffer) = lanes.ports::<S>();
                ports.pack(buffer, false);
                let is_read = wiring.inputs.contains(&stream);
                ports.stream(staging(stream, buffer), 0, is_read, || [MARGIN; 2])
            }
            _ => Stream::new(0, lanes.generated.as_mut_ptr()),
        };
        let streams: Vec<_> = all.iter_mut().enumerate().map(open).collect();
        kernel.run(&streams, 0..TILE, workspace);
        for &stream in wiring.outputs.iter().filter(|&&it| wiring.access[it].is_packed()) {
            let (ports, buffer) = all[stream].ports::<S>();
            ports.put_away(staging(stream, buffer), streams[stream]);
            ports.unpack(buffer, false);
        }
    }

    let is_same = |&stream: &usize| {
        let value = |values: &[S::Real; TILE], lane: usize| {
            // SAFETY: any bits are a half, and those take less room than the values.
            let half = || unsafe { values.as_ptr().cast::<S>().add(lane).read() }.to_real();
            if wiring.is_half[stream] { half() } else { values[lane] }.widen()
        };
        // Generated code takes subnormal numbers as zero.
        (0..TILE).filter(|&lane| !is_subnormal[lane]).all(|lane| {
            let [a, b] =
                [&all[stream].interpreted, &all[stream].generated].map(|it| value(it, lane));
            a == b || (a.is_nan() && b.is_nan())
        })
    };
    Ok(wiring.outputs.iter().all(is_same))
}

#[cfg(test)]
mod tests {
    use lbm_kernel::program::{Binary, Instruction, Program};
    use lbm_kernel::{Scheme, Stage};

    use super::*;
    use crate::InstructionSet;
    use crate::listing::Operation;

    #[test]
    fn code_with_one_wrong_instruction_is_found_out() {
        let (mut scheme, mut stage) = (Scheme::new(), Stage::bulk("limit"));
        let [from, to] = ["from", "to"].map(|name| scheme.field(name));
        // It shows in the lanes that hold exactly 1, and in no other.
        stage.set(to, from.at([1, 0, 0]).lt(1.0).select(2.0, 3.0));
        let program = Program::new(&stage);
        for instruction_set in InstructionSet::available() {
            let wiring = StreamWiring {
                access: vec![StreamAccess::Gathered([1, 0, 0]), StreamAccess::Contiguous],
                is_half: vec![false; 2],
                inputs: vec![0],
                outputs: vec![1],
                site_format: instruction_set.site_format(4),
            };
            let [right, mut wrong] = [(); 2].map(|()| Listing::new(&program, &wiring, 4));
            for operation in &mut wrong.operations {
                if let Operation::Basic(Instruction::Binary(test @ Binary::Less, ..)) = operation {
                    *test = Binary::LessOrEqual;
                }
            }
            let passes = |listing: &Listing| {
                let mut kernel =
                    Kernel::new(program.clone(), listing, &wiring, instruction_set).unwrap();
                kernel.set_parameters(scheme.parameters());
                agrees::<f32>(&kernel, &right, &wiring).unwrap()
            };
            assert!(passes(&right) && !passes(&wrong), "{instruction_set}");
        }
    }
}
