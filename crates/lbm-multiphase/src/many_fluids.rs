//! Any number of immiscible fluids of one density (Spencer, Halliday and Care 2011).

use lbm_core::slots::{Absent, Colours, Held, Slots, by_label};
use lbm_core::{
    Boundaries, Collision, Couplings, Equilibrium, Flow, Lattice, Moments, Populations, Solution,
    Step,
};
use lbm_kernel::{Expr, Field, Scheme, Stage, Tensor, Vector};

/// How the normal between two colours is found.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Normals {
    /// From one gradient for each colour: along c_b ∇c_a − c_a ∇c_b.
    FiniteDifference,
    /// From the gradient of each pair's phase field (Spencer, Halliday and Care 2011, section
    /// 2 i). It is slower, and stirs less where three fluids meet.
    PhaseField,
    /// From the populations that have arrived (Spencer, Halliday and Care 2011, section 2 ii). Dense
    /// emulsions leak colour with it.
    Local,
}

/// Colours that never mix, each of one of a few materials. Material 0 is that of the carrier.
#[derive(Clone)]
#[non_exhaustive]
pub struct ManyFluids {
    /// The velocity set.
    pub lattice: Lattice,
    /// The collision operator.
    pub collision: Collision,
    /// The colours.
    pub colours: Colours,
    /// The material of each colour. Looking it up is cheapest if equal ones follow each other.
    pub materials: Vec<usize>,
    /// The kinematic viscosity of each material.
    pub viscosities: Vec<f64>,
    /// The body force per mass on each material.
    pub accelerations: Vec<Vector>,
    /// The tension between two colours, by their materials.
    pub tensions: Vec<Vec<f64>>,
    /// The strength β of the segregation of two colours, by their materials.
    pub sharpness: Vec<Vec<f64>>,
    /// How normals are found.
    pub normals: Normals,
    /// Whether any link is cut by a wall or a solid.
    pub has_solids: bool,
    /// Whether the carrier wets walls and solids. If not, they are neutral.
    pub carrier_wets: bool,
    /// The velocity at the start.
    pub initial_velocity: Vector,
}

/// The state of many fluids between time steps.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Emulsion {
    /// The flow of all fluids together.
    pub flow: Flow,
    /// The colours of the fluids.
    pub slots: Slots,
    /// The gradient of each slot's share. Its length is the area of that colour's surface in the node.
    pub gradients: Vec<Vector>,
    /// The segregation of each slot's colour in the next collision, per density.
    pub segregation: Vec<Vector>,
}

impl ManyFluids {
    /// Colours of the carrier's material at rest, without tension, that the carrier keeps off walls.
    pub fn new(lattice: Lattice, colours: Colours, viscosity: f64) -> Self {
        Self {
            lattice,
            collision: Collision::TRT,
            materials: vec![0; colours.count],
            colours,
            viscosities: vec![viscosity],
            accelerations: vec![Vector::zero()],
            tensions: vec![vec![0.0]],
            sharpness: vec![vec![0.7]],
            normals: Normals::FiniteDifference,
            has_solids: true,
            carrier_wets: true,
            initial_velocity: Vector::zero(),
        }
    }

    /// Adds the model's data, start and time step to a scheme.
    pub fn build(&self, scheme: &mut Scheme, boundaries: &Boundaries) -> Emulsion {
        let mut couplings = Couplings::default();
        let (step, state) = self.step(scheme, boundaries, &mut couplings);
        step.assemble(scheme, couplings);
        state
    }

    /// Adds the model's data and start to a scheme, and gives its step unassembled.
    pub fn step(
        &self,
        scheme: &mut Scheme,
        boundaries: &Boundaries,
        couplings: &mut Couplings<'_>,
    ) -> (Step, Emulsion) {
        let (lattice, equilibrium) = (self.lattice, Equilibrium::Compressible);
        let slots = Slots::new(scheme, lattice, &self.colours, self.has_solids).within(boundaries);
        let set = scheme.populations("f", lattice.offsets());
        let f = Populations::incoming(lattice, &set);
        let mean = |of: &dyn Fn(usize) -> Expr| {
            slots.mean(of(0), &self.materials.iter().map(|&it| of(it)).collect::<Vec<_>>())
        };
        let viscosity = 1.0 / mean(&|it| (1.0 / self.viscosities[it]).into());
        let tau = lattice.relaxation_time(viscosity);
        let own = Vector([0, 1, 2].map(|axis| mean(&|it| self.accelerations[it][axis])));
        let coupled = couplings.declare(scheme);
        let acceleration = own + coupled.acceleration;
        let density = f.sum() + 1.0;
        let mut flow = Flow::new(lattice, equilibrium, set, acceleration * density);
        flow.dispersed = Some(slots.dispersed());

        let mut start = Stage::bulk("start");
        let initial = Moments::new(Expr::zero(), self.initial_velocity);
        flow.starting_populations(initial, own + coupled.starting_acceleration, tau)
            .set_incoming(&mut start, &flow.set);
        scheme.at_start(start);

        let mut receive = Stage::bulk("merge the colours");
        let received = slots.receive(&mut receive, &f);
        let gradients = slots.share_gradients(Absent::ZeroInFluid);
        let (segregation, stress) = match self.normals {
            Normals::FiniteDifference => {
                self.interfaces(&slots, &slots.held(), |a, b| a.normal_from(b, &gradients))
            }
            Normals::PhaseField => {
                self.interfaces(&slots, &slots.held(), |a, b| unit(slots.phase_gradient(a, b)))
            }
            // The arriving colours are known only as they are merged, so the results wait in fields.
            Normals::Local => {
                let normal = |a, b| self.local_normal(&slots, &f, &received, a, b);
                let (segregation, stress) = self.interfaces(&slots, &received, normal);
                let kept = slots.vectors(scheme, "next segregation");
                (0..slots.count()).for_each(|slot| kept.set(&mut receive, slot, segregation[slot]));
                let keep = |((a, b), value): ((usize, usize), Expr)| {
                    let field: Field = scheme.component("tension", &[a, b]);
                    receive.set(field, value);
                    field.here()
                };
                let stress = self.components().zip(stress).map(keep).collect();
                ((0..slots.count()).map(|slot| kept.here(slot)).collect(), stress)
            }
        };

        // As part of the equilibrium, each part of the stress gets the rate of the moment it enters.
        let f_eq = equilibrium.populations(lattice, flow.state)
            + Populations::with_second_moment(lattice, self.tensor(&stress));
        let source = equilibrium.guo_source(lattice, flow.state.velocity, acceleration * density);
        let mut collide = Stage::bulk("collide");
        slots.send(&mut collide, &segregation.iter().map(|&it| it * density).collect::<Vec<_>>());
        let collided = self.collision.apply(&f, &f_eq, &source, tau);
        collided.set_outgoing(&mut collide, &flow.set);

        let strain = (&f - (f_eq - source * 0.5)).shear(density, tau);
        let solution = Solution::new(flow.clone(), &collided, viscosity, strain);
        let mut step = Step::new(scheme, boundaries, solution, collide);
        step.initial_velocity = self.initial_velocity;
        let share = |material: usize| mean(&|it| f64::from(it == material).into());
        step.phases = (0..self.viscosities.len()).map(share).collect();
        receive.let_sleep();
        step.closing.extend((slots.count() > 0).then_some(receive));
        (step, Emulsion { flow, slots, gradients, segregation })
    }

