//! The flow of a nematic liquid crystal of variable order, in two dimensions.

mod hexagonal;
mod interface;
mod material;
mod stencil;

use hexagonal::{Relaxation, TensorPopulations, sliding_walls};
use interface::DropInterface;
pub use interface::Drops;
use lbm_core::{Boundaries, Collision, Equilibrium, Flow, Lattice, Moments, Populations, Surface};
use lbm_kernel::{Expr, Scheme, Stage, Tensor, Vector};
pub use material::Material;
use material::{aligned, traceless};
pub use stencil::Anchoring;
use stencil::{OnWall, PlaneField, WallStencil};

/// How the equations are solved.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub enum NematicScheme {
    /// D2Q9 for the flow, and finite differences for the order.
    Cartesian,
    /// The paper's tensor populations on D2Q13. Only the y faces may be walls. `eta0` tunes its
    /// stability.
    #[allow(missing_docs)]
    Hexagonal { eta0: f64 },
}

impl NematicScheme {
    /// The lattice of its populations.
    pub fn lattice(self) -> Lattice {
        if self == Self::Cartesian { Lattice::D2Q9 } else { Lattice::D2Q13 }
    }

    /// The shortest relaxation time of any link, for any director of the given order.
    pub fn shortest_relaxation_time(self, material: &Material, order: f64) -> f64 {
        match self {
            Self::Cartesian => 0.5 + 3.0 * material.isotropic_viscosity(),
            Self::Hexagonal { eta0 } => Relaxation::new(material, eta0).shortest(order),
        }
    }
}

/// A liquid crystal in a box whose faces are walls, mirrors or periodic.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Nematic {
    /// Its constants.
    pub material: Material,
    /// The scheme.
    pub scheme: NematicScheme,
    /// The collision of the Cartesian scheme.
    pub collision: Collision,
    /// The strength χ_a H² of the applied field, and its angle.
    pub field: [Expr; 2],
    /// The body force per mass.
    pub acceleration: Vector,
    /// The order and the angle of the director at the start.
    pub initial_director: [Expr; 2],
    /// The velocity at the start.
    pub initial_velocity: Vector,
    /// Every wall and solid, with what it does to the director.
    pub walls: Vec<(Surface, Anchoring)>,
    /// An isotropic fluid.
    pub drops: Option<Drops>,
    /// Whether the order stays as it starts, and exerts no stress in the bulk.
    pub is_frozen: bool,
    rows: usize,
}

/// The state of a [`Nematic`] between steps.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct LiquidCrystal {
    /// Density and velocity.
    pub state: Moments,
    /// The pressure. Without drops it includes the density of free energy.
    pub pressure: Expr,
    /// Q_xx and Q_xy.
    pub order: [Expr; 2],
    /// With drops: the nematic's share of the node, and the area of their surface per volume.
    pub interface: Option<[Expr; 2]>,
    /// The work of the viscous stress per volume and time, and that of a fluid of viscosity 1.
    pub dissipation: [Expr; 2],
}

/// What the order does at a node.
struct OrderResponse {
    molecular_field: Vector,
    stress: Tensor,
    /// The force that acts besides the divergence of `stress`.
    force: Vector,
}

/// The fields that both schemes share.
struct NematicFields {
    stencil: WallStencil,
    order: PlaneField,
    velocity: PlaneField,
    stress: [PlaneField; 2],
    /// In scheme H, the rate of change of the order along the flow. In the Cartesian one, the order
    /// as the molecular field alone would leave it.
    rate: PlaneField,
    /// The force of [`OrderResponse`] until the collision, and then the whole force.
    force: PlaneField,
}

impl Nematic {
    /// A uniform sample at rest along x, in a periodic box of so many rows.
    pub fn new(material: Material, scheme: NematicScheme, rows: usize) -> Self {
        Self {
            material,
            scheme,
            collision: Collision::TRT,
            field: [Expr::zero(); 2],
            acceleration: Vector::zero(),
            initial_director: [material.rest_order().into(), Expr::zero()],
            initial_velocity: Vector::zero(),
            walls: Vec::new(),
            drops: None,
            is_frozen: false,
            rows,
        }
    }

