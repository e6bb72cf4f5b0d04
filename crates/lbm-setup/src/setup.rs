//! What surrounds the physics of a case, and the conversion of its values to lattice units.

use lbm_case::{Dimension, Formula, Literal, Reader, Scale, Span};
use lbm_core::{Boundaries, Boundary, Inflow, Loads, Surface, Walls, ramp};
use lbm_kernel::{Closure, Domain, Expr, Scheme, Vector};

use crate::conditions::Condition;
use crate::faces::{FaceFluids, Faces, SurfaceCondition, face_name};
use crate::grid::Grid;
use crate::initial_fields::InitialFields;
use crate::scales::FlowScales;
use crate::solids::{Geometry, VesselEnd};

/// The default ramp of an inlet, in steps per cell of length. It is one and a half periods of the
/// box's lowest note, which a cosine ramp of that length does not excite.
pub const RAMP_STEPS_PER_CELL: f64 = 10.0;

pub struct Setup {
    pub grid: Grid,
    pub scale: Scale,
    pub flow_scales: FlowScales,
    pub boundaries: Boundaries,
    pub faces: Vec<FaceFluids>,
    /// The faces and solids that turn or heat.
    pub surfaces: Vec<SurfaceCondition>,
    pub ends: Vec<VesselEnd>,
    pub initial_fields: InitialFields,
    /// The step at which the last ramp is over.
    pub ramp_steps: f64,
    /// The outlets, if the pressure of some follows their flow, and where the case names the first.
    pub loads: Option<(Loads, Span)>,
}

impl Setup {
    /// The nodes of the case, and the links between them.
    pub fn domain(&self, geometry: &Geometry) -> Domain {
        self.grid.domain(self.boundaries.closures(), geometry.voxels())
    }

    /// Whether a condition on a surface or on a vessel's end depends on time.
    pub fn varies_in_time(&self) -> bool {
        self.surfaces.iter().any(|it| it.keys.varies_in_time())
            || self.ends.iter().any(|it| it.condition.varies_in_time())
    }

    /// Whether any solid or face cuts a link.
    pub fn has_walls(&self, geometry: &Geometry) -> bool {
        let closures = self.boundaries.closures();
        geometry.voxels().is_some()
            || closures[..self.grid.dimensions].as_flattened().contains(&Closure::Wall)
    }

    pub fn new(
        grid: Grid,
        scale: Scale,
        faces: &Faces,
        flow_scales: FlowScales,
        reader: &Reader,
    ) -> Self {
        let mut setup = Self {
            grid,
            scale,
            flow_scales,
            boundaries: grid.boundaries(),
            faces: faces.0.iter().map(|entry| entry.fluids.clone()).collect(),
            surfaces: Vec::new(),
            ends: Vec::new(),
            initial_fields: InitialFields::default(),
            ramp_steps: 0.0,
            loads: None,
        };
        for entry in &faces.0 {
            let steps = match entry.ramp {
                Some(given) => scale.to_lattice(given, Dimension::TIME),
                None => {
                    let steps = setup.default_ramp(grid.size[entry.face.axis] as f64);
                    let time = scale.from_lattice(steps, Dimension::TIME);
                    let path = format!("boundaries.{}.ramp", face_name(entry.face));
                    reader.fill(&path, Literal::quantity(time, Dimension::TIME));
                    scale.to_lattice(time, Dimension::TIME)
                }
            };
            let boundary = setup.boundary(&entry.condition, steps);
            setup.boundaries.set(entry.face, boundary);
            entry.node_rule.inspect(|&(rule, _)| setup.boundaries.set_node_rule(entry.face, rule));
            entry.friction.inspect(|&factor| setup.boundaries.set_friction(entry.face, factor));
            entry.layer.inspect(|&(cells, _)| setup.boundaries.absorb(entry.face, cells));
        }
        setup
    }

