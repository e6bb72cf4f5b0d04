//! The command line.

use std::path::PathBuf;
use std::time::Duration;

use clap::{Args, Parser, Subcommand};

use crate::displacement::{DrainageArguments, RelpermArguments};
use crate::inspect::InspectArguments;
use crate::permeability::PermeabilityArguments;
use crate::reproduce::ReproduceArguments;
use crate::restart::RestartArguments;
use crate::scal::ScalArguments;
use crate::shared_arguments::{ExecutionArguments, ImageArguments, OutputArguments};
use crate::values::{Chosen, count, one_of, seconds};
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
    /// At the end, say where the time went: set-up, compiling, steps, solves and output
    #[arg(long, short, global = true)]
    pub(crate) verbose: bool,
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
    /// Run a case on several grids, and give each result with an estimate of its error
    Converge(ConvergeArguments),
    /// Report every mistake in a case, and then its plan, without running it
    Check(CaseArguments),
    /// List the built-in cases, or print one to start from
    Cases {
        /// The case to print, or the start of the names to list
        name: Option<String>,
    },
    /// Describe an image (size, values or their histogram, with --pore its porosity) or an STL file (volume, open ends)
    Inspect(InspectArguments),
    /// Compute the permeability of one image or of many, with an interval for the real solid
    Permeability(PermeabilityArguments),
    /// Compute the capillary pressure, relative permeabilities and residual saturations of an image, from states of rest
    Scal(ScalArguments),
    /// Simulate the flow of a drainage in an image, by steps of pressure or at a constant rate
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
    /// Run the cases of a paper, and redraw its tables and figures beside the published numbers
    Reproduce(ReproduceArguments),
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
pub(crate) struct ConvergeArguments {
    /// The results to estimate, such as max_speed, or formulas in their names
    #[arg(long, value_name = "NAME", value_delimiter = ',', num_args = 1.., required = true)]
    pub(crate) result: Vec<String>,
    /// The number of grids [default: three, or four if two coarser ones resolve the case]
    #[arg(long, value_name = "N", conflicts_with = "refine")]
    pub(crate) grids: Option<usize>,
    /// The grids besides the case's own, as factors on its cells along an axis, such as 0.5,2
    #[arg(long, value_name = "F1,F2,...", value_delimiter = ',', allow_hyphen_values = true)]
    pub(crate) refine: Vec<f64>,
    #[command(flatten)]
    pub(crate) case: CaseArguments,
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
