//! Estimates, before the run, how fast the fluid will move and how much its pressure will vary.

use lbm_case::Formula;
use lbm_kernel::Face;

use crate::conditions::{Condition, Turning};
use crate::drive::{Drive, Unsteadiness};
use crate::faces::{Faces, Passage, SurfaceCondition, open_points};
use crate::fluid::Fluid;
use crate::grid::Grid;
use crate::initial_fields::{InitialField, InitialFields};
use crate::pulsation::Pulsation;
use crate::solids::{Geometry, VesselEnd};

/// The scales of the flow, in the units of the case.
#[derive(Clone, Copy, Debug)]
pub struct FlowScales {
    /// The highest speed to be expected.
    pub speed: f64,
    /// The speed that Reynolds and capillary numbers are built on: a wall's, or an inlet's mean.
    pub nominal_speed: f64,
    /// The largest difference in pressure to be expected, over the density.
    pub kinematic_pressure: f64,
    /// The body force and the pressure gradient that push the fluid along, per mass.
    pub acceleration: f64,
    /// The width of the channels.
    pub width: f64,
    /// The kinematic viscosity that the estimate is for.
    pub viscosity: f64,
    /// The duration of the run, or else the time that the flow takes to settle.
    pub duration: f64,
    /// Whether any face of the box is a wall.
    pub has_walls: bool,
    /// The axes along which fluid can leave the box.
    pub is_open_along: [bool; 3],
    /// The axis along which the fluid enters, or along which alone a force pulls it round.
    pub flow_axis: Option<usize>,
    /// Whether a face or a force pushes the fluid along, as opposed to its own inertia or buoyancy.
    pub is_driven: bool,
    /// Whether a face lets in the lighter of two fluids.
    pub feeds_lighter: bool,
    /// Whether one lets in the heavier.
    pub feeds_heavier: bool,
    /// The pressure that lattice density 1 stands for.
    pub reference_pressure: f64,
    /// Whether the case sets the duration.
    pub is_timed: bool,
    pub unsteadiness: Unsteadiness,
    /// The mean speed in the narrowest section and its hydraulic diameter, or the speed of the stream and
    /// the width of a body in it.
    pub reference: Option<[f64; 2]>,
    /// By how much the fluid's inertia is raised on the lattice. The other scales are the true ones.
    pub inertia: f64,
}

/// The values that a formula takes at some points and at times up to `duration`.
pub fn sampled_values(formula: &Formula, points: &[[f64; 3]], duration: f64) -> Vec<f64> {
    // A prime number of moments does not fall in step with a pulse.
    const MOMENTS: usize = 37;
    const MAX_POINTS: usize = 509;
    if let Some(value) = formula.constant() {
        return vec![value];
    }
    let times = (0..=MOMENTS).map(|moment| duration * moment as f64 / MOMENTS as f64);
    let points = points.iter().step_by(points.len().div_ceil(MAX_POINTS).max(1));
    times.flat_map(|time| points.clone().map(move |&at| formula.evaluate(at, time))).collect()
}

fn largest(values: impl IntoIterator<Item = f64>) -> f64 {
    values
        .into_iter()
        .filter(|value| value.is_finite())
        .fold(0.0, |peak, value| peak.max(value.abs()))
}

fn largest_length(vector: &[Formula; 3], points: &[[f64; 3]], duration: f64) -> f64 {
    vector
        .iter()
        .map(|part| largest(sampled_values(part, points, duration)).powi(2))
        .sum::<f64>()
        .sqrt()
}

/// Twice the fluid's volume over its wetted area: the gap of a slit. In cells.
pub fn hydraulic_width(
    size: [usize; 3],
    porosity: f64,
    wetted_faces: usize,
    walls: &[Face],
) -> f64 {
    let cells: f64 = size.iter().map(|&length| length as f64).product();
    let area: f64 = walls.iter().map(|face| porosity * cells / size[face.axis] as f64).sum();
    2.0 * porosity * cells / (area + wetted_faces as f64)
}

impl FlowScales {
    /// The speed and the length that an engineer would build a Reynolds number on.
    pub fn reference(&self) -> [f64; 2] {
        self.reference.unwrap_or([self.nominal_speed, self.width])
    }

    pub fn reynolds(&self) -> f64 {
        self.reference().iter().product::<f64>() / self.viscosity
    }

