//! The convention by which a compiled program is called, be it generated code or the interpreter.

use lbm_kernel::layout::TILE;
use lbm_kernel::program::Program;
use lbm_kernel::{Offset, Precision, Stage};

use crate::site_table::SiteFormat;

/// Kernels work on multiples of this many lanes: one vector of the widest kind.
pub(crate) const LANE_MULTIPLE: usize = 16;

/// The bytes that each uniform fills in the table, by repetition: one vector of the widest kind.
pub(crate) const UNIFORM_BYTES: usize = 64;

/// The constants that the table holds before the program's uniforms.
#[derive(Clone, Copy)]
pub(crate) enum Constant {
    SignBit,
    AllButSignBit,
    AllBits,
}

pub(crate) const CONSTANT_COUNT: usize = 3;

/// How a kernel finds the lanes of a stream.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum StreamAccess {
    /// One after another from `data`, in a buffer.
    Contiguous,
    /// One after another in a large array, whose later values are fetched into the cache meanwhile.
    InPlace,
    /// In a buffer, or in place if no port is cut; meanwhile as many values from `side` are fetched.
    Unpacked,
    /// At the sites of this neighbour, whose table starts at `side`. For inputs only.
    Gathered(Offset),
    /// The open ports of a sparse tile from `data`, and the cut ones from `side`. Only AVX2 code can
    /// do this, with the stream's `Windows`, which are stacked below the workspace.
    Windowed,
    /// The same for AVX-512, which touches no other port. `side` is less the tile's first lane.
    Expanded,
}

impl StreamAccess {
    /// Whether it serves the packed ports of the sparse layout.
    pub(crate) fn is_packed(self) -> bool {
        matches!(self, Self::Unpacked | Self::Windowed | Self::Expanded)
    }
}

/// The bytes that each stream has below the workspace.
pub(crate) const WINDOWS_BYTES: usize = 3 * TILE / 4;

/// Where lane 0 of one input or output is, or would be. See also [`StreamWiring::is_half`].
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

    /// The lanes from `first` on are at `data`, and the tile after the one at `stored` is fetched.
    #[inline]
    pub(crate) fn unpacked<V>(first: usize, data: *mut V, stored: *mut V) -> Self {
        let side = stored.wrapping_add(TILE).wrapping_sub(first).cast();
        Self { side, ..Self::new(first, data) }
    }
}

/// Which stream each input and output of a program uses. An input and an output may share one.
#[derive(Clone, Debug, Default)]
pub(crate) struct StreamWiring {
    pub(crate) access: Vec<StreamAccess>,
    /// For each stream, whether its values are `f16`, not of the type of the arithmetic.
    pub(crate) is_half: Vec<bool>,
    pub(crate) inputs: Vec<usize>,
    pub(crate) outputs: Vec<usize>,
    pub(crate) site_format: SiteFormat,
}

impl StreamWiring {
    /// That of a bulk stage in the dense layout, for code that is only looked at.
    #[cfg(any(test, target_arch = "x86_64"))]
    pub(crate) fn dense(program: &Program, has_halves: bool) -> Self {
        use lbm_kernel::Source;
        let (inputs, outputs) = (program.inputs().len(), program.outputs().len());
        let written = program.outputs().iter().map(|target| target.source());
        let sources = program.inputs().iter().copied().map(Some).chain(written);
        let is_half = |source| has_halves && matches!(source, Some(Source::Port { .. }));
        let mut wiring = Self {
            is_half: sources.map(is_half).collect(),
            access: [vec![StreamAccess::InPlace; inputs], vec![StreamAccess::Contiguous; outputs]]
                .concat(),
            inputs: (0..inputs).collect(),
            outputs: (inputs..inputs + outputs).collect(),
            site_format: SiteFormat::Listed,
        };
        // A port that is read and written has one stream.
        for (stream, target) in wiring.outputs.iter_mut().zip(program.outputs()) {
            let is_same =
                |it: &Source| matches!(it, Source::Port { .. }) && Some(*it) == target.source();
            *stream = program.inputs().iter().position(is_same).unwrap_or(*stream);
        }
        wiring
    }
}

/// The program of a stage. With populations in 16 bits, it does their scaling too.
pub(crate) fn lower(stage: &Stage, is_half: bool) -> Program {
    if is_half {
        Program::new(&stage.with_ports_times(Precision::F16_SCALE))
    } else {
        Program::new(stage)
    }
}
