//! The text of one shader, and the buffers that it binds.

use lbm_kernel::Precision;
use lbm_kernel::program::Program;

use crate::storage::arena::{Arena, BufferRegion, ElementKind};

/// The bytes of the members of `Run` that are integers.
pub(crate) const RUN_INTEGER_BYTES: usize = 16;
/// The numbers that follow the integers in every `Run`.
pub(crate) const RUN_CONSTANTS: [f64; 3] = [0.0, 1.0, f64::INFINITY];

/// The threads of a workgroup that reduces.
pub(crate) const FOLD_THREADS: usize = 64;
/// The lanes that each thread of a reducing workgroup takes.
pub(crate) const LANES_PER_THREAD: usize = 16;

/// How a kernel's work is shared among workgroups.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum DispatchShape {
    /// A thread for each item, in workgroups of any size.
    Each,
    /// This many workgroups of [`FOLD_THREADS`].
    Groups(usize),
}

/// The scalars of a program that the host computes for each dispatch.
pub(crate) struct HostScalars {
    pub(crate) program: Program,
    pub(crate) indices: Vec<usize>,
}

/// One dispatch.
pub(crate) struct ShaderKernel {
    pub(crate) name: String,
    text: String,
    /// The buffers at bindings 1, 2, ...
    pub(crate) buffers: Vec<usize>,
    pub(crate) shape: DispatchShape,
    /// The lanes or entries.
    pub(crate) count: usize,
    pub(crate) scalars: Option<HostScalars>,
    /// The bytes that it reads and writes, each table and field counted once.
    pub(crate) bytes_moved: u64,
}

impl ShaderKernel {
    pub(crate) fn source(&self, workgroup: usize) -> String {
        let threads = if self.shape == DispatchShape::Each { workgroup } else { FOLD_THREADS };
        format!("{}\nconst WORKGROUP = {threads}u;\n", self.text)
    }
}

/// A kernel in the making.
#[derive(Default)]
pub(super) struct Module {
    buffers: Vec<(usize, ElementKind)>,
    parts: Vec<String>,
    pub(super) scalars: Option<HostScalars>,
    pub(super) bytes_moved: u64,
}

fn buffer_name(buffer: usize, element: ElementKind) -> String {
    match element {
        ElementKind::Population => format!("populations{buffer}"),
        ElementKind::Real => format!("values{buffer}"),
        ElementKind::Index => format!("tables{buffer}"),
    }
}

impl Module {
    /// Binds a buffer and gives its name.
    pub(super) fn bind(&mut self, arena: &Arena, buffer: usize) -> String {
        let bound = (buffer, arena.element(buffer));
        if !self.buffers.contains(&bound) {
            self.buffers.push(bound);
        }
        buffer_name(buffer, bound.1)
    }

    /// An element of an array.
    pub(super) fn at(&mut self, arena: &Arena, region: BufferRegion, index: &str) -> String {
        format!("{}[{}u + {index}]", self.bind(arena, region.buffer), region.start)
    }

    /// Adds declarations, unless it has them.
    pub(super) fn include(&mut self, text: impl Into<String>) {
        let text = text.into();
        if !self.parts.contains(&text) {
            self.parts.push(text);
        }
    }

    /// Declares `widen` and `narrow`, which convert populations that are stored as f16.
    pub(super) fn include_half(&mut self) {
        self.include(format!("const F16_SCALE = {:?};", Precision::F16_SCALE));
        self.include(skeleton!("half.wgsl"));
    }

    pub(super) fn finish(
        self,
        name: &str,
        precision: Precision,
        shape: DispatchShape,
        count: usize,
    ) -> ShaderKernel {
        let (enable, real, stored) = match precision {
            Precision::F16 => ("enable f16;\n", "f32", "f16"),
            Precision::F64 => ("enable wgpu_f64;\n", "f64", "f64"),
            _ => ("", "f32", "f32"),
        };
        let mut text = format!(
            "// {}\n{enable}\nalias real = {real};\nalias stored = {stored};\n\nstruct Run {{\n    \
             first: u32,\n    end: u32,\n    parities: u32,\n    stride: u32,\n    \
             zero: real,\n    one: real,\n    infinity: real,\n",
            name.escape_debug()
        );
        for scalar in self.scalars.iter().flat_map(|scalars| &scalars.indices) {
            text += &format!("    s{scalar}: real,\n");
        }
        text += "}\n\n@group(0) @binding(0) var<uniform> run: Run;\n";
        for (&(buffer, element), binding) in self.buffers.iter().zip(1..) {
            let (access, kind) = match element {
                ElementKind::Population => ("read_write", "stored"),
                ElementKind::Real => ("read_write", "real"),
                ElementKind::Index => ("read", "u32"),
            };
            let name = buffer_name(buffer, element);
            text += &format!(
                "@group(0) @binding({binding}) var<storage, {access}> {name}: array<{kind}>;\n"
            );
        }
        for part in &self.parts {
            text += &format!("\n{}\n", part.trim_end());
        }
        let buffers = self.buffers.iter().map(|bound| bound.0).collect();
        let Self { scalars, bytes_moved, .. } = self;
        ShaderKernel { name: name.into(), text, buffers, shape, count, scalars, bytes_moved }
    }
}