    /// Adds the surfaces that turn, and a swirl at the start.
    pub fn add_swirl(
        &mut self,
        grid: &Grid,
        surfaces: &[SurfaceCondition],
        initial: Option<&Formula>,
    ) {
        let mut speed =
            initial.map_or(0.0, |it| largest(sampled_values(it, &grid.spread_points(), 0.0)));
        for SurfaceCondition { keys, points, .. } in surfaces {
            speed = speed.max(match &keys.turning {
                Some((Turning::Swirl(swirl), _)) => {
                    largest(sampled_values(swirl, points, self.duration))
                }
                Some((Turning::Rotation(rate), _)) => {
                    largest(sampled_values(rate, points, self.duration))
                        * largest(points.iter().map(|at| at[1]))
                }
                None => 0.0,
            });
        }
        self.speed = self.speed.hypot(speed);
        self.nominal_speed = self.nominal_speed.max(speed);
    }

    /// Adds the differences within a starting pressure that is given as an array.
    pub fn add_initial_fields(&mut self, fields: &InitialFields, density: f64) {
        let extremes = fields.peek("pressure").into_iter().flat_map(InitialField::range);
        let imposed = largest(extremes.map(|it| it - self.reference_pressure)) / density;
        self.kinematic_pressure = self.kinematic_pressure.max(imposed);
    }

    /// Adds the solids that slide, and the open ends of vessels.
    pub fn add_solids(
        &mut self,
        grid: &Grid,
        surfaces: &[SurfaceCondition],
        ends: &[VesselEnd],
        density: f64,
    ) {
        const PEAK_RATIO: f64 = 2.1;
        for SurfaceCondition { keys, points, .. } in surfaces {
            let parts = keys.velocity.iter().flat_map(|it| &it.0);
            parts.clone().for_each(|it| self.unsteadiness.add(it, points, self.duration));
            let speed = parts
                .map(|it| largest(sampled_values(it, points, self.duration)))
                .fold(0.0, f64::hypot);
            (self.speed, self.nominal_speed) =
                (self.speed.max(speed), self.nominal_speed.max(speed));
        }
        let over_time = |formula| sampled_values(formula, &[[0.0; 3]], self.duration);
        let (mut mean, mut pressures) = (0.0_f64, Vec::new());
        for end in ends {
            let opening = (&end.condition, end.ramp.is_none());
            self.unsteadiness.add_opening(opening, &[[0.0; 3]], self.duration);
            match &end.condition {
                Condition::MeanSpeed(speed, _) => mean = mean.max(largest(over_time(speed))),
                Condition::FlowRate(rate, _) => {
                    mean = mean.max(largest(over_time(rate)) / end.area)
                }
                Condition::Pressure(pressure, _) if end.is_inlet => {
                    pressures.extend(over_time(pressure))
                }
                Condition::Pressure(pressure, _) => {
                    self.reference_pressure = over_time(pressure)[0];
                    pressures.extend(over_time(pressure));
                }
                _ => {}
            }
        }
        let Some(area) = ends.iter().map(|end| end.area).reduce(f64::min) else { return };
        // As in a round pipe with the narrowest end, and as long as the box.
        self.width = (4.0 * area / std::f64::consts::PI).sqrt();
        let length = largest([0, 1, 2].map(|axis| grid.length(axis)));
        let friction = 32.0 * self.viscosity / self.width.powi(2);
        (self.unsteadiness.length, self.unsteadiness.friction) = (length, friction);
        let imposed = largest(pressures.iter().map(|it| it - self.reference_pressure)) / density;
        let head = |time: f64| {
            let pressure = |end: &VesselEnd| match &end.condition {
                Condition::Pressure(pressure, _) => Some(pressure.evaluate([0.0; 3], time)),
                _ => None,
            };
            let all: Vec<f64> = ends.iter().filter_map(pressure).collect();
            all.iter()
                .map(|it| (it - all[0]) / density)
                .fold(0.0, |a: f64, b| if b.abs() > a.abs() { b } else { a })
        };
        let head = Pulsation::of(head, self.duration);
        // Bends and branches lose at least a tenth of the dynamic pressure.
        let pressed =
            (head.speed(friction) / length).min((20.0 * (head.mean.abs() + head.amplitude)).sqrt());
        let inlet = ends.iter().find(|end| end.is_inlet).map_or(area, |end| end.area);
        let (mean, resistance) = (mean.max(pressed), friction * length);
        self.reference = (mean > 0.0).then(|| [mean, (4.0 * inlet / std::f64::consts::PI).sqrt()]);
        let outlets: f64 = ends.iter().filter(|end| !end.is_inlet).map(|end| end.area).sum();
        let crowding = if outlets > 0.0 { (inlet / outlets).max(1.0) } else { 1.0 };
        (self.speed, self.nominal_speed) =
            (self.speed.max(PEAK_RATIO * mean * crowding), self.nominal_speed.max(mean));
        self.kinematic_pressure = self.kinematic_pressure.max(imposed).max(resistance * mean);
        self.is_driven |= mean > 0.0;
    }

