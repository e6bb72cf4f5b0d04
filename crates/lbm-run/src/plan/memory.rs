//! The memory of a run besides the scheme's data at the nodes, from what each part allocates.

use lbm_cpu::Footprint;
use lbm_exec::{Engine, HostMemory, Need, available_memory};
use lbm_kernel::Domain;

use crate::case::Case;
use crate::snapshot::output_memory;

const VALUE: f64 = size_of::<f64>() as f64;

impl Case {
    pub(super) fn host_memory(&self, engine: &Engine) -> HostMemory {
        let (nodes, ranks) = (self.nodes() as f64, engine.communicator.count());
        let (own_nodes, domain) = (nodes / ranks as f64, self.domain_for_estimates(engine));
        let lists =
            domain.as_ref().map(|it| engine.footprint(&self.scheme, it)).unwrap_or_default();
        let [in_step, at_start] = Footprint::native_bytes_per_node(&self.scheme, engine.precision);
        let scheme = Need {
            held: lists.held / ranks as f64 + own_nodes * in_step as f64,
            transient: own_nodes * at_start as f64,
        };
        // One array at a time, as numbers and as the bytes of the file, beside the cells of a list.
        let stored = VALUE + engine.precision.arithmetic_bytes() as f64;
        let checkpoint = (own_nodes * stored).max(lists.largest_entries / ranks as f64);
        let output = output_memory(self, engine.precision, ranks);
        let observers = self.observers.of_fields.iter().map(|it| it.memory(nodes, domain.as_ref()));
        let parts = [scheme, self.series_memory(), Need::transient(checkpoint.max(output))];
        let natives = self.scheme.start_actions().iter().map(|action| match action {
            lbm_kernel::Action::Native(native) => native.bytes_per_node(),
            _ => 0,
        });
        let run = observers.chain(parts).fold(Need::default(), Need::and);
        HostMemory {
            loaded: self.geometry.bytes() as f64 + self.document_bytes(),
            loading_peak: self.geometry.loading_peak as f64,
            untouched: (own_nodes * natives.max().unwrap_or(0) as f64 - run.transient).max(0.0),
            run,
        }
    }

    /// `None` if it would itself be large. In so large a box without solids, surfaces are of no account.
    fn domain_for_estimates(&self, engine: &Engine) -> Option<Domain> {
        const MAX_OPEN_CELLS: u64 = 1 << 28;
        let (cells, _bound) = (self.setup.grid.cell_count(), engine.bound_threads());
        let is_small = cells <= MAX_OPEN_CELLS && !self.geometry.is_estimate;
        // It takes a quarter of a byte for each cell, or half if it is thinned.
        let fits = available_memory().is_none_or(|available| cells < available);
        (fits && (is_small || self.geometry.voxels().is_some()))
            .then(|| self.setup.domain(&self.geometry))
    }

    /// The tree of the case file, which counts with thousands of solids or probes.
    fn document_bytes(&self) -> f64 {
        /// Its nodes in the tree, what was asked of it, and its path in the identity of a checkpoint.
        const BYTES_PER_VALUE: f64 = 600.0;
        self.leaves().len() as f64 * BYTES_PER_VALUE
    }

    /// The series and the tracks of objects are held as text. A checkpoint copies that into its note, its index and its file.
    fn series_memory(&self) -> Need {
        const BYTES_PER_NUMBER: f64 = 21.0;
        const COPIES: f64 = 3.0;
        /// Its name and unit in the readings, the header, the summary and the report.
        const BYTES_PER_COLUMN: f64 = 600.0;
        /// The rows of a run whose end is not known, and the most that a series has by default.
        const USUAL_ROWS: u64 = 1000;
        /// With more, the last step is only a bound, and the run is meant to be stopped before.
        const MAX_NUMBERS: u64 = 10_000_000;
        let (schedule, steps) = (self.schedule, self.schedule.last_step);
        let columns = self.observers.blank(&self.setup).columns().count();
        let tracked: usize = self.observers.of_fields.iter().map(|it| it.tracked_numbers()).sum();
        let per_row = (columns + tracked) as u64;
        let mut rows = 1 + steps / self.series_interval(steps);
        let may_end_early =
            !schedule.has_limit || schedule.until_steady.is_some() || self.expectations.has_goal();
        if may_end_early || rows.saturating_mul(per_row) > MAX_NUMBERS {
            rows = rows.min(USUAL_ROWS);
        }
        let text = (rows * per_row) as f64 * BYTES_PER_NUMBER;
        Need { held: text + columns as f64 * BYTES_PER_COLUMN, transient: COPIES * text }
    }
}
