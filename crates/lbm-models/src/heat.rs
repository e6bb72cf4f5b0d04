//! The key `heat`: a coupling for any flow, and a part of the axisymmetric and vorticity models.

use lbm_case::{Dimension, Formula, Literal, Read, Reader, Record, Span, Units, Value};
use lbm_core::{Boundary, Couplings, Heat, ScalarLattice, Solution, Surface, Thermal};
use lbm_kernel::{Expr, Vector};
use lbm_notice::NoticeKind;
use lbm_observe::{HeatBalance, HeatScale, Model, Observed};
use lbm_setup::{
    FlowScales, Grid, HEAT_FLUX, Heating, InitialField, InitialFields, Setup, SurfaceCondition,
    read_formula, sampled_values,
};

use crate::abilities::Abilities;
use crate::coupling::{CouplingInput, CouplingKeys, Show};
use crate::papers;
use crate::physics::{Physics, Surroundings};

const HEAT_CAPACITY: Dimension = Dimension::new(0, 2, -2, -1);
const CONDUCTIVITY: Dimension = Dimension::new(1, 1, -3, -1);
const EXPANSION: Dimension = Dimension::new(0, 0, 0, -1);
const HEAT_SOURCE: Dimension = Dimension::new(1, -1, -3, 0);

/// The keys of `heat`, in the units of the case.
pub(crate) struct HeatKeys {
    pub(crate) diffusivity: f64,
    heat_capacity: f64,
    /// The heat capacity per volume.
    storage: f64,
    /// The acceleration for each degree.
    buoyancy: [f64; 3],
    reference: Option<f64>,
    source: Formula,
    initial: Option<Formula>,
    lattice: ScalarLattice,
    pub(crate) is_total_energy: bool,
    is_carried: bool,
    has_two_rates: bool,
    pub(crate) span: Span,
}

fn read_diffusivity(keys: Record, storage: Read<f64>, viscosity: Read<f64>) -> Read<f64> {
    const WAYS: [&str; 3] = ["diffusivity", "conductivity", "prandtl"];
    let given = |key, dimension| keys.optional(key, |it: Value| it.positive().quantity(dimension));
    let diffusivity = given("diffusivity", Dimension::KINEMATIC_VISCOSITY);
    let (conductivity, prandtl) =
        (given("conductivity", CONDUCTIVITY), given("prandtl", Dimension::NONE));
    keys.require_any(&WAYS).and(keys.exclusive(&WAYS))?;
    Ok(match (diffusivity?, conductivity?) {
        (Some(diffusivity), _) => diffusivity,
        (_, Some(conductivity)) => conductivity / storage?,
        _ => viscosity? / prandtl?.unwrap_or(1.0),
    })
}

fn read_buoyancy(keys: Record, grid: Read<Grid>) -> Read<[f64; 3]> {
    if keys.get("gravity").is_none() && keys.get("expansion").is_none() {
        return Ok([0.0; 3]);
    }
    let gravity = keys.required("gravity").vector(Grid::axes(grid), Dimension::ACCELERATION);
    let expansion = keys.required("expansion").quantity(EXPANSION)?;
    Ok(gravity?.map(|part| -part * expansion))
}

fn read_lattice(keys: Record, grid: Read<Grid>, is_total_energy: bool) -> Read<ScalarLattice> {
    use ScalarLattice::{D2Q4, D2Q5, D2Q9, D3Q7};
    let (table, default): (&[_], _) = match Grid::axes(grid) {
        _ if is_total_energy => (&[("D2Q9", D2Q9)], "D2Q9"),
        Some(3) => (&[("D3Q7", D3Q7)], "D3Q7"),
        _ => (&[("D2Q5", D2Q5), ("D2Q9", D2Q9), ("D2Q4", D2Q4)], "D2Q5"),
    };
    keys.or("lattice", default).choice(table)
}

