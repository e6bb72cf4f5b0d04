//! The command line.

use std::path::PathBuf;
use std::time::Duration;

use clap::{Args, Parser, Subcommand};
use lbm::{
    BackendChoice, ByteOrder, Crop, Destination, Dimension, Ends, Execution, ImageSource,
    InstructionSet, Layout, PoreSelection, Precision, SampleType, Team,
};

use crate::displacement::{DrainageArguments, RelpermArguments};
use crate::restart::RestartArguments;
use crate::values::{Chosen, count, one_of, quantity, seconds};
use crate::watch::WatchArguments;

/// A lattice Boltzmann solver for case files and rock images.
#[derive(Parser)]
#[command(name = "lbm", version, after_help = EXIT_CODES)]
pub(crate) struct Arguments {
    #[command(subcommand)]
    pub(crate) command: Command,
    /// Print one JSON object on standard output, and nothing else
    #[arg(long, global = true)]
    pub(crate) json: bool,
    /// Show no progress
    #[arg(long, short, global = true)]
    pub(crate) quiet: bool,
    /// Whether to work as one of MPI's ranks. auto: if a launcher has started several, and the command simulates
    #[arg(long, global = true, env = "LBM_MPI", value_name = "WHEN", default_value = "auto")]
    #[arg(value_parser = one_of(&[("auto", Chosen(None)), ("on", Chosen(Some(true))), ("off", Chosen(Some(false)))]))]
    pub(crate) mpi: Chosen<bool>,
}

const EXIT_CODES: &str = "Exit codes: 0 done, 1 failure, 2 bad input or a refused request, \
3 diverged, 4 not converged, 130 interrupted.";

#[derive(Subcommand)]
pub(crate) enum Command {
    /// Run a case file or a built-in case
    Run {
        #[command(flatten)]
        case: CaseArguments,
        #[command(flatten)]
        output: OutputArguments,
        #[command(flatten)]
        restart: RestartArguments,
        #[command(flatten)]
        watch: WatchArguments,
    },
    /// Run a case for several values, and gather the results in one table and one plot
    Sweep(SweepArguments),
    /// Report every mistake in a case, and then its plan, without running it
    Check(CaseArguments),
    /// List the built-in cases, or print one to start from
    Cases {
        /// The case to print, or the start of the names to list
        name: Option<String>,
    },
    /// Describe an image (size, values, with --pore its porosity) or an STL file (volume, open ends)
    Inspect {
        /// An image file, a folder of slices, or an STL file
        file: PathBuf,
        /// The size of a raw file whose name does not hold it, such as 128x128x64 (x, y, z)
        #[arg(long, value_parser = lbm::parse_size)]
        size: Option<[usize; 3]>,
        #[command(flatten)]
        image: ImageArguments,
    },
    /// Compute the permeability of an image, with an estimate of its error
    Permeability(PermeabilityArguments),
    /// Compute the capillary pressure curve of an image, or flood it at a constant rate
    Drainage(DrainageArguments),
    /// Compute the steady-state relative permeabilities of an image
    Relperm(RelpermArguments),
    /// Run built-in cases against their references
    Validate {
        /// The start of the cases' names, or a case file of your own
        #[arg(default_value = "", hide_default_value = true)]
        filter: String,
        /// Run the slower cases too
        #[arg(long)]
        full: bool,
        #[command(flatten)]
        execution: ExecutionArguments,
        #[command(flatten)]
        output: OutputArguments,
    },
    /// Measure the speed and memory of a model
    Bench(BenchArguments),
    /// List what can do the work here: the processor and any GPUs
    Devices,
    /// Print the script that completes these commands in a shell
    Completions {
        /// The shell
        shell: clap_complete::Shell,
    },
    /// Print the manual page of the program or of one command, for `man -l -`
    Man {
        /// The command
        command: Option<String>,
    },
}

#[derive(Args)]
pub(crate) struct CaseArguments {
    /// A case file, or the name of a built-in case
    pub(crate) case: PathBuf,
    /// Override one value of the case, such as run.steps=300
    #[arg(long, value_name = "PATH=VALUE")]
    pub(crate) set: Vec<String>,
    #[command(flatten)]
    pub(crate) execution: ExecutionArguments,
}