    /// A condition in lattice units, which rises over so many steps.
    fn boundary(&mut self, condition: &Condition, steps: f64) -> Boundary {
        self.ramp_steps = self.ramp_steps.max(steps);
        // Populations meet a face half-way through their step.
        let time = Expr::time() + 0.5;
        let ramped = |formula, dimension| self.formula(formula, dimension, time) * ramp(steps);
        match condition {
            Condition::Mirror => Boundary::Mirror,
            Condition::Velocity(velocity) => {
                match self.vector(velocity, Dimension::VELOCITY, time) * ramp(steps) {
                    velocity if velocity == Vector::zero() => Boundary::Wall,
                    velocity => Boundary::Velocity(velocity),
                }
            }
            Condition::MeanSpeed(speed, profile) => {
                Boundary::Inflow(Inflow::MeanSpeed(ramped(speed, Dimension::VELOCITY)), *profile)
            }
            Condition::FlowRate(rate, profile) => Boundary::Inflow(
                Inflow::FlowRate(ramped(rate, self.grid.volume() / Dimension::TIME)),
                *profile,
            ),
            Condition::Pressure(pressure, rule) => {
                Boundary::Pressure(self.pressure(pressure, time) * ramp(steps), *rule)
            }
        }
    }

    /// Adds the solids, and what they and the faces do beyond stopping the flow.
    pub fn with_surfaces(
        mut self,
        geometry: &Geometry,
        surfaces: Vec<SurfaceCondition>,
        ends: Vec<VesselEnd>,
        reader: &Reader,
    ) -> Self {
        if let Some(outlines) = &geometry.outlines {
            self.boundaries.set_solids(outlines.clone(), self.grid.size);
        }
        for condition in &surfaces {
            if let (Surface::Solid(solid), Some((parts, _))) =
                (condition.surface, &condition.keys.velocity)
            {
                let velocity = [0, 1, 2].map(|axis| parts.get(axis).cloned().unwrap_or(0.0.into()));
                let boundary = self.boundary(&Condition::Velocity(velocity), 0.0);
                self.boundaries.set_on_solid(solid, boundary);
            }
        }
        for end in &ends {
            let usual = self.default_ramp(self.grid.extent().into_iter().fold(0.0, f64::max));
            let steps =
                end.ramp.map_or(usual, |given| self.scale.to_lattice(given, Dimension::TIME));
            // Older runs had no ramp here, and a checkpoint must tell.
            if end.ramp.is_none() && end.condition.varies_in_time() {
                let time = self.scale.from_lattice(steps, Dimension::TIME);
                reader
                    .fill(&format!("{}.ramp", end.path), Literal::quantity(time, Dimension::TIME));
            }
            let boundary = self.boundary(&end.condition, steps);
            self.boundaries.set_on_solid(end.number, boundary);
        }
        Self { surfaces, ends, ..self }
    }

    /// A formula of the case in lattice units, at the node and at a time given in steps.
    pub fn formula(&self, formula: &Formula, dimension: Dimension, time: Expr) -> Expr {
        let coordinate = |axis: usize| {
            if axis < self.grid.dimensions {
                self.grid.position()[axis] * self.grid.cell_size()
            } else {
                Expr::zero()
            }
        };
        let value =
            formula.to_expr([0, 1, 2].map(coordinate), time * self.scale.factor(Dimension::TIME));
        value / self.scale.factor(dimension)
    }

    pub fn vector(&self, formulas: &[Formula; 3], dimension: Dimension, time: Expr) -> Vector {
        Vector(formulas.each_ref().map(|formula| self.formula(formula, dimension, time)))
    }

    /// A pressure of the case as the lattice holds it: less the reference pressure.
    pub(crate) fn pressure(&self, formula: &Formula, time: Expr) -> Expr {
        self.formula(formula, Dimension::PRESSURE, time) - self.reference_pressure()
    }

