//! The groups of options that several commands take.

use std::path::PathBuf;

use clap::Args;
use lbm::{
    BackendChoice, ByteOrder, Communicator, Crop, Destination, Execution, ImageSource,
    InstructionSet, Layout, Outside, PoreSelection, Precision, SampleType, Threshold,
};

use crate::values::{Chosen, one_of};

#[derive(Args)]
#[command(next_help_heading = "How it runs")]
pub(crate) struct ExecutionArguments {
    /// What does the work [default: a hardware GPU if the case fits it and is large, else the CPU]
    #[arg(long, value_parser = one_of(&[("cpu", BackendChoice::Cpu), ("gpu", BackendChoice::Gpu), ("interpreter", BackendChoice::Interpreter)]))]
    backend: Option<BackendChoice>,
    /// The GPU to use: its index in `lbm devices`, or a part of its name
    #[arg(long, value_name = "GPU")]
    device: Option<String>,
    /// Use a GPU within the limits that nearly all have: 8 buffers of 128 MiB
    #[arg(long)]
    portable_limits: bool,
    /// The vector instructions to generate [default: the widest that the processor has]
    #[arg(long, env = "LBM_INSTRUCTION_SET")]
    #[arg(value_parser = one_of(&[("avx512", InstructionSet::Avx512), ("avx2", InstructionSet::Avx2), ("neon", InstructionSet::Neon)]))]
    instruction_set: Option<InstructionSet>,
    /// The floating-point type; f16 is storage only, and coarse [default: the case's, or f32]
    #[arg(long, value_parser = one_of(&[("f16", Precision::F16), ("f32", Precision::F32), ("f64", Precision::F64)]))]
    precision: Option<Precision>,
    /// Store all cells, or the fluid ones only
    #[arg(long, default_value = "auto")]
    #[arg(value_parser = one_of(&[("auto", Chosen(None)), ("dense", Chosen(Some(Layout::Dense))), ("sparse", Chosen(Some(Layout::Sparse)))]))]
    layout: Chosen<Layout>,
    /// The number of threads of each rank [default: its share of the cores]
    #[arg(long, value_name = "N")]
    threads: Option<usize>,
}

impl ExecutionArguments {
    pub(crate) fn execution(&self, team: &Communicator) -> Execution {
        let mut execution = Execution::default();
        (execution.backend, execution.instruction_set) = (self.backend, self.instruction_set);
        (execution.precision, execution.layout) = (self.precision, self.layout.0);
        (execution.device, execution.portable_limits) = (self.device.clone(), self.portable_limits);
        (execution.threads, execution.team) = (self.threads, team.clone());
        execution
    }
}

#[derive(Args)]
#[command(next_help_heading = "Output")]
pub(crate) struct OutputArguments {
    /// The folder for the results [default, except for inspect, validate and bench: a new one under runs/]
    #[arg(long, value_name = "DIR")]
    pub(crate) out: Option<PathBuf>,
    /// Replace a run that the folder already holds
    #[arg(long, requires = "out")]
    force: bool,
}

impl OutputArguments {
    pub(crate) fn destination(&self) -> Destination {
        let mut destination = Destination::default();
        (destination.folder, destination.force) = (self.out.clone(), self.force);
        destination
    }
}

#[derive(Args, Clone)]
#[command(next_help_heading = "Image")]
pub(crate) struct ImageArguments {
    /// The pore space: a stored value (0), a list (1,2), a range (0..89), white or black
    #[arg(long, value_name = "VALUES", allow_hyphen_values = true)]
    pore: Option<PoreSelection>,
    /// Segment a grey image at this value, or at Otsu's. --pore is then black or white
    #[arg(long, value_name = "otsu|VALUE", allow_hyphen_values = true)]
    threshold: Option<Threshold>,
    /// First replace each grey value by the median of the 3 x 3 x 3 about it, against noise
    #[arg(long, requires = "threshold")]
    median: bool,
    /// The part to use, such as 0:128,256:384,0:128 (x, y, z; the end is excluded)
    #[arg(long, value_name = "RANGES")]
    crop: Option<Crop>,
    /// The type of a raw file's values [default: from its name or its length]
    #[arg(long, value_name = "TYPE")]
    #[arg(value_parser = one_of(&[("u8", SampleType::Unsigned(8)), ("i8", SampleType::Signed(8)), ("u16", SampleType::Unsigned(16)), ("i16", SampleType::Signed(16)), ("f32", SampleType::Float(32))]))]
    sample_type: Option<SampleType>,
    /// The byte order of a raw file [default: from its name, or little]
    #[arg(long, value_name = "ORDER", value_parser = one_of(&[("little", ByteOrder::Little), ("big", ByteOrder::Big)]))]
    byte_order: Option<ByteOrder>,
    /// The array to take from an .npz, .vti or .am file that holds several
    #[arg(long)]
    key: Option<String>,
}

impl ImageArguments {
    pub(crate) fn source(self, path: PathBuf, size: Option<[usize; 3]>) -> ImageSource {
        let mut source = ImageSource::new(path);
        (source.pore, source.crop, source.size, source.key) =
            (self.pore, self.crop, size, self.key);
        (source.sample_type, source.byte_order) = (self.sample_type, self.byte_order);
        (source.threshold, source.median) = (self.threshold, self.median);
        source
    }

    pub(crate) fn is_given(&self) -> bool {
        let raw = self.sample_type.is_some() || self.byte_order.is_some();
        raw || self.threshold.is_some()
            || self.pore.is_some()
            || self.crop.is_some()
            || self.key.is_some()
    }
}

#[derive(Args)]
#[command(next_help_heading = "Image")]
pub(crate) struct OutsideArgument {
    /// What is not sample: these stored values, or all beyond the largest cylinder in a round core
    #[arg(long, value_name = "VALUES|round", allow_hyphen_values = true)]
    pub(crate) outside: Option<Outside>,
}
