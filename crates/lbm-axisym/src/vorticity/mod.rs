//! Incompressible flow without a pressure (Chen, Tölke and Krafczyk 2008 and 2009).
//!
//! D2Q5 populations carry S = ω/ρ, where ρ is the radius in an annulus and 1 in the plane, and q is
//! 1/ρ or 0. The outermost nodes of the box lie on its walls.

mod direct;
mod poisson;
mod walls;

use lbm_core::{Boundaries, Boundary, Heat};
use lbm_kernel::{
    Action, Condition, Expr, Face, Field, Offset, PopulationSet, Scheme, Stage, Vector,
};
pub use poisson::Poisson;
use walls::CavityWall;

const LINKS: [Offset; 5] = [[0, 0, 0], [1, 0, 0], [-1, 0, 0], [0, 1, 0], [0, -1, 0]];
const WEIGHT: f64 = 0.2;
const SOUND_SPEED_SQUARED: f64 = 0.4;

/// The eddy viscosity C² |ω| (Chen, Tölke and Krafczyk 2009, eqs. 11 and 38).
#[derive(Clone, Copy, Debug)]
pub struct Subgrid {
    /// C.
    pub constant: f64,
    /// The eddy viscosity over the eddy diffusivity.
    pub prandtl: f64,
}

/// A closed box or annulus.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct VorticityFlow {
    /// The kinematic viscosity.
    pub viscosity: f64,
    /// Λ of the TRT collision; without it, BGK.
    pub magic: Option<f64>,
    /// How ψ is found.
    pub poisson: Poisson,
    /// The subgrid term, if any.
    pub subgrid: Option<Subgrid>,
    /// The transport of heat, if any. Its lattice is not used.
    pub heat: Option<Heat>,
    /// ω at the start.
    pub initial_vorticity: Expr,
    cells: [usize; 2],
}

/// The state of a [`VorticityFlow`] between steps.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Vortical {
    /// ρ u = ∂ψ/∂y and ρ v = −∂ψ/∂x.
    pub stream_function: Expr,
    /// ω = ∂v/∂x − ∂u/∂y.
    pub vorticity: Expr,
    /// (u, v).
    pub velocity: Vector,
    /// The temperature.
    pub temperature: Option<Expr>,
}

/// The shape of the box.
struct VorticityGrid {
    cells: [usize; 2],
    /// The radius of the first row of nodes.
    inner_radius: Option<f64>,
}

impl VorticityGrid {
    /// The radius in an annulus, and 1 in the plane: ρ.
    fn metric(&self) -> Expr {
        self.inner_radius.map_or(1.0.into(), |inner| Expr::position(1) + (inner - 0.5))
    }

    /// 1/r in an annulus, and 0 in the plane: q.
    fn inverse_radius(&self) -> Expr {
        self.inner_radius.map_or(Expr::zero(), |_| 1.0 / self.metric())
    }

    fn is_on(&self, face: Face, offset: Offset) -> Condition {
        let at = Expr::position(face.axis) + f64::from(offset[face.axis]);
        if face.upper { at.gt(self.cells[face.axis] as f64) } else { at.lt(1.0) }
    }

    fn is_wall(&self, offset: Offset) -> Condition {
        let on = |axis, upper| self.is_on(Face { axis, upper }, offset);
        on(0, false) | on(0, true) | on(1, false) | on(1, true)
    }

    /// The velocity of all nodes, from that of the inner ones.
    fn with_walls(&self, inner: Vector, psi: Field, boundaries: &Boundaries) -> Vector {
        let mut velocity = inner;
        for face in
            [0, 1].into_iter().flat_map(|axis| [false, true].map(|upper| Face { axis, upper }))
        {
            let on_wall = match *boundaries.on(face) {
                Boundary::Velocity(given) => given,
                Boundary::Mirror => {
                    let side = LINKS[2 * face.axis + 1 + usize::from(face.upper)];
                    let rise = psi.at(side) * -f64::from(face.outward()) / self.metric();
                    Vector::from([[0.0, -1.0, 0.0], [1.0, 0.0, 0.0]][face.axis]) * rise
                }
                _ => Vector::zero(),
            };
            let is_on = self.is_on(face, [0; 3]);
            velocity = Vector([0, 1, 2].map(|axis| is_on.select(on_wall[axis], velocity[axis])));
        }
        velocity
    }
}

/// A number that populations carry with the flow.
struct TransportedScalar {
    set: PopulationSet,
    /// The sum of the populations; on the walls, what the condition there gives.
    value: Field,
}

impl TransportedScalar {
    fn new(scheme: &mut Scheme, set: &str, value: &str) -> Self {
        Self { set: scheme.populations(set, &LINKS), value: scheme.field(value) }
    }

    fn sum(&self) -> Expr {
        (0..LINKS.len()).map(|link| self.set.incoming(link)).sum()
    }

    /// The equilibrium of a link (Chen, Tölke and Krafczyk 2008, eq. 6).
    fn equilibrium(&self, link: usize, velocity: Vector) -> Expr {
        let along = velocity.dot(LINKS[link].map(f64::from));
        self.value.here() * WEIGHT * (1.0 + along / SOUND_SPEED_SQUARED)
    }

    fn slope(&self, axis: usize) -> Expr {
        slope(axis, |at| self.value.at(at))
    }

