//! Puts the parts together into a time step.

use std::sync::Arc;

use lbm_core::{Boundaries, Boundary, Equilibrium, Flow, Forcing, Populations, PressureRule};
use lbm_kernel::{Expr, Face, Native, Scheme, Stage, Tensor, Vector};

use super::{Mixture, TwoFluids};
use crate::colour::{Colour, Transport};
use crate::density::Composition;
use crate::interface::{ColourInterface, gradient_of};
use crate::mass_balance::{MassBalance, OpenFace};
use crate::tension::perturbation;
use crate::vector_field::VectorField;
use crate::{DensityModel, Gradient, Opening, Tension};

impl TwoFluids {
    /// 1/r, or 0 unless y is a radius.
    fn inverse_radius(&self) -> Expr {
        self.revolved.as_ref().map_or(Expr::zero(), |flow| flow.inverse_radius())
    }

    fn viscosity(&self, tau: Expr) -> Expr {
        (tau - 0.5) * self.lattice.sound_speed_squared()
    }

    /// Adds the model's data, start and time step to a scheme.
    ///
    /// # Panics
    /// If there are `openings` that the recolouring or the gradient does not allow.
    pub fn build(&self, scheme: &mut Scheme, boundaries: &Boundaries) -> Mixture {
        let parts = Parts::new(self, scheme, boundaries);
        let orientation = parts.orientation(scheme, boundaries);
        parts.start(scheme, &orientation);

        let (mut before_rules, mut after_rules) = (Vec::new(), Vec::new());
        for &(face, opening) in &self.openings {
            let Transport::Gathered { pending, .. } = parts.colour.transport else {
                panic!("an opening needs a colour that is gathered");
            };
            let [before, after] = opening.build(
                scheme,
                &parts.flow,
                face,
                [parts.node.colour, parts.share(boundaries, face)],
                pending,
            );
            before_rules.push(before);
            after_rules.push(after);
        }
        if let Some(balance) = &parts.balance {
            let [before, after] = balance.build(scheme, &parts.flow, &parts.open_faces(boundaries));
            before_rules.extend(before);
            after_rules.splice(..0, after);
        }
        let rules = boundaries.rules(scheme, &parts.flow);
        let stages =
            [parts.collision()].into_iter().chain(before_rules).chain(rules).chain(after_rules);
        stages.for_each(|stage| scheme.each_step(stage));
        scheme.stream(&parts.flow.set);
        if let Transport::Streamed(set) = &parts.colour.transport {
            scheme.stream(set);
        }
        let mut receive = Stage::bulk("receive the colour");
        let (normal, inverse_radius) = (&parts.interface.normal, self.inverse_radius());
        let colour =
            parts.colour.receive(&mut receive, &parts.f, normal, self.cutoff, inverse_radius);
        parts.publish(&mut receive, &Composition { colour, ..parts.node });
        // In the α model the marker follows the density, which changes everywhere.
        let is_alpha = matches!(self.density_model, DensityModel::Alpha { .. });
        let may_sleep = receive.wakes().is_some() && !is_alpha;
        for mut stage in [receive].into_iter().chain(orientation) {
            if may_sleep {
                stage.let_sleep();
            }
            scheme.each_step(stage);
        }

        let Parts { node, flow, f, interface, colour, .. } = parts;
        Mixture {
            velocity: flow.state.velocity,
            pressure: Composition { excess_density: flow.state.excess_density, ..node }.pressure()
                - flow.stiffness * flow.density_shift,
            fraction: node.volume_fraction(),
            colour: node.colour,
            volumes: node.volumes(colour.pending()),
            interface_area: interface.area.here(),
            momentum_flux: f.second_moment(),
        }
    }
}

/// The data of the model, and the expressions that its stages share.
struct Parts<'a> {
    model: &'a TwoFluids,
    flow: Flow,
    f: Populations,
    node: Composition,
    colour: Colour,
    interface: ColourInterface,
    balance: Option<MassBalance>,
    /// (ρ − p/c_s²) u, whose derivatives the α model's shear correction needs.
    momentum_excess: Option<VectorField>,
    tau: Expr,
    force: Vector,
}