    fn response(&self, fields: &NematicFields, interface: Option<&DropInterface>) -> OrderResponse {
        let (NematicFields { stencil, order, velocity, .. }, material) = (fields, &self.material);
        if self.is_frozen {
            let zero = Vector::zero();
            return OrderResponse { molecular_field: zero, stress: Tensor::zero(), force: zero };
        }
        let (q, slopes) = (order.here(), stencil.gradients(*order, OnWall::Anchored));
        let flow = stencil.gradients(*velocity, OnWall::Given);
        let applied = aligned(self.field[0], self.field[1]);
        let mut h =
            material.molecular_field(q, stencil.laplacian(*order, OnWall::Anchored), applied);
        let (stress, force) = match interface {
            // The divergence of the elastic stress, less a gradient. It vanishes at equilibrium, even
            // round a defect, and so leaves no current.
            None => (material.stress(q, h, flow), slopes.dot(h) * -2.0),
            Some(interface) => {
                h = h + interface.molecular_field(slopes * material.elasticity);
                // Eq. 4.
                let elastic =
                    Tensor(slopes.0.map(|row| slopes.dot(row))) * (-2.0 * material.elasticity);
                (
                    (material.stress(q, h, flow) + elastic) * interface.fraction.here(),
                    Vector::zero(),
                )
            }
        };
        OrderResponse { molecular_field: h, stress, force }
    }

    /// Adds the model to a scheme.
    pub fn solve(&self, scheme: &mut Scheme, boundaries: &Boundaries) -> LiquidCrystal {
        let lattice = self.scheme.lattice();
        let fields = NematicFields {
            stencil: WallStencil::new(scheme, lattice, self.rows, !self.walls.is_empty()),
            order: PlaneField::new(scheme, "order", &[0]),
            velocity: PlaneField::new(scheme, "velocity", &[]),
            stress: [0, 1].map(|row| PlaneField::new(scheme, "stress", &[row])),
            rate: PlaneField::new(scheme, "rate of order", &[0]),
            force: PlaneField::new(scheme, "force", &[]),
        };
        let NematicFields { stencil, order, velocity, .. } = &fields;
        let interface =
            self.drops.map(|drops| DropInterface::new(scheme, (drops, lattice), stencil));
        let response = self.response(&fields, interface.as_ref());

        let mut respond = Stage::bulk("stress");
        (0..2).for_each(|row| fields.stress[row].set(&mut respond, response.stress[row]));
        let (q, h, flow) =
            (order.here(), response.molecular_field, stencil.gradients(*velocity, OnWall::Given));
        let rate = match self.scheme {
            NematicScheme::Cartesian => q + self.material.rate(q, h, Tensor::zero()),
            _ => self.material.rate(q, h, flow) * f64::from(!self.is_frozen),
        };
        fields.rate.set(&mut respond, rate);
        fields.force.set(&mut respond, response.force);
        interface.iter().for_each(|it| it.set_stress(&mut respond, order.here()));
        scheme.each_step(respond);

        let divergence = |row: usize| stencil.gradients(fields.stress[row], OnWall::Level)[row];
        let surface = interface.as_ref().map_or(Vector::zero(), |it| it.force(stencil));
        let force =
            divergence(0) + divergence(1) + surface + fields.force.here() + self.acceleration;
        let (mut start, mut collide) = (Stage::bulk("start"), Stage::bulk("collide"));
        let initial_order = aligned(self.initial_director[0], self.initial_director[1]);
        order.set(&mut start, initial_order);
        velocity.set(&mut start, self.initial_velocity);
        fields.force.set(&mut start, self.acceleration);
        fields.force.set(&mut collide, force);
        let stages = [start, collide];
        let state = match self.scheme {
            NematicScheme::Cartesian => {
                self.cartesian(scheme, boundaries, (&fields, interface.as_ref()), stages, force)
            }
            NematicScheme::Hexagonal { eta0 } => {
                let relaxation = Relaxation::new(&self.material, eta0);
                self.hexagonal(
                    scheme,
                    boundaries,
                    (&fields, interface.as_ref(), relaxation),
                    stages,
                    [force, initial_order],
                )
            }
        };
        let anchored = ([*order, fields.rate], self.material.rest_order());
        if let Some(stage) = stencil.anchor(scheme, boundaries, &self.walls, anchored) {
            scheme.at_start(stage);
        }
        for stage in stencil.slide(scheme, boundaries, *velocity) {
            scheme.at_start(stage.clone());
            scheme.each_step(stage);
        }

        let newtonian = 4.0 * traceless(flow).dot(traceless(flow));
        let work = newtonian * self.material.isotropic_viscosity() + response.stress.contract(flow)
            - response.force.dot(velocity.here());
        LiquidCrystal {
            state,
            pressure: state.excess_density * lattice.sound_speed_squared(),
            order: order.0.map(|field| field.here()),
            interface: interface.map(|it| [it.fraction.here(), it.area]),
            dissipation: [work, newtonian],
        }
    }

