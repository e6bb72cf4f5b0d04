//! The finest level as stages of the kernel language, which any back end can run.
//!
//! It does what [`iterate`](crate::cycle::iterate) does on the host. The coarser levels stay there.

use lbm_kernel::{
    BackendError, Expr, Field, Items, Parameter, Reduce, Scheme, Simulation, Stage, Target,
};

use crate::Network;
use crate::cycle::{MAX_CYCLES, Progress, Solution, solve_below, workspace};
use crate::operator::{DAMPING, Operator};

/// What a back end holds of a problem on the nodes of a [`Network`]. It serves one problem after another.
pub struct FinestLevel {
    simulation: Box<dyn Simulation>,
    stages: Stages,
}

struct Stages {
    /// The conductances, the leaks, and the resistances if there are any.
    coefficients: Vec<Field>,
    residual: Field,
    solution: Field,
    /// Holds the correction from the next level, and then what the cycle makes of the residual.
    preconditioned: Field,
    /// What a stage multiplies by, and what it adds up.
    factor: Parameter,
    sums: [Parameter; 2],
    start: Stage,
    correct: Stage,
    smooth: Stage,
    turn: Stage,
    probe: Stage,
    descend: Stage,
    /// What is left of the residual after the first sweep.
    unsmoothed: Expr,
    /// The terms of [`Solution::work`].
    work: Expr,
}

impl Stages {
    fn new(scheme: &mut Scheme, dimensions: usize, has_resistances: bool) -> Self {
        let [conductance, leak, weight] =
            ["conductance", "leak", "weight"].map(|it| scheme.field(it));
        let resistance = has_resistances.then(|| scheme.field("resistance"));
        let [residual, solution, smoothed, preconditioned, direction, outflow] =
            ["residual", "solution", "smoothed", "preconditioned", "direction", "outflow"]
                .map(|name| scheme.field(name));
        let [factor, slope, other_sum] = [0.0; 3].map(|value| scheme.parameter(value));

        let faces = (0..2 * dimensions).map(|face| {
            let offset = [0, 1, 2].map(|axis| i32::from(axis == face / 2) * [-1, 1][face % 2]);
            let mean = (conductance.here() + conductance.at(offset)) * 0.5;
            let limited = resistance.map_or(mean, |it| mean.min(2.0 / (it.here() + it.at(offset))));
            // A solid cell holds 0.
            (offset, conductance.at(offset).gt(0.0).select(limited, 0.0))
        });
        let faces: Vec<_> = faces.collect();
        let outflow_of = |values: Field| {
            let through = faces.iter().map(|&(at, face)| face * (values.here() - values.at(at)));
            leak.here() * values.here() + through.sum::<Expr>()
        };
        let unsmoothed = residual.here() - outflow_of(smoothed);

        let mut start = Stage::bulk("start a solve");
        let diagonal = leak.here() + faces.iter().map(|face| face.1).sum::<Expr>();
        let damped = diagonal.gt(0.0).select(DAMPING / diagonal, 0.0);
        start.set(weight, damped);
        start.set(smoothed, damped * residual.here());
        [solution, direction, outflow].into_iter().for_each(|it| start.set(it, Expr::zero()));

        let mut correct = Stage::bulk("add the coarse correction");
        correct.set(smoothed, smoothed.here() + preconditioned.here());

        let (mut smooth, swept) =
            (Stage::bulk("smooth"), smoothed.here() + weight.here() * unsmoothed);
        smooth.set(preconditioned, swept);
        smooth.reduce(Reduce::Sum, swept * residual.here(), slope);
        smooth.reduce(Reduce::Sum, swept * outflow.here(), other_sum);

        let mut turn = Stage::bulk("find the direction");
        turn.set(direction, preconditioned.here() - factor.value() * direction.here());

        let mut probe = Stage::bulk("find its energy");
        probe.set(outflow, outflow_of(direction));
        probe.reduce(Reduce::Sum, outflow_of(direction) * direction.here(), other_sum);

        let (mut descend, left) =
            (Stage::bulk("descend"), residual.here() - factor.value() * outflow.here());
        descend.set(solution, solution.here() + factor.value() * direction.here());
        descend.set(residual, left);
        descend.set(smoothed, weight.here() * left);

        // No step is taken. These tell the back end what is read at neighbours.
        let work = (2.0 * residual.here() + outflow_of(solution)) * solution.here();
        let mut finish = Stage::bulk("find the work");
        finish.reduce(Reduce::Sum, work, other_sum);
        [smooth.clone(), probe.clone(), finish].into_iter().for_each(|it| scheme.each_step(it));
        Self {
            coefficients: [conductance, leak].into_iter().chain(resistance).collect(),
            residual,
            solution,
            preconditioned,
            factor,
            sums: [slope, other_sum],
            start,
            correct,
            smooth,
            turn,
            probe,
            descend,
            unsmoothed,
            work,
        }
    }
}