impl HeatKeys {
    /// With a `default_model`, the model and its lattice are keys too. That comes with the lattice of the
    /// flow, if heat can ride on it.
    pub(crate) fn read(
        value: Value,
        initial: Option<Value>,
        grid: Read<Grid>,
        [density, viscosity]: [Read<f64>; 2],
        default_model: Option<(&'static str, Option<ScalarLattice>)>,
    ) -> Read<Self> {
        let keys = value.record();
        let heat_capacity = match keys.reader().units() {
            Units::Physical => keys.required("heat_capacity"),
            Units::Lattice => keys.or("heat_capacity", 1),
        };
        let heat_capacity = heat_capacity.positive().quantity(HEAT_CAPACITY);
        let storage = heat_capacity.and_then(|it| Ok(it * density?));
        let diffusivity = read_diffusivity(keys, storage, viscosity);
        let buoyancy = read_buoyancy(keys, grid);
        let reference =
            keys.optional("reference_temperature", |it| it.quantity(Dimension::TEMPERATURE));
        let source = read_formula(keys.or("source", 0), grid, HEAT_SOURCE);
        let (mut model, mut lattice) = (Ok((false, false)), Ok(ScalarLattice::D2Q5));
        if let Some((default, of_flow)) = default_model {
            let models = [
                ("Temperature", (false, false)),
                ("TotalEnergy", (true, false)),
                ("Carried", (false, true)),
            ];
            let value = keys
                .or("model", if keys.get("lattice").is_some() { "Temperature" } else { default });
            model = value.choice(&models);
            lattice = match (model, of_flow) {
                (Ok((_, true)), Some(of_flow)) => {
                    let name = of_flow.to_string();
                    keys.or("lattice", Literal::ron(name.clone()))
                        .choice(&[(name.as_str(), of_flow)])
                }
                (Ok((_, true)), None) => Err(value.error(
                    "`Carried` needs one fluid in a plane or 3D domain, on D2Q9, D3Q19 or D3Q27",
                    "use `Temperature`",
                )),
                _ => read_lattice(keys, grid, model == Ok((true, false))),
            };
        }
        let has_two_rates = match model {
            Ok((false, false)) if default_model.is_some() => {
                keys.or("collision", "Trt").choice(&[("Trt", true), ("Bgk", false)])
            }
            Ok(_) if default_model.is_some() => keys.get("collision").map_or(Ok(false), |it| {
                Err(it.error("this model has a collision of its own", "add `model: Temperature`"))
            }),
            _ => Ok(false),
        };
        let (is_total_energy, is_carried) = (model.map(|it| it.0), model.map(|it| it.1));
        let initial = initial.map(|it| read_formula(it, grid, Dimension::TEMPERATURE)).transpose();
        Ok(Self {
            diffusivity: diffusivity?,
            heat_capacity: heat_capacity?,
            storage: storage?,
            buoyancy: buoyancy?,
            reference: reference?,
            source: source?,
            initial: initial?,
            lattice: lattice?,
            is_total_energy: is_total_energy?,
            is_carried: is_carried?,
            has_two_rates: has_two_rates?,
            span: value.span(),
        })
    }

    /// The lowest and highest temperature that the case gives, and its largest heat flux.
    fn extremes(
        &self,
        grid: &Grid,
        (surfaces, fields): (&[SurfaceCondition], &InitialFields),
        duration: f64,
    ) -> (Option<[f64; 2]>, f64) {
        let inside = grid.spread_points();
        let mut temperatures: Vec<f64> =
            self.initial.iter().flat_map(|it| sampled_values(it, &inside, 0.0)).collect();
        temperatures.extend(fields.peek("temperature").into_iter().flat_map(InitialField::range));
        let mut fluxes = Vec::new();
        for SurfaceCondition { keys, points, .. } in surfaces {
            match &keys.heating {
                Some((Heating::Temperature(it), _)) => {
                    temperatures.extend(sampled_values(it, points, duration))
                }
                Some((Heating::Flux(it), _)) => fluxes.extend(sampled_values(it, points, duration)),
                None => {}
            }
        }
        let finite = temperatures.into_iter().filter(|it| it.is_finite());
        let range = finite.map(|it| [it; 2]).reduce(|a, b| [a[0].min(b[0]), a[1].max(b[1])]);
        (range, fluxes.into_iter().fold(0.0, |peak: f64, flux| peak.max(flux.abs())))
    }

    /// The difference between those two temperatures, if there is one.
    pub(crate) fn difference(&self, setup: &Setup) -> Option<f64> {
        let (range, _) = self.extremes(
            &setup.grid,
            (&setup.surfaces, &setup.initial_fields),
            setup.flow_scales.duration,
        );
        range.map(|[low, high]| high - low).filter(|&it| it > 0.0)
    }

    /// Adds the flow that buoyancy may drive.
    pub(crate) fn add_buoyancy(
        &self,
        flow_scales: &mut FlowScales,
        grid: &Grid,
        given: (&[SurfaceCondition], &InitialFields),
    ) {
        /// The peak speed in a heated cavity is about this share of √(g β ΔT L).
        const FREE_FALL_SHARE: f64 = 0.35;
        /// In slow flow between a hot and a cold plate it is this times g β ΔT w²/ν.
        const VISCOUS_SHARE: f64 = 0.008;
        let (range, flux) = self.extremes(grid, given, flow_scales.duration);
        let sources = sampled_values(&self.source, &grid.spread_points(), flow_scales.duration);
        let flux = flux
            + sources.into_iter().fold(0.0, |peak: f64, it| peak.max(it.abs())) * flow_scales.width
                / 4.0;
        let difference = range.map_or(0.0, |[low, high]| high - low)
            + flux * flow_scales.width / (2.0 * self.storage * self.diffusivity);
        let hydrostatic_pressure: f64 = (0..grid.dimensions)
            .map(|axis| self.buoyancy[axis].abs() * difference * grid.length(axis))
            .sum();
        let lift = self.buoyancy.iter().map(|it| it.abs()).sum::<f64>() * difference;
        let speed = (FREE_FALL_SHARE * hydrostatic_pressure.sqrt())
            .min(VISCOUS_SHARE * lift * flow_scales.width.powi(2) / flow_scales.viscosity);
        flow_scales.speed = flow_scales.speed.max(speed);
        flow_scales.kinematic_pressure =
            flow_scales.kinematic_pressure.max(hydrostatic_pressure / 4.0);
        if flow_scales.nominal_speed == 0.0 {
            flow_scales.nominal_speed = speed;
        }
    }

    /// The temperature that the lattice counts from, at which the fluid has no buoyancy.
    fn reference(&self, setup: &Setup, reader: &Reader) -> f64 {
        let (range, _) = self.extremes(
            &setup.grid,
            (&setup.surfaces, &setup.initial_fields),
            setup.flow_scales.duration,
        );
        let reference = (self.reference.or(self.initial.as_ref().and_then(Formula::constant)))
            .or(range.map(|[low, high]| (low + high) / 2.0));
        if reference.is_none() && setup.grid.spacing.is_some() {
            let help = r#"add `initial: (temperature: "293 K")`"#;
            reader.error(self.span, "the case gives no temperature", help);
        }
        let reference = reference.unwrap_or(0.0);
        reader.fill(
            "physics.heat.reference_temperature",
            Literal::quantity(reference, Dimension::TEMPERATURE),
        );
        reference
    }

    /// The transport of heat in lattice units, and what turns its temperature into results.
    pub(crate) fn on_lattice(&self, setup: &Setup, reader: &Reader) -> (Heat, HeatScale) {
        let scale = self.scale(setup, reader);
        (self.transport(setup, scale, None), scale)
    }

    fn scale(&self, setup: &Setup, reader: &Reader) -> HeatScale {
        HeatScale {
            reference: self.reference(setup, reader),
            // On the lattice this is also the heat capacity per volume.
            capacity: setup.scale.to_lattice(self.heat_capacity, HEAT_CAPACITY),
            diffusivity: setup.scale.to_lattice(self.diffusivity, Dimension::KINEMATIC_VISCOSITY),
        }
    }

    /// `initial`, if given, is the starting temperature on the lattice, in place of the formula.
    fn transport(&self, setup: &Setup, heat_scale: HeatScale, initial: Option<Expr>) -> Heat {
        let (scale, HeatScale { reference, capacity, diffusivity }) = (setup.scale, heat_scale);
        let temperature = |formula, time| match Formula::constant(formula) {
            Some(value) => Expr::from(value - reference),
            None => setup.formula(formula, Dimension::TEMPERATURE, time) - reference,
        };
        let mut heat = Heat::new(self.lattice, diffusivity);
        heat.is_carried = self.is_carried;
        heat.magic = self.has_two_rates.then(|| heat.best_magic());
        heat.buoyancy =
            Vector::from(self.buoyancy.map(|it| scale.to_lattice(it, Dimension::ACCELERATION)));
        heat.source = setup.formula(&self.source, HEAT_SOURCE, Expr::time()) / capacity;
        heat.initial = initial
            .or(self.initial.as_ref().map(|it| temperature(it, Expr::zero())))
            .unwrap_or(Expr::zero());
        for surface in setup.boundaries.surfaces(setup.grid.dimensions) {
            let given = setup.surfaces.iter().find(|it| it.surface == surface);
            let on_links = Expr::time() + 0.5;
            let condition = match (given.and_then(|it| it.keys.heating.as_ref()), surface) {
                (Some((Heating::Temperature(value), _)), _) => {
                    Thermal::Temperature(temperature(value, on_links))
                }
                (Some((Heating::Flux(flux), _)), _) => {
                    Thermal::Flux(setup.formula(flux, HEAT_FLUX, on_links) / capacity)
                }
                (None, Surface::Face(face)) => match setup.boundaries.on(face) {
                    Boundary::Pressure(..) => Thermal::Outflow,
                    Boundary::Inflow(..) => Thermal::Temperature(heat.initial),
                    Boundary::Velocity(velocity) if !velocity[face.axis].is_zero() => {
                        Thermal::Temperature(heat.initial)
                    }
                    _ => continue,
                },
                _ => continue,
            };
            heat.surfaces.push((surface, condition));
        }
        heat
    }

    /// Warns of a grid too coarse for the temperature, and gives the Prandtl number.
    pub(crate) fn check_limits(&self, setup: &Setup, reader: &Reader) -> (&'static str, f64) {
        const HIGHEST_CELL_PECLET: f64 = 50.0;
        /// A heated cavity is then some 4 % off.
        const MIN_LAYER_CELLS: f64 = 0.7;
        let peclet = setup.flow_scales.speed * setup.grid.cell_size() / self.diffusivity;
        if peclet > HIGHEST_CELL_PECLET {
            let message = format!(
                "the Péclet number of one cell is {peclet:.0}, so the temperature may ripple or diverge"
            );
            reader.notice(NoticeKind::MayDiverge, self.span, message, "use a finer grid");
        }
        // The layer at a heated wall is about the width over the fourth root of the Rayleigh number.
        let lift: f64 = (0..setup.grid.dimensions)
            .map(|axis| {
                self.buoyancy[axis].abs()
                    * setup.grid.length(axis).min(setup.flow_scales.width).powi(3)
            })
            .sum();
        let rayleigh = lift * self.difference(setup).unwrap_or(0.0)
            / (setup.flow_scales.viscosity * self.diffusivity);
        let layer = setup.flow_scales.width / setup.grid.cell_size() / rayleigh.powf(0.25);
        if layer < MIN_LAYER_CELLS {
            let message = format!(
                "at a Rayleigh number of {rayleigh:.0e} the layer at a heated wall is about {layer:.1} cells thick, so its heat flow will be too low"
            );
            reader.notice(NoticeKind::UnderResolved, self.span, message, "use a finer grid");
        }
        ("prandtl", setup.flow_scales.viscosity / self.diffusivity)
    }
}

impl HeatKeys {
    /// Gives a model the field and the results of a temperature that its solution holds.
    pub(crate) fn show(
        &self,
        model: &mut Model,
        (heat, scale): (&Heat, HeatScale),
        solution: &Solution,
        around: &Surroundings<'_>,
    ) {
        let value = solution.temperature.expect("heat is coupled to the flow");
        let field = Observed {
            offset: scale.reference,
            ..Observed::new("temperature", Dimension::TEMPERATURE, value)
        };
        // It follows the fields of the motion, and precedes those of the fluid.
        model.extras.fields.insert(usize::from(solution.swirl.is_some()), field);
        model.extras.heat = Some(scale);
        model.observers.insert(0, Box::new(HeatBalance::new(heat, scale, solution, around.setup)));
        model.numbers.push(self.check_limits(around.setup, around.reader));
        model.description += if self.is_total_energy { ", total energy" } else { ", heat" };
        let paper = if self.is_total_energy { papers::ZHENG_2010 } else { papers::LI_2009 };
        model.papers.extend((!self.is_carried).then_some(paper));
        model.refuses_f16 = Some("temperatures would leave its range");
    }
}

/// Reads `heat`, unless the flow has done so for a thermal model of its own.
pub(crate) fn read_coupling(input: CouplingInput<'_>) -> Read<Option<Box<dyn CouplingKeys>>> {
    if input.physics.was_asked("heat") {
        return Ok(None);
    }
    let read = read_with_initial(input.physics, input.initial("temperature"), |value, initial| {
        match HeatKeys::read(
            value,
            initial,
            input.grid,
            [input.density, input.viscosity],
            Some(default_model(input)),
        )? {
            heat if heat.is_total_energy => Err(value.error(
                "`TotalEnergy` needs one fluid in an axisymmetric domain",
                "use `model: Temperature`",
            )),
            heat => Ok(heat),
        }
    });
    Ok(read?.map(|heat| Box::new(heat) as _))
}

/// Solids and open faces disturb a temperature that has an equilibrium of its own. Without them that
/// is as accurate, and has fewer populations.
fn default_model(input: CouplingInput<'_>) -> (&'static str, Option<ScalarLattice>) {
    let name_of = |value: Option<Value>| value.and_then(|it| it.name());
    let is_plain = name_of(input.case.get("physics")).is_some_and(|it| it == "SinglePhase");
    let of_flow = [ScalarLattice::D2Q9, ScalarLattice::D3Q19, ScalarLattice::D3Q27]
        .into_iter()
        .find(|it| is_plain && name_of(input.physics.get("lattice")) == Some(it.to_string()));
    let is_disturbed = |(path, value): &(String, String)| {
        path.starts_with("solids.")
            || (path.starts_with("boundaries.") && ["Inlet", "Outlet"].contains(&value.as_str()))
    };
    let is_carried = of_flow.is_some() && input.case.reader().leaves().iter().any(is_disturbed);
    (if is_carried { "Carried" } else { "Temperature" }, of_flow)
}

/// Reads the key `heat`, and refuses a starting temperature without it.
pub(crate) fn read_with_initial<'r>(
    physics: Record<'r>,
    initial: Read<Option<Value<'r>>>,
    read: impl FnOnce(Value<'r>, Option<Value<'r>>) -> Read<HeatKeys>,
) -> Read<Option<HeatKeys>> {
    match (physics.optional("heat", |value| read(value, initial.unwrap_or(None)))?, initial?) {
        (None, Some(stray)) => {
            Err(stray.error("this needs heat transport", "give the physics the key `heat`"))
        }
        (heat, _) => Ok(heat),
    }
}