    fn cartesian(
        &self,
        scheme: &mut Scheme,
        boundaries: &Boundaries,
        (fields, interface): (&NematicFields, Option<&DropInterface>),
        [mut start, mut collide]: [Stage; 2],
        force: Vector,
    ) -> Moments {
        let (lattice, equilibrium) = (Lattice::D2Q9, Equilibrium::Incompressible);
        let set = scheme.populations("f", lattice.offsets());
        let (f, tau) = (
            Populations::incoming(lattice, &set),
            lattice.relaxation_time(self.material.isotropic_viscosity()),
        );
        let flow = Flow::new(lattice, equilibrium, set, fields.force.here());
        let first = Moments::new(Expr::zero(), self.initial_velocity);
        let first = flow.starting_populations(first, self.acceleration, tau);
        first.set_incoming(&mut start, &flow.set);

        let state = equilibrium.moments(&f, force);
        let source = equilibrium.guo_source(lattice, state.velocity, force);
        let post_collision =
            self.collision.apply(&f, &equilibrium.populations(lattice, state), &source, tau);
        post_collision.set_outgoing(&mut collide, &flow.set);
        let mut publish = Stage::bulk("velocity");
        fields.velocity.set(&mut publish, flow.state.velocity);
        let (mut rules, mut sets) = (boundaries.all_rules(scheme, &flow), vec![&flow.set]);
        if let Some(interface) = interface {
            interface.start(&mut start, &first);
            interface.segregate(&mut collide, &post_collision, 1.0 + f.sum());
            interface.set_fraction(&mut publish, 1.0 + f.sum());
            rules.after_collision.extend(boundaries.sliding_rules(
                scheme,
                &flow,
                &interface.set,
                interface.fraction.here(),
            ));
            sets.push(&interface.set);
        }
        rules.after_streaming.extend([publish, self.carry(fields)]);
        scheme.at_start(start);
        rules.around(scheme, collide, &sets);
        flow.state
    }

    /// The flow moves and turns the order after the stress has acted on it. In the other order, the
    /// two would feed a mode that changes sign at every node and step, and that no collision damps.
    fn carry(
        &self,
        NematicFields { stencil, order, velocity, rate: relaxed, .. }: &NematicFields,
    ) -> Stage {
        let flow = stencil.gradients(*velocity, OnWall::Given);
        let turned = self.material.rate(order.here(), Vector::zero(), flow);
        let moved = stencil.gradients(*relaxed, OnWall::Anchored).transposed().dot(velocity.here());
        let mut stage = Stage::bulk("carry the order");
        order.set(&mut stage, relaxed.here() + (turned - moved) * f64::from(!self.is_frozen));
        stage
    }

    fn hexagonal(
        &self,
        scheme: &mut Scheme,
        boundaries: &Boundaries,
        (fields, interface, relaxation): (&NematicFields, Option<&DropInterface>, Relaxation),
        [mut start, mut collide]: [Stage; 2],
        [force, initial_order]: [Vector; 2],
    ) -> Moments {
        let populations = TensorPopulations::new(scheme);
        let first = Moments::new(Expr::zero(), self.initial_velocity - self.acceleration * 0.5);
        populations.start(&mut start, first, initial_order);
        populations.collide(&mut collide, relaxation, force, fields.rate.here());
        let (state, order) = populations.state();
        let mut publish = Stage::bulk("moments");
        fields.order.set(&mut publish, order);
        fields.velocity.set(&mut publish, state.velocity);
        let shares = [1.0.into(), fields.order.here()[0], fields.order.here()[1]];
        let mut sets: Vec<_> = populations.sets.iter().zip(shares).collect();
        if let Some(interface) = interface {
            let (lattice, density) = (self.scheme.lattice(), 1.0 + state.excess_density);
            interface.start(&mut start, &Equilibrium::Compressible.populations(lattice, first));
            let sent = Populations::sent_by(&collide, lattice, &populations.sets[0]);
            interface.segregate(&mut collide, &sent, density);
            interface.set_fraction(&mut publish, density);
            sets.push((&interface.set, interface.fraction.here()));
        }
        let mut rules = lbm_core::Rules::default();
        rules.after_collision = sliding_walls(scheme, boundaries, &sets, self.rows);
        rules.after_streaming.push(publish);
        scheme.at_start(start);
        rules.around(scheme, collide, &Vec::from_iter(sets.iter().map(|it| it.0)));
        Moments::new(state.excess_density, state.velocity + fields.force.here() * 0.5)
    }
}
