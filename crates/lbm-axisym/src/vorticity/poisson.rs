//! From the vorticity to the stream function.

use lbm_kernel::{Action, Expr, Field, Native, Scheme, Stage};

use super::direct::DirectSolver;
use super::{LINKS, VorticityGrid, slope};

/// How ∇²ψ − q ∂ψ/∂y = −ρ² S is solved in each step.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Poisson {
    /// Exactly, on the host. Ranks cannot share it.
    Direct,
    /// By so many sweeps of the lattice iteration of Chen, Tölke and Krafczyk 2008, eqs. 9-11.
    #[allow(missing_docs)]
    Lattice { sweeps: usize },
}

impl Poisson {
    /// The steps by which the largest eddy of ψ follows the vorticity, in a box of so many cells.
    pub fn lag(self, cells: [usize; 2]) -> f64 {
        let Self::Lattice { sweeps } = self else { return 0.0 };
        let decay = |cells: usize| (1.0 - (std::f64::consts::PI / cells as f64).cos()) / 2.0;
        1.0 / (sweeps as f64 * (decay(cells[0]) + decay(cells[1])))
    }

    /// `moments` is the stage that finds `vorticity`, the transported S. Gives it, and what follows.
    pub(super) fn actions(
        self,
        scheme: &mut Scheme,
        grid: &VorticityGrid,
        (mut moments, vorticity): (Stage, Expr),
        psi: Field,
    ) -> Vec<Action> {
        let Self::Lattice { sweeps } = self else {
            moments.set(psi, vorticity);
            let solver = DirectSolver::new(grid.cells, grid.inner_radius);
            let solve = Native::new(&[psi], &[], move |_, values| solver.solve(&mut values[0]));
            return vec![moments.into(), solve.into()];
        };
        let [source, spread, spare] =
            ["Poisson source", "spread Poisson source", "swept stream function"]
                .map(|name| scheme.field(name));
        let drift = slope(1, |at| psi.at(at)) * grid.inverse_radius();
        moments.set(source, drift - grid.metric().squared() * vorticity);

        // At τ = 1 a population is ψ/4 − R/16, so the sets need not be stored. A wall returns the
        // node's own share of the source.
        let mut gather = Stage::bulk("spread the Poisson source");
        let arriving = |&link| grid.is_wall(link).select(source.here(), source.at(link));
        gather.set(spread, LINKS[1..].iter().map(arriving).sum::<Expr>() / 16.0);
        let mut fields = [psi, spare];
        if sweeps % 2 == 1 {
            gather.set(spare, psi.here());
            fields.reverse();
        }
        let sweep = |count: usize| {
            let (from, to) = (fields[count % 2], fields[1 - count % 2]);
            let mean = LINKS[1..].iter().map(|&link| from.at(link)).sum::<Expr>() / 4.0;
            let mut stage = Stage::bulk("Poisson sweep");
            stage.set(to, grid.is_wall([0; 3]).select(0.0, mean - spread.here()));
            stage
        };
        [moments, gather].into_iter().chain((0..sweeps).map(sweep)).map(Action::from).collect()
    }
}