    /// The indices of a symmetric tensor's distinct components.
    fn components(&self) -> impl Iterator<Item = (usize, usize)> + use<> {
        let dimensions = self.lattice.dimensions();
        (0..dimensions).flat_map(move |a| (a..dimensions).map(move |b| (a, b)))
    }

    fn tensor(&self, components: &[Expr]) -> Tensor {
        let mut tensor = Tensor::zero();
        for ((a, b), &value) in self.components().zip(components) {
            (tensor.0[a].0[b], tensor.0[b].0[a]) = (value, value);
        }
        tensor
    }

    /// The value of a pair of materials for a pair of colours.
    fn of_pair(&self, a: Held, b: Held, value: impl Fn(usize, usize) -> f64) -> Expr {
        let by_material = |colour: Held, value: &dyn Fn(usize) -> Expr| {
            let values: Vec<Expr> = (0..self.viscosities.len()).map(value).collect();
            match colour.slot {
                None => values[0],
                Some(_) => by_label(colour.label, self.materials.iter().map(|&it| values[it])),
            }
        };
        by_material(a, &|first| by_material(b, &|second| value(first, second).into()))
    }

    /// The segregation of each slot per density (Spencer, Halliday and Care 2011, eq. 2.3), and the
    /// components of the stress of all tensions (eqs. 2.5 and 2.10).
    fn interfaces(
        &self,
        slots: &Slots,
        held: &[Held],
        normal: impl Fn(Held, Held) -> Vector,
    ) -> (Vec<Vector>, Vec<Expr>) {
        const MIN_SQUARE: f64 = 1e-6;
        let away = slots.away_from_solids();
        let is_at_wall = away.dot(away).gt(MIN_SQUARE);
        let wall_normal = away * (1.0 / away.norm());
        slots.pairs(held, self.components().count(), |a, b| {
            let mut n = normal(a, b);
            if self.carrier_wets && b.slot.is_none() {
                n = Vector([0, 1, 2].map(|axis| is_at_wall.select(wall_normal[axis], n[axis])));
            }
            let product = a.share * b.share;
            let beta = self.of_pair(a, b, |a, b| self.sharpness[a][b]);
            // Across a flat interface c_a c_b sums to 1/(2β), so this needs no calibration.
            let strength =
                self.of_pair(a, b, |a, b| 2.0 * self.sharpness[a][b] * self.tensions[a][b]);
            let stress =
                |(i, j): (usize, usize)| (n[i] * n[j] - f64::from(i == j)) * (strength * product);
            (n * (beta * product), self.components().map(stress).collect())
        })
    }

    /// Against the first moment of each link's own phase field (Spencer, Halliday and Care 2011,
    /// section 2 ii).
    fn local_normal(
        &self,
        slots: &Slots,
        f: &Populations,
        all: &[Held],
        a: Held,
        b: Held,
    ) -> Vector {
        const MIN_MASS: f64 = 1e-30;
        let lattice = self.lattice;
        let term = |link: usize| {
            let on_link = |colour: &Held| slots.colour_on_link(f, link, *colour);
            let [a, b] = [a, b].map(|colour| match colour.slot {
                Some(_) => on_link(&colour).max(0.0),
                None => (f[link] + lattice.weight(link) - all.iter().map(on_link).sum::<Expr>())
                    .max(0.0),
            });
            Vector::from(lattice.velocity(link))
                * ((b - a) / (a + b + MIN_MASS) * lattice.weight(link))
        };
        unit(lattice.links().skip(1).map(term).sum())
    }
}

/// The direction of a phase field's slope. In a colour's far tail that is as small as its share.
fn unit(slope: Vector) -> Vector {
    const MIN_SQUARE: f64 = 1e-24;
    slope * (1.0 / (slope.dot(slope) + MIN_SQUARE).sqrt())
}