    /// `duration` is that of the run, if it is known.
    pub fn estimate(
        grid: &Grid,
        geometry: &Geometry,
        faces: &Faces,
        fluid: &Fluid,
        duration: Option<f64>,
    ) -> Self {
        let axes = 0..grid.dimensions;
        let is_wall = |face: &Face| match faces.0.iter().find(|entry| entry.face == *face) {
            Some(entry) if entry.friction.is_some() => true,
            Some(entry) => !entry.is_inlet && matches!(entry.condition, Condition::Velocity(_)),
            None => {
                !(grid.periodic[face.axis] || (grid.has_axis() && face.axis == 1 && !face.upper))
            }
        };
        let all_faces =
            axes.clone().flat_map(|axis| [false, true].map(|upper| Face { axis, upper }));
        let walls: Vec<Face> = all_faces.filter(is_wall).collect();
        let longest = largest(axes.clone().map(|axis| grid.length(axis)));
        let (porosity, wetted) =
            geometry.voxels().map_or((1.0, 0), |it| (it.porosity(), it.wetted_faces()));
        let gap = hydraulic_width(grid.size, porosity, wetted, &walls) * grid.cell_size();
        // Across an axis, the width of the box is its diameter.
        let across =
            |axis: usize| grid.length(axis) * if grid.has_axis() && axis == 1 { 2.0 } else { 1.0 };
        let span = walls.iter().map(|face| across(face.axis)).reduce(f64::min).unwrap_or(longest);
        // A round pipe resists twice as much as a slit of that width.
        let roundness = if grid.has_axis() { 2.0 } else { 1.0 };
        let porosity = geometry.nodes as f64 / grid.cell_count() as f64;
        // Among grains the gap is what matters; round a few bodies it is the box.
        let width = if porosity < 0.8 { gap.min(span) } else { span };
        let time = duration.unwrap_or(width * width / fluid.viscosity);
        let drive = Drive { grid, geometry, faces, walls: &walls, fluid, time };
        let (throughflow, unsteadiness) = drive.estimate();

        let (mut speed, mut nominal_speed, mut inlet_speed) = (0.0_f64, 0.0_f64, 0.0_f64);
        let (mut pressures, mut outlet_pressure) = (Vec::new(), None);
        for entry in &faces.0 {
            let points = open_points(grid, geometry, entry.face);
            let peak = |formula| largest(sampled_values(formula, &[[0.0; 3]], time));
            let peak_ratio = if grid.dimensions == 2 && !grid.has_axis() { 1.5 } else { 2.1 };
            let (mean, peak_ratio) = match &entry.condition {
                Condition::Velocity(velocity) => {
                    (largest_length(velocity, &points.centres, time), 1.0)
                }
                Condition::MeanSpeed(speed, _) => (peak(speed), peak_ratio),
                Condition::FlowRate(rate, _) if !points.is_empty() => {
                    (peak(rate) / points.area(grid), peak_ratio)
                }
                Condition::Pressure(pressure, _) => {
                    let samples = sampled_values(pressure, &points.centres, time);
                    if outlet_pressure.is_none() || !entry.is_inlet {
                        outlet_pressure = samples.first().copied().filter(|it| it.is_finite());
                    }
                    pressures.extend(samples);
                    continue;
                }
                _ => continue,
            };
            // A duct's own section is what the mean speed refers to already.
            let is_duct =
                grid.is_revolved() || (geometry.has_smooth_walls() && throughflow.is_some());
            let crowding = if entry.is_inlet && !is_duct { 1.0 / porosity } else { 1.0 };
            speed = speed.max(mean * peak_ratio * crowding);
            nominal_speed = nominal_speed.max(mean);
            inlet_speed = inlet_speed.max(if entry.is_inlet { mean } else { 0.0 });
        }

        let inside = grid.spread_points();
        let initial_pressures =
            fluid.initial_pressure.as_ref().map(|it| sampled_values(it, &inside, 0.0));
        let initial_mean = initial_pressures.as_ref().and_then(|it| (it.len() == 1).then(|| it[0]));
        let reference_pressure = outlet_pressure.or(initial_mean).unwrap_or(0.0);
        pressures.extend(initial_pressures.into_iter().flatten());
        let imposed = largest(pressures.iter().map(|it| it - reference_pressure)) / fluid.density;

        // A force drives a flow only along an axis that fluid can leave by; elsewhere it builds a head.
        let is_open = |axis: usize| {
            !walls.iter().any(|face| face.axis == axis)
                && (grid.periodic[axis] || outlet_pressure.is_some())
        };
        let along = |axis: usize| largest(sampled_values(&fluid.acceleration[axis], &inside, time));
        let pull = largest(axes.clone().filter(|&axis| is_open(axis)).map(along));
        let hydrostatic_pressure = largest(
            axes.filter(|&axis| !grid.periodic[axis]).map(|axis| along(axis) * grid.length(axis)),
        );
        let viscous =
            |gradient: f64| gradient * width * width / (8.0 * roundness * fluid.viscosity);
        let unbounded = walls.is_empty() && geometry.voxels().is_none();
        let forced = if unbounded { pull * time } else { viscous(pull).min(pull * time) };
        // With one open face, gravity drives nothing through the box: one fluid falls through the other.
        let pressure_faces =
            faces.0.iter().filter(|it| matches!(it.condition, Condition::Pressure(..))).count();
        let only_falls =
            fluid.buoyancy > 0.0 && pressure_faces == 1 && !grid.periodic.contains(&true);
        let forced =
            if only_falls { forced.min((2.0 * hydrostatic_pressure).sqrt()) } else { forced };
        let pressed = if outlet_pressure.is_some() {
            viscous(imposed / longest).min((2.0 * imposed).sqrt())
        } else {
            0.0
        };
        let sinking = fluid.buoyancy * hydrostatic_pressure / longest;
        let buoyant = (viscous(sinking) / 4.0).min((sinking * width).sqrt() / 2.0);
        let initial = largest_length(&fluid.initial_velocity, &inside, 0.0) + fluid.drop_speed;
        let own = (forced + pressed + buoyant).max(initial);
        let speed = match &throughflow {
            Some(flow) if flow.is_pushed => speed.max(initial).max(flow.speed + buoyant),
            Some(flow) => speed.max(own).max(flow.speed),
            None => speed.max(own),
        };
        // A wall that slides faster than the stream sets the Reynolds number.
        let reference =
            throughflow.as_ref().and_then(|it| it.reference).filter(|[speed, length]| {
                length.is_finite() && (nominal_speed <= inlet_speed || *speed > nominal_speed)
            });

        // A face with friction must slip until it bears the force.
        let least_friction = faces.0.iter().filter_map(|it| it.friction).reduce(f64::min);
        let slip = least_friction.map_or(0.0, |factor| {
            let push = pull + imposed / longest;
            let slip = (push * width / (2.0 * roundness * factor)).sqrt();
            duration.map_or(slip, |time| slip.min(push * time))
        });
        let speed = speed + slip;
        let friction =
            12.0 * roundness * fluid.viscosity * inlet_speed * longest / (width * width * porosity);
        let feeds = |is_lighter: bool| {
            faces.0.iter().any(|it| match &it.fluids.passage {
                Passage::Injects(name, _) => (fluid.lighter.as_ref() == Some(name)) == is_lighter,
                _ => false,
            })
        };
        Self {
            speed,
            nominal_speed: if nominal_speed > 0.0 { nominal_speed } else { own },
            kinematic_pressure: imposed.max(hydrostatic_pressure).max(if unbounded {
                0.0
            } else {
                friction.max(throughflow.map_or(0.0, |it| it.friction_loss))
            }),
            acceleration: pull + if pressed > 0.0 { imposed / longest } else { 0.0 },
            width,
            viscosity: fluid.viscosity,
            duration: time,
            has_walls: !walls.is_empty(),
            is_open_along: [0, 1, 2].map(is_open),
            flow_axis: drive.entry().map(|face| face.axis),
            is_driven: nominal_speed > 0.0 || forced + pressed > 0.0,
            feeds_lighter: feeds(true),
            feeds_heavier: feeds(false),
            reference_pressure,
            is_timed: duration.is_some(),
            unsteadiness,
            reference,
            inertia: 1.0,
        }
    }
}