/// The area of interface per volume, in a profile tanh(β × distance) (Halliday, Hollis and Care 2007,
/// eq. 36). Unlike a stencil it is exact in the tails, where a large density ratio makes that matter.
fn profile_area(model: &TwoFluids, colour: Expr) -> Expr {
    2.0 * model.recolouring.amplitude(colour.clamp(0.0, 1.0))
}

fn has_given_flow(face: Face, boundary: &Boundary) -> bool {
    match boundary {
        Boundary::Velocity(velocity) => !velocity[face.axis].is_zero(),
        other => matches!(other, Boundary::Inflow(..)),
    }
}

fn faces_where(boundaries: &Boundaries, chosen: impl Fn(Face, &Boundary) -> bool) -> Vec<Face> {
    boundaries
        .iter()
        .filter(|&(face, boundary)| chosen(face, boundary))
        .map(|(face, _)| face)
        .collect()
}

impl<'a> Parts<'a> {
    fn new(model: &'a TwoFluids, scheme: &mut Scheme, boundaries: &Boundaries) -> Self {
        let TwoFluids { lattice, fluids, density_model, .. } = *model;
        let is_matched = density_model == DensityModel::Matched;
        let set = scheme.populations("f", lattice.offsets());
        let f = Populations::incoming(lattice, &set);
        let colour = Colour::new(
            scheme,
            lattice,
            model.recolouring,
            model.gradient == Gradient::Local,
            !is_matched,
        );
        let node = Composition {
            lattice,
            model: density_model,
            fluids,
            colour: colour.value(),
            excess_density: f.sum(),
        };
        let interface = ColourInterface::new(
            scheme,
            &node,
            &colour,
            model.gradient,
            model.indicator,
            model.cutoff,
        );

        let (taus, share) = node.relaxation_times();
        let tau = model.blend.relaxation_time(taus, share);
        let has_contrast = density_model == DensityModel::InterfaceForce;
        let area =
            if has_contrast { profile_area(model, node.colour) } else { interface.area.here() };
        let gradient = interface.normal.here() * area;
        let mut force = node.body_force();
        if model.tension == Tension::Curvature {
            let round_axis = interface.normal.here()[1] * model.inverse_radius();
            let curvature = interface.curvature(node.colour) - round_axis;
            force =
                force + gradient * (curvature * (model.surface_tension / node.physical_density()));
        }
        if has_contrast {
            force = force + node.contrast_force(&f, force, gradient, tau);
        }

        let has_pressure = boundaries.iter().any(|(_, it)| matches!(it, Boundary::Pressure(..)));
        let balance = (is_matched && has_pressure).then(|| MassBalance::new(scheme));
        let mut flow = Flow::new(lattice, Equilibrium::Compressible, set, force);
        if let Some(revolved) = &model.revolved {
            flow.state = revolved.state(&f, force, model.viscosity(tau));
        }
        flow.stiffness = node.physical_density() * lattice.sound_speed_squared();
        flow.density_shift = balance.as_ref().map_or(Expr::zero(), MassBalance::shift);
        let momentum_excess =
            matches!(density_model, DensityModel::Alpha { shear_correction: true, .. })
                .then(|| VectorField::new(scheme, "momentum excess", lattice.dimensions()));
        Self { model, flow, f, node, colour, interface, balance, momentum_excess, tau, force }
    }

    /// How much of what its own rule does a face lets happen at a node.
    fn share(&self, boundaries: &Boundaries, face: Face) -> Expr {
        let suction = match *boundaries.on(face) {
            Boundary::Pressure(pressure, _) => pressure - self.flow.pressure(),
            _ => Expr::zero(),
        };
        let opening = self.model.openings.iter().find(|&&(at, _)| at == face);
        opening.map_or(1.0.into(), |(_, opening)| opening.share(self.node.colour, suction))
    }

    /// The faces that mass can pass.
    fn open_faces(&self, boundaries: &Boundaries) -> Vec<OpenFace> {
        let open_face = |(face, boundary): (Face, &Boundary)| {
            let has_pressure = matches!(boundary, Boundary::Pressure(..));
            let share = self.share(boundaries, face);
            (has_pressure || has_given_flow(face, boundary)).then_some(OpenFace {
                face,
                has_pressure,
                share,
            })
        };
        boundaries.iter().filter_map(open_face).collect()
    }

