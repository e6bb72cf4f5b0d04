//! Puts membranes and their flow together into a time step.

use lbm_core::slots::{Absent, Colours, Held, Slots, by_label};
use lbm_core::{
    Boundaries, Collision, Couplings, Equilibrium, Flow, Lattice, Moments, Populations, Solution,
    Step,
};
use lbm_kernel::{Expr, Parameter, Reduce, Scheme, Stage, Vector};

use crate::{GhostRates, Surfaces};

const LATTICE: Lattice = Lattice::D3Q19;

/// The surface of one object, and the fluid inside it. Expressions may depend on time.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Membrane {
    /// The tension, besides that which holds the area.
    pub tension: f64,
    /// κ in Helfrich's energy (κ/2) ∫ (2H)² dA. The papers' κ_B is 4κ.
    pub bending_modulus: Expr,
    /// The mean curvature at which bending costs nothing: 1/R for a sphere.
    pub preferred_curvature: f64,
    /// The total area that is held, if any.
    pub area: Option<f64>,
    /// The kinematic viscosity inside.
    pub viscosity: f64,
    /// The body force per mass on the inside.
    pub acceleration: Vector,
}

impl Membrane {
    /// A drop, with tension alone.
    pub fn new(tension: f64, viscosity: f64) -> Self {
        Self {
            tension,
            bending_modulus: Expr::zero(),
            preferred_curvature: 0.0,
            area: None,
            viscosity,
            acceleration: Vector::zero(),
        }
    }
}

/// Vesicles and drops that never merge, on D3Q19 (Spendlove, Xu, Schenkel, Seaton, Halliday and
/// Gunn 2021; Spendlove, Xu, Schenkel, Gunn and Halliday 2023).
#[derive(Clone)]
#[non_exhaustive]
pub struct Vesicles {
    /// One colour for each object.
    pub colours: Colours,
    /// The membrane of each object.
    pub membranes: Vec<Membrane>,
    /// The kinematic viscosity outside.
    pub viscosity: f64,
    /// The body force per mass outside.
    pub acceleration: Vector,
    /// The collision operator.
    pub collision: Collision,
    /// The rates that turn the BGK collision into the papers' MRT. They suit no other collision.
    pub ghost_rates: Option<GhostRates>,
    /// The strength β of the segregation.
    pub sharpness: f64,
    /// Whether β changes where three colours meet, which keeps a film between touching objects.
    pub contact_rule: bool,
    /// The factor of the curvature's Laplacian: ½ derives from the energy, 3/2 is printed.
    pub laplacian_factor: f64,
    /// The tension per relative excess of area.
    pub area_stiffness: f64,
    /// The steps over which each area that is held goes from its starting value to the given one.
    pub area_ramp: f64,
    /// Whether any link is cut by a wall or a solid.
    pub has_solids: bool,
    /// The velocity at the start.
    pub initial_velocity: Vector,
}

/// The state of vesicles between time steps.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Suspension {
    /// The flow inside and outside.
    pub flow: Flow,
    /// The colours.
    pub slots: Slots,
    /// The surface of each slot's colour.
    pub surfaces: Surfaces,
}

/// The area of a membrane that holds it: at the start, and now.
type Areas = Option<[Parameter; 2]>;

impl Vesicles {
    /// In a fluid at rest, with the papers' β.
    pub fn new(colours: Colours, membranes: Vec<Membrane>, viscosity: f64) -> Self {
        Self {
            colours,
            membranes,
            viscosity,
            acceleration: Vector::zero(),
            collision: Collision::TRT,
            ghost_rates: None,
            sharpness: 0.6,
            contact_rule: true,
            laplacian_factor: 0.5,
            area_stiffness: 10.0,
            area_ramp: 1000.0,
            has_solids: true,
            initial_velocity: Vector::zero(),
        }
    }