    fn collide(
        &self,
        stage: &mut Stage,
        velocity: Vector,
        (diffusivity, magic): (Expr, Option<f64>),
        source: Expr,
    ) {
        let tau_minus_half = diffusivity / SOUND_SPEED_SQUARED;
        let odd_rate = 1.0 / (tau_minus_half + 0.5);
        let even_rate =
            magic.map_or(odd_rate, |magic| tau_minus_half / (0.5 * tau_minus_half + magic));
        let non_equilibrium =
            |link: usize| self.set.incoming(link) - self.equilibrium(link, velocity);
        for link in 0..LINKS.len() {
            let (along, against) =
                (non_equilibrium(link), non_equilibrium(self.set.opposite(link)));
            let relaxed =
                (along + against) * (0.5 * even_rate) + (along - against) * (0.5 * odd_rate);
            stage.set_outgoing(
                &self.set,
                link,
                self.set.incoming(link) - relaxed + source * WEIGHT,
            );
        }
    }
}

/// The central difference along an axis.
fn slope(axis: usize, value: impl Fn(Offset) -> Expr) -> Expr {
    (value(LINKS[2 * axis + 1]) - value(LINKS[2 * axis + 2])) * 0.5
}

impl VorticityFlow {
    /// A fluid at rest in a box of so many cells, with TRT and the direct solve.
    pub fn new(viscosity: f64, cells: [usize; 2]) -> Self {
        Self {
            viscosity,
            magic: Some(0.25),
            poisson: Poisson::Direct,
            subgrid: None,
            heat: None,
            initial_vorticity: Expr::zero(),
            cells,
        }
    }

    /// The relaxation time of a viscosity or diffusivity.
    pub fn relaxation_time(diffusivity: f64) -> f64 {
        0.5 + diffusivity / SOUND_SPEED_SQUARED
    }

    /// Adds the model to a scheme. Each face is a wall, which may slide, or a mirror; their formulas
    /// are taken at the nodes on them.
    pub fn solve(&self, scheme: &mut Scheme, boundaries: &Boundaries) -> Vortical {
        let inner_radius = boundaries.inner_radius().map(|face| face + 0.5);
        let grid = VorticityGrid { cells: self.cells, inner_radius };
        let (metric, inverse_radius) = (grid.metric(), grid.inverse_radius());
        let psi = scheme.field("stream function");
        let mut carried = vec![TransportedScalar::new(scheme, "g", "vorticity")];
        carried
            .extend(self.heat.as_ref().map(|_| TransportedScalar::new(scheme, "h", "temperature")));
        let (transported_vorticity, heat) = (&carried[0], self.heat.as_ref().zip(carried.get(1)));
        let [along_x, along_y] = [0, 1].map(|axis| slope(axis, |at| psi.at(at)) / metric);
        let velocity = Vector([along_y, -along_x, Expr::zero()]);

        // Eqs. 20 and 21 of the 2009 paper. They lack the term in q v, which makes up for the
        // divergence of the velocity in the half-plane.
        let mut collide = Stage::bulk("collide");
        let vorticity = transported_vorticity.value.here() * metric;
        let eddy = self.subgrid.map_or(Expr::zero(), |it| vorticity.abs() * it.constant.powi(2));
        let geometric = |scalar: &TransportedScalar, diffusivity: Expr| {
            (diffusivity * scalar.slope(1) - velocity[1] * scalar.value.here()) * inverse_radius
        };
        let viscosity = eddy + self.viscosity;
        let mut source = geometric(transported_vorticity, 3.0 * viscosity);
        if let Some((heat, scalar)) = heat {
            let diffusivity = eddy / self.subgrid.map_or(1.0, |it| it.prandtl) + heat.diffusivity;
            let heat_source = geometric(scalar, diffusivity) + heat.source;
            scalar.collide(&mut collide, velocity, (diffusivity, self.magic), heat_source);
            let baroclinic =
                heat.buoyancy[1] * scalar.slope(0) - heat.buoyancy[0] * scalar.slope(1);
            source += baroclinic / metric;
        }
        transported_vorticity.collide(&mut collide, velocity, (viscosity, self.magic), source);

        let (mut start, mut moments) = (Stage::bulk("start"), Stage::bulk("moments"));
        let initial = [Some(self.initial_vorticity / metric), heat.map(|(heat, _)| heat.initial)];
        for (scalar, initial) in carried.iter().zip(initial.into_iter().flatten()) {
            (0..LINKS.len())
                .for_each(|link| start.set_incoming(&scalar.set, link, initial * WEIGHT));
            moments.set(scalar.value, scalar.sum());
        }
        let walls = CavityWall::all(scheme, &grid);
        let mut closing =
            self.poisson.actions(scheme, &grid, (moments, transported_vorticity.sum()), psi);
        for wall in &walls {
            let wall_temperature =
                heat.into_iter().flat_map(|(heat, it)| wall.temperature(heat, it.value));
            closing.extend(
                wall_temperature
                    .chain([wall.vorticity(boundaries, psi, transported_vorticity.value)])
                    .map(Action::from),
            );
        }

        scheme.at_start(start);
        closing.iter().for_each(|action| scheme.at_start(action.clone()));
        let rules = walls.map(|wall| wall.populations(&carried, velocity));
        scheme.each_step(collide);
        rules.iter().for_each(|[keep, _]| scheme.each_step(keep.clone()));
        carried.iter().for_each(|scalar| scheme.stream(&scalar.set));
        rules.into_iter().for_each(|[_, deliver]| scheme.each_step(deliver));
        closing.into_iter().for_each(|action| scheme.each_step(action));
        Vortical {
            stream_function: psi.here(),
            vorticity,
            velocity: grid.with_walls(velocity, psi, boundaries),
            temperature: heat.map(|(_, scalar)| scalar.value.here()),
        }
    }
}