impl FinestLevel {
    /// `load` puts a scheme on the domain of the network. All ranks must call it.
    pub fn new<E>(
        network: &Network,
        load: impl FnOnce(&Scheme) -> Result<Box<dyn Simulation>, E>,
    ) -> Result<Self, E> {
        let (mut scheme, dimensions) =
            (Scheme::new(), if network.part.size()[2] > 1 { 3 } else { 2 });
        let stages = Stages::new(&mut scheme, dimensions, network.has_resistances);
        Ok(Self { simulation: load(&scheme)?, stages })
    }

    /// `operators` are those of all levels.
    pub(crate) fn solve(
        &mut self,
        (network, operators): (&Network, &[Operator]),
        source: Vec<f32>,
        tolerance: f64,
    ) -> Result<Solution, BackendError> {
        let (simulation, stages, levels) =
            (self.simulation.as_mut(), &self.stages, &network.levels);
        let store = |simulation: &mut dyn Simulation, field: Field, values: &[f32]| {
            let values = network.scatter(&values[..network.node_count()])?;
            simulation.store_part(None, Target::Field(field), &values)
        };
        let sample = |simulation: &mut dyn Simulation, value: Expr| {
            network.gather(&simulation.sample_part(&[value], Items::Nodes)?[0])
        };
        let apply = |simulation: &mut dyn Simulation, stage: &Stage, factor: f32| {
            simulation.set_parameter(stages.factor, factor.into());
            simulation.apply(stage).map(|()| stages.sums.map(|sum| simulation.parameter(sum)))
        };
        let Operator { conductances, leaks, resistances, .. } = &operators[0];
        for (&field, values) in stages.coefficients.iter().zip([conductances, leaks, resistances]) {
            if values.is_empty() {
                store(simulation, field, &vec![0.0; network.node_count()])?;
            } else {
                store(simulation, field, values)?;
            }
        }
        store(simulation, stages.residual, &source)?;
        drop(source);
        simulation.apply(&stages.start)?;

        let (mut below, mut progress) = (workspace(levels, MAX_CYCLES, 1), Progress::default());
        while progress.cycles < MAX_CYCLES {
            let mut values = sample(simulation, stages.unsmoothed)?;
            let (coarse, _) = solve_below(levels, operators, &mut below, &values, 0.0)?;
            levels[0].prolong(coarse, &mut values, |_, coarse| coarse);
            store(simulation, stages.preconditioned, &values)?;
            simulation.apply(&stages.correct)?;
            let [slope, overlap] = apply(simulation, &stages.smooth, 0.0)?;
            apply(simulation, &stages.turn, progress.share_of_last(overlap))?;
            let [_, energy] = apply(simulation, &stages.probe, 0.0)?;
            let Some(step) = progress.step(slope, energy) else { break };
            apply(simulation, &stages.descend, step)?;
            if progress.is_within(tolerance) {
                break;
            }
        }
        let work = simulation.reduce(&[(Reduce::Sum, stages.work)])?[0];
        Ok(Solution {
            values: sample(simulation, stages.solution.here())?,
            work,
            cycles: progress.cycles,
        })
    }
}