impl CouplingKeys for HeatKeys {
    fn add_abilities(&self, abilities: &mut Abilities) {
        abilities.has_heat = true;
    }

    fn add_to_scales(
        &self,
        flow_scales: &mut FlowScales,
        grid: &Grid,
        given: (&[SurfaceCondition], &InitialFields),
    ) {
        self.add_buoyancy(flow_scales, grid, given);
    }

    fn diffusivity(&self) -> f64 {
        self.diffusivity
    }

    fn couple<'a>(
        &'a self,
        _: &dyn Physics,
        around: &'a Surroundings<'a>,
        couplings: &mut Couplings<'a>,
    ) -> Show<'a> {
        let &Surroundings { setup, reader, .. } = around;
        let faults = [
            (setup.grid.is_hexagonal(), "a hexagonal lattice has no heat transport", "use `D2Q9`"),
            (setup.grid.is_half_lattice(), "D3Q13 has no heat transport", "use `D3Q19`"),
            (
                setup.grid.is_axis_on_nodes(),
                "an axis on nodes carries no heat",
                "remove `domain.axis`",
            ),
            (
                !setup.ends.is_empty(),
                "the open ends of a vessel carry no heat",
                "let the vessel end on faces of the box",
            ),
        ];
        for (_, message, help) in faults.into_iter().filter(|(applies, ..)| *applies) {
            reader.error(self.span, message, help);
        }
        let (scale, array) = (self.scale(setup, reader), setup.initial_fields.take("temperature"));
        couplings.add(move |scheme| {
            let initial = array.map(|it| it.paint(scheme, 0, move |it| it - scale.reference));
            self.transport(setup, scale, initial).coupling(scheme)
        });
        Box::new(move |model| {
            let solution = model.extras.solution.clone().expect("the flow takes couplings");
            self.show(model, (&self.transport(setup, scale, None), scale), &solution, around);
        })
    }
}
