//! The speed limit of a time step: the same memory traffic with next to no arithmetic.

use std::sync::Arc;
use std::time::Instant;

use lbm_kernel::{BackendError, Closure, Domain, Layout, Scheme, Stage};

use crate::InstructionSet;
use crate::pass::{Pass, Tiles};
use crate::state::CpuState;

/// Prefetchers reach the full rate only with several arrays at once, and lose it with very many.
const ARRAY_COUNTS: [usize; 2] = [4, 16];
const REPEATS: usize = 5;

/// The best rate, in bytes per second. Call it inside the thread pool.
pub(crate) fn measure(bytes: usize, instruction_set: InstructionSet) -> Result<f64, BackendError> {
    let mut best = 0.0_f64;
    for arrays in ARRAY_COUNTS {
        let (mut scheme, mut stage) = (Scheme::new(), Stage::bulk("increment"));
        for _ in 0..arrays {
            let set = scheme.populations("values", &[[0; 3]]);
            stage.set_outgoing(&set, 0, set.incoming(0) + 1.0);
        }
        let nodes = (bytes / arrays / size_of::<f32>()).max(1);
        let domain = Domain::new([nodes, 1, 1], [[Closure::Wall; 2]; 3], None);
        let mut state =
            CpuState::<f32>::new(&scheme, Arc::new(domain), Layout::Dense, instruction_set)?;
        let mut pass = Pass::new(&stage, None, false, &mut state, instruction_set)?;
        pass.begin(&mut state);
        // The first run pays for the page faults.
        pass.run(&mut state, Tiles::All);
        let start = Instant::now();
        (0..REPEATS).for_each(|_| pass.run(&mut state, Tiles::All));
        let moved = 2 * REPEATS * nodes * arrays * size_of::<f32>();
        best = best.max(moved as f64 / start.elapsed().as_secs_f64());
    }
    Ok(best)
}