    /// Makes the stage that finds a node's colour also write what else its neighbours read.
    fn publish(&self, stage: &mut Stage, node: &Composition) {
        self.interface.mark(stage, node);
        if let Some(field) = &self.momentum_excess {
            field
                .set(stage, self.f.first_moment() * (1.0 - node.moving_density() / node.density()));
        }
    }

    /// The stages that lead from the colour to the normals.
    fn orientation(&self, scheme: &mut Scheme, boundaries: &Boundaries) -> Vec<Stage> {
        let is_plate = |face| {
            self.model
                .openings
                .iter()
                .any(|it| matches!(it, (at, Opening::Passes(_)) if *at == face))
        };
        let open = faces_where(boundaries, |face, boundary| match boundary {
            Boundary::Pressure(_, PressureRule::AntiBounceBack) => !is_plate(face),
            other => has_given_flow(face, other),
        });
        let mut wetting = self.model.wetting.build(scheme, &self.interface, open);
        if self.model.tension != Tension::Curvature {
            wetting.after_normals.pop();
        }
        let orient = self.interface.orient(
            &self.colour,
            &self.f,
            profile_area(self.model, self.node.colour),
        );
        wetting.before_normals.into_iter().chain([orient]).chain(wetting.after_normals).collect()
    }

    fn start(&self, scheme: &mut Scheme, orientation: &[Stage]) {
        // The fields are borrowed until the first stage has read them.
        let (fraction, pressure) = (self.colour.stored, self.interface.area);
        let fill = Arc::clone(&self.model.start);
        scheme.at_start(Native::in_parts(&[fraction, pressure], &[], move |domain, fields| {
            let (fractions, pressures) = fields.split_at_mut(1);
            fill(domain, &mut fractions[0], &mut pressures[0])
        }));
        let node = self.node.holding(fraction.here(), pressure.here());
        let (f, mut start) = (node.equilibrium(self.model.initial_velocity), Stage::bulk("start"));
        f.set_incoming(&mut start, &self.flow.set);
        self.colour.start(&mut start, &f, node.colour);
        scheme.at_start(start);

        let mut publish = Stage::bulk("mark the fluids");
        self.publish(&mut publish, &self.node);
        if !publish.writes().is_empty() {
            scheme.at_start(publish);
        }
        orientation.iter().for_each(|stage| scheme.at_start(stage.clone()));

        // The velocity includes half a step of the force, which the populations must then lack.
        let half_step =
            Equilibrium::Stokes.guo_source(self.model.lattice, Vector::zero(), self.force * 0.5);
        let mut balance = Stage::bulk("take off half a step");
        (&self.f - half_step).set_incoming(&mut balance, &self.flow.set);
        if self.model.forcing == Forcing::Guo {
            scheme.at_start(balance);
        }
    }

    fn collision(&self) -> Stage {
        let Self { model, node, interface, f, tau, .. } = self;
        let lattice = model.lattice;
        let mut forced = model.forcing.terms(Equilibrium::Compressible, f, self.force, *tau);
        if let Some(field) = &self.momentum_excess {
            let derivative = |axis: usize| match field.0.get(axis) {
                Some(&part) => gradient_of(lattice, part, |link| lattice.weight(link))[axis],
                None => Expr::zero(),
            };
            let row = |a: usize| {
                Vector([0, 1, 2].map(|b| if a == b { derivative(a) } else { Expr::zero() }))
            };
            forced.source = forced.source
                + Populations::with_second_moment(lattice, Tensor([0, 1, 2].map(row)));
        }
        let mut collided = match &model.revolved {
            Some(flow) => flow.collided(f, self.force, model.viscosity(*tau), model.collision),
            None => {
                model.collision.apply(f, &node.equilibrium(forced.velocity), &forced.source, *tau)
                    + forced.kick
            }
        };
        if model.tension == Tension::Perturbation {
            let relaxation = if model.fixed_strength { 1.0.into() } else { *tau };
            let strength = interface.area.here()
                * (model.surface_tension / (node.physical_density() * relaxation));
            collided = collided + perturbation(lattice, interface.normal.here(), strength);
        }
        let mut collide = Stage::bulk("collide");
        collided.set_outgoing(&mut collide, &self.flow.set);
        self.colour.send(&mut collide, &collided, node, interface.normal.here());
        collide
    }
}