    /// Adds the model's data, start and time step to a scheme.
    pub fn build(&self, scheme: &mut Scheme, boundaries: &Boundaries) -> Suspension {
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
    ) -> (Step, Suspension) {
        let equilibrium = Equilibrium::Compressible;
        let slots = Slots::new(scheme, LATTICE, &self.colours, self.has_solids).within(boundaries);
        let surfaces = Surfaces::new(scheme, &slots);
        let set = scheme.populations("f", LATTICE.offsets());
        let f = Populations::incoming(LATTICE, &set);
        let density = f.sum() + 1.0;
        let mean = |outside: Expr, inside: &dyn Fn(&Membrane) -> Expr| {
            slots.mean(outside, &self.membranes.iter().map(inside).collect::<Vec<_>>())
        };
        let fluidity = mean((1.0 / self.viscosity).into(), &|it| (1.0 / it.viscosity).into());
        let tau = LATTICE.relaxation_time(1.0 / fluidity);
        let acceleration = Vector(
            [0, 1, 2].map(|axis| mean(self.acceleration[axis], &|it| it.acceleration[axis])),
        );
        let membrane_force = [0, 1, 2].map(|axis| scheme.component("membrane force", &[axis]));
        let coupled = couplings.declare(scheme);
        let force_under = |coupled: Vector, density: Expr| {
            Vector(membrane_force.map(|it| it.here())) + (acceleration + coupled) * density
        };
        let force = force_under(coupled.acceleration, density);
        let mut flow = Flow::new(LATTICE, equilibrium, set, force);
        flow.dispersed = Some(slots.dispersed());

        let areas: Vec<Areas> = (self.membranes.iter())
            .map(|it| it.area.map(|area| [area; 2].map(|it| scheme.parameter(it))))
            .collect();
        let mut find_force = Stage::bulk("find the membrane force");
        membrane_force
            .into_iter()
            .zip(self.force(&slots, &surfaces, &areas))
            .for_each(|(field, value)| find_force.set(field, value));
        let bends = self.membranes.iter().any(|it| !it.bending_modulus.is_zero());
        let geometry = |is_start: bool| {
            let orient = self.orient(&slots, &surfaces, &areas, is_start);
            let slope = bends.then(|| surfaces.slope(&slots));
            [orient, surfaces.curvature(&slots)]
                .into_iter()
                .chain(slope)
                .chain([find_force.clone()])
        };

        geometry(true).for_each(|stage| scheme.at_start(stage));
        let mut start = Stage::bulk("start");
        let initial = Moments::new(Expr::zero(), self.initial_velocity);
        flow.starting_populations(
            initial,
            force_under(coupled.starting_acceleration, 1.0.into()),
            tau,
        )
        .set_incoming(&mut start, &flow.set);
        scheme.at_start(start);

        let f_eq = equilibrium.populations(LATTICE, flow.state);
        let source = equilibrium.guo_source(LATTICE, flow.state.velocity, force);
        let mut collided = self.collision.apply(&f, &f_eq, &source, tau);
        let non_equilibrium = &f - (f_eq - source * 0.5);
        if let Some(rates) = self.ghost_rates {
            collided = collided + rates.correction(&non_equilibrium, tau);
        }
        let mut collide = Stage::bulk("collide");
        collided.set_outgoing(&mut collide, &flow.set);

        let strain = non_equilibrium.shear(density, tau);
        let solution = Solution::new(flow.clone(), &collided, 1.0 / fluidity, strain);
        let mut step = Step::new(scheme, boundaries, solution, collide);
        step.initial_velocity = self.initial_velocity;
        step.phases = vec![1.0 - slots.dispersed(), slots.dispersed()];
        let mut receive = Stage::bulk("merge the colours");
        slots.receive(&mut receive, &f);
        step.closing = [receive].into_iter().chain(geometry(false)).collect();
        // Where a node holds no colour, all that these find is 0.
        step.closing.iter_mut().for_each(Stage::let_sleep);
        (step, Suspension { flow, slots, surfaces })
    }