    /// The velocity at the start: that of an array, or else of the formulas.
    pub fn initial_velocity(&self, scheme: &mut Scheme, formulas: &[Formula; 3]) -> Vector {
        let Some(field) = self.initial_fields.take("velocity") else {
            return self.vector(formulas, Dimension::VELOCITY, Expr::zero());
        };
        let unit = self.scale.factor(Dimension::VELOCITY);
        Vector([0, 1, 2].map(|axis| {
            if axis < self.grid.dimensions {
                field.paint(scheme, axis, move |it| it / unit)
            } else {
                Expr::zero()
            }
        }))
    }

    /// The starting pressure less the reference pressure, in lattice units.
    pub fn initial_pressure(&self, scheme: &mut Scheme, formula: Option<&Formula>) -> Expr {
        let (unit, reference) = (self.scale.factor(Dimension::PRESSURE), self.reference_pressure());
        match (self.initial_fields.take("pressure"), formula) {
            (Some(field), _) => field.paint(scheme, 0, move |it| it / unit - reference),
            (None, Some(formula)) => self.pressure(formula, Expr::zero()),
            (None, None) => Expr::zero(),
        }
    }

    /// The steps of an inlet's ramp, if sound has so many cells to cross. Friction detunes the lowest note,
    /// so that a little of it is excited all the same, and rings for many pulses where the viscosity is low.
    /// A pulsing flow therefore takes as many more whole periods of that note as it has time for.
    fn default_ramp(&self, cells: f64) -> f64 {
        const PERIODS: f64 = 1.5;
        let (scales, shortest) = (&self.flow_scales, RAMP_STEPS_PER_CELL * cells);
        let pulse = scales.unsteadiness.pulse_frequency;
        let is_pulsing = pulse > 0.0 && scales.is_timed && self.grid.spacing.is_some();
        let Some(share) = scales.unsteadiness.ramp_share.filter(|_| is_pulsing) else {
            return shortest;
        };
        let longest = (share * scales.duration).min(std::f64::consts::PI / pulse);
        let period = shortest / PERIODS;
        let spare = (self.scale.to_lattice(longest, Dimension::TIME) - shortest) / period;
        shortest + spare.max(0.0).floor() * period
    }

    /// The pressure that lattice density 1 stands for, in lattice units.
    pub fn reference_pressure(&self) -> f64 {
        self.scale.to_lattice(self.flow_scales.reference_pressure, Dimension::PRESSURE)
    }

    /// The conditions with walls of some kind. Between curved ones, the mean speed of a vessel's end is
    /// that over its true area.
    pub fn boundaries_with(&self, walls: Walls) -> Boundaries {
        let mut boundaries = self.boundaries.clone();
        boundaries.set_walls(walls);
        for (end, (_, boundary)) in self.ends.iter().filter_map(|end| {
            Some((end, self.boundaries.on_solids().find(|it| it.0 == end.number)?))
        }) {
            if let (Boundary::Inflow(Inflow::MeanSpeed(speed), profile), Walls::Curved) =
                (boundary, walls)
            {
                let rate = *speed * self.scale.to_lattice(end.area, Dimension::AREA);
                boundaries
                    .set_on_solid(end.number, Boundary::Inflow(Inflow::FlowRate(rate), *profile));
            }
        }
        boundaries
    }

    /// The highest speed to be expected, times the width of a cell, over the viscosity.
    pub fn cell_reynolds(&self) -> f64 {
        self.flow_scales.speed * self.grid.cell_size() / self.flow_scales.viscosity
    }

    /// The thickness √(2ν/ω) of the layer that an oscillation makes at a wall, in cells. Infinite without one.
    pub fn stokes_layer(&self) -> f64 {
        let scales = &self.flow_scales;
        (2.0 * scales.viscosity / scales.unsteadiness.frequency).sqrt() / self.grid.cell_size()
    }

    /// The time at a step, in the units of the case.
    pub fn time_at(&self, step: u64) -> f64 {
        self.scale.from_lattice(step as f64, Dimension::TIME)
    }

    /// The word for the units of the case in JSON.
    pub fn units(&self) -> &'static str {
        if self.grid.spacing.is_some() { "SI" } else { "lattice" }
    }
}