#[derive(Args)]
pub(crate) struct SweepArguments {
    /// A value of the case and what it is to be in turn. The last is the x axis; others give curves
    #[arg(long, value_name = "PATH=V1,V2,...", required = true)]
    pub(crate) vary: Vec<lbm::Varied>,
    /// The results to tabulate and plot, such as max_speed [default: tabulate all, and plot one]
    #[arg(long, value_name = "NAME", value_delimiter = ',')]
    pub(crate) result: Vec<String>,
    #[command(flatten)]
    pub(crate) case: CaseArguments,
    #[command(flatten)]
    pub(crate) output: OutputArguments,
    #[command(flatten)]
    pub(crate) restart: RestartArguments,
}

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
    #[arg(value_parser = one_of(&[("avx512", InstructionSet::Avx512), ("avx2", InstructionSet::Avx2)]))]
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
    pub(crate) fn execution(&self, team: &Team) -> Execution {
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
    /// The folder for the results [default, except for validate and bench: a new one under runs/]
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
    /// The part to use, such as 0:128,256:384,0:128 (x, y, z; the end is excluded)
    #[arg(long, value_name = "RANGES")]
    crop: Option<Crop>,
    /// The type of a raw file's values [default: from its name or its length]
    #[arg(long, value_name = "TYPE")]
    #[arg(value_parser = one_of(&[("u8", SampleType::Unsigned(8)), ("i8", SampleType::Signed(8)), ("u16", SampleType::Unsigned(16)), ("i16", SampleType::Signed(16))]))]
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
        source
    }

    pub(crate) fn is_given(&self) -> bool {
        let raw = self.sample_type.is_some() || self.byte_order.is_some();
        raw || self.pore.is_some() || self.crop.is_some() || self.key.is_some()
    }
}

#[derive(Args)]
pub(crate) struct PermeabilityArguments {
    /// An image file, or a folder of slices
    #[arg(value_name = "IMAGE")]
    pub(crate) file: PathBuf,
    /// The width of a voxel, such as 5.345um [default: the one that the file states, if any]
    #[arg(long, value_name = "LENGTH", value_parser = quantity(Dimension::LENGTH), allow_hyphen_values = true)]
    pub(crate) voxel: Option<f64>,
    /// The direction of the flow
    #[arg(long, default_value = "all")]
    #[arg(value_parser = one_of(&[("x", Chosen(Some(0_usize))), ("y", Chosen(Some(1))), ("z", Chosen(Some(2))), ("all", Chosen(None))]))]
    pub(crate) axis: Chosen<usize>,
    /// A pressure drop with sealed sides; periodic along all axes; or mirrored along the flow
    #[arg(long, default_value = "pressure")]
    #[arg(value_parser = one_of(&[("pressure", Ends::Pressure), ("periodic", Ends::Periodic), ("mirror", Ends::Mirror)]))]
    pub(crate) ends: Ends,
    /// The relative error that may be left in k
    #[arg(long, default_value = "1e-3", allow_negative_numbers = true)]
    pub(crate) tolerance: f64,
    /// The most steps for each axis
    #[arg(long, value_name = "N", default_value = "1e6", value_parser = count)]
    pub(crate) max_steps: u64,
    /// Split each voxel N times along each axis
    #[arg(long, value_name = "N", default_value_t = 1)]
    pub(crate) refine: usize,
    /// Run a grid twice as fine too, and give the limit for ever finer ones
    #[arg(long)]
    pub(crate) extrapolate: bool,
    /// Let the pressure settle by itself, which gives the same k in many more steps
    #[arg(long)]
    pub(crate) no_correction: bool,
    /// The relaxation time [default: the one that converges soonest]
    #[arg(long, allow_negative_numbers = true)]
    pub(crate) tau: Option<f64>,
    /// The collision. With BGK, k depends on the relaxation time
    #[arg(long, default_value = "trt", value_parser = ["trt", "bgk"])]
    pub(crate) collision: String,
    /// Write pictures and numbers only, and no VTK fields
    #[arg(long)]
    pub(crate) no_fields: bool,
    /// The size of a raw file whose name does not hold it, such as 128x128x64 (x, y, z)
    #[arg(long, value_parser = lbm::parse_size)]
    pub(crate) size: Option<[usize; 3]>,
    #[command(flatten)]
    pub(crate) image: ImageArguments,
    #[command(flatten)]
    pub(crate) execution: ExecutionArguments,
    #[command(flatten)]
    pub(crate) output: OutputArguments,
    #[command(flatten)]
    pub(crate) restart: RestartArguments,
}

#[derive(Args)]
pub(crate) struct BenchArguments {
    /// Such as d2q9-bgk, two-fluids or nematic
    #[arg(default_value = "d3q19-trt")]
    pub(crate) model: String,
    /// List the models, and measure nothing
    #[arg(long, conflicts_with_all = ["model", "size", "steps", "seconds", "file", "out"])]
    pub(crate) list: bool,
    /// The cells along each side of the box [default: 192 in 3D], or the size of a raw image
    #[arg(long, value_name = "N")]
    pub(crate) size: Option<String>,
    /// The steps to time [default: as many as fill the seconds]
    #[arg(long, value_name = "N", value_parser = count)]
    pub(crate) steps: Option<u64>,
    /// How long to take steps for [default: 3]
    #[arg(long, value_name = "S", value_parser = seconds, conflicts_with = "steps")]
    pub(crate) seconds: Option<Duration>,
    /// Time the pores of this image, in place of a box of fluid
    #[arg(long = "image", value_name = "FILE")]
    pub(crate) file: Option<PathBuf>,
    #[command(flatten)]
    pub(crate) image: ImageArguments,
    #[command(flatten)]
    pub(crate) execution: ExecutionArguments,
    #[command(flatten)]
    pub(crate) output: OutputArguments,
}