    /// Finds normals, areas and the segregation of the next step (Spendlove et al. 2023, eqs. 2.11
    /// and 2.20). Solids count as the outer fluid, which thus wets them. The density in the
    /// segregation is taken as 1, which spares this stage the populations.
    fn orient(&self, slots: &Slots, surfaces: &Surfaces, areas: &[Areas], is_start: bool) -> Stage {
        let (held, gradients) = (slots.held(), slots.share_gradients(Absent::Zero));
        let mut stage = Stage::bulk("orient the membranes");
        let (segregation, _) = slots.pairs(&held, 0, |a, b| {
            let strength = self.sharpness_between(&held, a, b) * a.share * b.share;
            (a.normal_from(b, &gradients) * strength, Vec::new())
        });
        slots.send(&mut stage, &segregation);
        let in_node = surfaces.orient(&mut stage, slots, &gradients);
        let held_areas =
            || areas.iter().enumerate().filter_map(|(index, it)| Some((index, (*it)?)));
        let of_objects = slots.fold(vec![Expr::zero(); held_areas().count()], |slot, sums| {
            let is_of = |index: usize| held[slot].label.equals(index as f64 + 1.0);
            held_areas()
                .zip(sums)
                .map(|((index, _), sum)| is_of(index).select(in_node[slot], sum))
                .collect()
        });
        for ((_, [first, now]), area) in held_areas().zip(of_objects) {
            stage.reduce(Reduce::Sum, area, now);
            if is_start {
                stage.reduce(Reduce::Sum, area, first);
            }
        }
        stage
    }

    /// β between two colours (Spendlove et al. 2023, eq. 2.19), where a contact has twice the tension
    /// of a membrane.
    fn sharpness_between(&self, held: &[Held], a: Held, b: Held) -> Expr {
        const REACH: f64 = 35.0;
        let outside = b.slot.map(|_| 1.0 - held.iter().map(|it| it.share).sum::<Expr>());
        let others = held.iter().filter(|it| it.slot != a.slot && it.slot != b.slot);
        match others.map(|it| it.share).chain(outside).reduce(Expr::max) {
            Some(third) if self.contact_rule => {
                let contact = (a.share * b.share * third * REACH).clamp(0.0, 1.0);
                self.sharpness * if b.slot.is_some() { 1.0 + contact } else { 1.0 - contact }
            }
            _ => self.sharpness.into(),
        }
    }

    /// The force per volume of all membranes in a node (Spendlove et al. 2021, eqs. 11-14 and 32).
    /// Their eq. 12 has the sign that would inflate a surface that is too large already.
    fn force(&self, slots: &Slots, surfaces: &Surfaces, areas: &[Areas]) -> Vec<Expr> {
        /// Of x (1 − x). Further out the stencils reach beyond the colour.
        const EDGE: f64 = 2.5e-5;
        let progress = (Expr::time() / self.area_ramp.max(1.0)).min(1.0);
        let tension = |(membrane, areas): (&Membrane, &Areas)| match membrane.area.zip(*areas) {
            Some((last, [first, now])) => {
                let wanted = first.value() + (last - first.value()) * progress;
                (now.value() / wanted - 1.0) * self.area_stiffness + membrane.tension
            }
            None => membrane.tension.into(),
        };
        let (held, laplacians) = (slots.held(), surfaces.laplacians(slots));
        slots.fold(vec![Expr::zero(); 3], |slot, sums| {
            let Held { label, share, .. } = held[slot];
            let of =
                |value: fn(&Membrane) -> Expr| by_label(label, self.membranes.iter().map(value));
            let (h, k) = (surfaces.mean_curvature(slot), surfaces.gaussian_curvature(slot));
            let h0 = of(|it| (-it.preferred_curvature).into());
            let bending =
                laplacians[slot] * self.laplacian_factor + h * (h * h - h0 * h0) - (h - h0) * k;
            let pressure = 2.0 * h * by_label(label, self.membranes.iter().zip(areas).map(tension))
                - 4.0 * of(|it| it.bending_modulus) * bending;
            let size = (share * (1.0 - share)).gt(EDGE).select(pressure * surfaces.area(slot), 0.0);
            sums.into_iter().zip(surfaces.normal(slot).0).map(|(sum, n)| sum + n * size).collect()
        })
    }
}
