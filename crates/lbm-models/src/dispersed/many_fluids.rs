//! `ManyFluids(..)`: any number of immiscible fluids and drops.

use lbm_case::{Dimension, Formula, Read, Record, Span, Value};
use lbm_core::{Collision, Couplings, Lattice, Walls};
use lbm_exec::Source;
use lbm_geometry::Body;
use lbm_kernel::{Expr, Scheme};
use lbm_multiphase::{ManyFluids, Normals};
use lbm_observe::Objects;
use lbm_setup::{
    Entry, FlowScales, Fluid, Grid, Painter, Presets, objects, read_name, read_vector_formula,
};

use super::{Carrier, Extremes, abilities, built, check_limits, range, samples};
use crate::abilities::Abilities;
use crate::numerics::{
    WALLS, collision_name, read_collision, read_density, read_lattice, read_viscosity,
};
use crate::papers;
use crate::physics::{Built, Physics, Registration, Surroundings, TimeStep};

pub(crate) const MANY_FLUIDS: Registration = Registration {
    name: "ManyFluids",
    read,
    couples: true,
    benchmarks: samples::emulsion_benchmarks,
    samples: samples::emulsions,
};

/// By default two drops of one fluid have this many times their tension with the carrier between
/// them. Above 2, a film of the carrier keeps them apart.
const CONTACT_TENSION: f64 = 3.0;

/// One of the fluids, in the units of the case.
struct FluidKeys {
    name: String,
    /// Kinematic.
    viscosity: f64,
    /// On this fluid alone.
    acceleration: Option<[Formula; 3]>,
    span: Span,
}

struct ManyFluidsKeys {
    carrier: Carrier,
    materials: Vec<FluidKeys>,
    tensions: Vec<Vec<f64>>,
    /// Each has the index of its material, and they are in that order.
    entries: Vec<Entry<usize>>,
    lattice: Lattice,
    collision: Collision,
    normals: Normals,
    carrier_wets: bool,
    walls: Walls,
    triple_point_rule: bool,
}

fn read_materials(value: Value, grid: Read<Grid>, density: Read<f64>) -> Read<Vec<FluidKeys>> {
    const MAX_COUNT: usize = 32;
    const FIELDS: [&str; 5] = ["object", "velocity", "pressure", "speed", "solid"];
    let materials = value.list(|item| {
        let keys = item.record();
        let (name, viscosity) =
            (read_name(keys.required("name")), read_viscosity(keys.required("viscosity"), density));
        let acceleration = keys
            .optional("acceleration", |it| read_vector_formula(it, grid, Dimension::ACCELERATION));
        Ok(FluidKeys {
            name: name?,
            viscosity: viscosity?,
            acceleration: acceleration?,
            span: keys.span_of("viscosity"),
        })
    })?;
    if !(2..=MAX_COUNT).contains(&materials.len()) {
        let help = "list the carrier first; any number of drops may be of one fluid";
        return Err(value.error(format!("`ManyFluids` needs 2 to {MAX_COUNT} fluids"), help));
    }
    for (index, FluidKeys { name, .. }) in materials.iter().enumerate() {
        if FIELDS.contains(&name.as_str()) || materials[..index].iter().any(|it| it.name == *name) {
            return Err(value
                .error(format!("the name `{name}` is taken"), "give each fluid one of its own"));
        }
    }
    Ok(materials)
}

/// The fluids, once they could be read.
struct Known<'a>(Read<&'a [FluidKeys]>);

impl Known<'_> {
    fn find(&self, value: Value) -> Read<usize> {
        let (name, materials) = (value.text()?, self.0?);
        materials.iter().position(|it| it.name == name).ok_or_else(|| {
            let names: Vec<&str> = materials.iter().map(|it| it.name.as_str()).collect();
            value.error(
                format!("there is no fluid `{name}`"),
                format!("there are {}", names.join(", ")),
            )
        })
    }

    fn read_tensions(&self, keys: Record) -> Read<Vec<Vec<f64>>> {
        let read = |value: Value| value.within(0.0..).quantity(Dimension::SURFACE_TENSION);
        let common = keys.optional("surface_tension", read);
        let listed = keys.or("tensions", "[]").list(|item| {
            let keys = item.record();
            let (pair, value) = (
                keys.required("between").components(2, |it| self.find(it)),
                read(keys.required("value")),
            );
            Ok((pair?, value?, item))
        });
        let (materials, common) = (self.0?, common?);
        let mut given = vec![vec![None; materials.len()]; materials.len()];
        for (pair, value, item) in listed? {
            if given[pair[0]][pair[1]].replace(value).is_some() {
                return Err(item.error("this pair has a tension already", ""));
            }
            if pair == [0, 0] {
                return Err(item.error("the carrier has no interface with itself", ""));
            }
            given[pair[1]][pair[0]] = Some(value);
        }
        let between = |a: usize, b: usize| {
            given[a][b].or(common).ok_or_else(|| {
                let message =
                    format!("`{}` and `{}` have no tension", materials[a].name, materials[b].name);
                keys.error(
                    message,
                    "give `surface_tension` for all pairs, or list the pair in `tensions`",
                )
            })
        };
        let tension = |a: usize, b: usize| match given[a][b] {
            None if a == b && a > 0 => between(0, a).map(|it| CONTACT_TENSION * it),
            None if a == b => Ok(0.0),
            _ => between(a, b),
        };
        (0..materials.len())
            .map(|a| (0..materials.len()).map(|b| tension(a, b)).collect())
            .collect()
    }
}

impl Presets for Known<'_> {
    type Kind = usize;
    const BODIES: &'static [&'static str] = &["Drop"];
    const HAS_BULK_FLUIDS: bool = true;

    fn body(&self, _: &str, keys: Record, grid: Read<Grid>) -> Read<(usize, Body)> {
        let (fluid, body) = (self.region(keys), objects::read_drop(keys, grid));
        Ok((fluid?, body?))
    }

    fn region(&self, keys: Record) -> Read<usize> {
        let value = match self.0 {
            Ok([_, only]) => keys.or("fluid", lbm_case::Literal::text(&only.name)),
            Ok(_) => keys.required("fluid"),
            Err(reported) => return keys.optional("fluid", Value::text).and(Err(reported)),
        };
        match self.find(value)? {
            0 => Err(value.error(
                "the first fluid is the carrier",
                "it fills what the objects leave; name another",
            )),
            fluid => Ok(fluid),
        }
    }
}

/// Whether the carrier wets the walls, and where those lie. The value is one word, or a list of two.
fn read_walls(value: Value) -> Read<(bool, Walls)> {
    let wetting = [("Wetted", true), ("Neutral", false)].map(|(name, it)| (name, (Some(it), None)));
    let words = [wetting, WALLS.map(|(name, it)| (name, (None, Some(it))))].concat();
    let read = |word: Value| word.choice(&words);
    let chosen = if value.is_sequence() { value.list(read)? } else { vec![read(value)?] };
    let (mut wets, mut walls) =
        (chosen.iter().filter_map(|it| it.0), chosen.iter().filter_map(|it| it.1));
    let choice = (wets.next().unwrap_or(true), walls.next().unwrap_or_default());
    if wets.next().is_some() || walls.next().is_some() {
        return Err(value.error(
            "these words contradict or repeat each other",
            "write `[Neutral, Interpolated]`, for instance",
        ));
    }
    Ok(choice)
}

fn read(keys: Record, case: Record, grid: Read<Grid>, source: &Source) -> Read<Box<dyn Physics>> {
    const NORMALS: [(&str, Normals); 3] = [
        ("FiniteDifference", Normals::FiniteDifference),
        ("PhaseField", Normals::PhaseField),
        ("Local", Normals::Local),
    ];
    let density = read_density(keys);
    let materials = read_materials(keys.required("fluids"), grid, density);
    let known = Known(materials.as_deref().map_err(|&reported| reported));
    let tensions = known.read_tensions(keys);
    let entries = objects::read(&known, keys.required("objects"), grid, source);
    let slots = if Grid::axes(grid) == Some(2) { 5 } else { 7 };
    let carrier = Carrier::read(keys, case, grid, density, (0.7, slots));
    let lattice =
        read_lattice(keys, grid, &[Lattice::D2Q9, Lattice::D3Q19, Lattice::D3Q15, Lattice::D3Q27]);
    let collision = read_collision(keys.or("collision", "Trt()"), lattice);
    let normals = keys.or("normals", "FiniteDifference").choice(&NORMALS);
    let walls = read_walls(keys.or("walls", "Wetted"));
    let triple_point_rule = keys.or("triple_point_rule", true).boolean();
    let mut entries = entries?;
    entries.sort_by_key(|entry| entry.kind);
    Ok(Box::new(ManyFluidsKeys {
        carrier: carrier?,
        materials: materials?,
        tensions: tensions?,
        entries,
        lattice: lattice?,
        collision: collision?,
        normals: normals?,
        carrier_wets: walls?.0,
        walls: walls?.1,
        triple_point_rule: triple_point_rule?,
    }))
}

/// The β of each pair of materials. Where three can meet in a Neumann triangle, a steady junction
/// needs β in proportion to the tension.
fn sharpness(tensions: &[Vec<f64>], beta: f64, follows_tension: bool) -> Vec<Vec<f64>> {
    /// A wider interface would be wider than most drops.
    const MIN_SHARE: f64 = 0.4;
    let all = 0..tensions.len();
    let sides = |[a, b, c]: [usize; 3]| [tensions[a][b], tensions[b][c], tensions[a][c]];
    let triples =
        all.clone().flat_map(|a| (0..a).flat_map(move |b| (0..b).map(move |c| [a, b, c])));
    let is_triangle =
        |&it: &[usize; 3]| 2.0 * range(sides(it).into_iter())[1] < sides(it).iter().sum();
    let junctions: Vec<[usize; 3]> =
        if follows_tension { triples.filter(is_triangle).collect() } else { Vec::new() };
    let [_, largest] = range(junctions.iter().flat_map(|&it| sides(it)));
    let of_pair = |a: usize, b: usize| {
        if junctions.iter().any(|it| a != b && it.contains(&a) && it.contains(&b)) {
            beta * (tensions[a][b] / largest).max(MIN_SHARE)
        } else {
            beta
        }
    };
    all.clone().map(|a| all.clone().map(|b| of_pair(a, b)).collect()).collect()
}

impl ManyFluidsKeys {
    fn viscosities(&self) -> [f64; 2] {
        range(self.materials.iter().map(|it| it.viscosity))
    }

    fn largest_tension(&self) -> f64 {
        range(self.tensions.iter().flatten().copied())[1]
    }
}

impl Physics for ManyFluidsKeys {
    fn lattice(&self) -> Lattice {
        self.lattice
    }

    fn fluid(&self) -> Fluid {
        self.carrier.fluid(
            self.viscosities(),
            self.materials.iter().find_map(|it| it.acceleration.as_ref()),
        )
    }

    fn abilities(&self) -> Abilities {
        abilities()
    }

    fn time_step(&self, spacing: f64, flow_scales: &FlowScales) -> TimeStep {
        TimeStep::AtMost(self.carrier.longest_time_step(
            spacing,
            flow_scales,
            self.viscosities(),
            self.largest_tension(),
        ))
    }

    fn build(
        &self,
        scheme: &mut Scheme,
        around: &Surroundings<'_>,
        couplings: &mut Couplings<'_>,
    ) -> Built {
        let &Surroundings { setup, geometry, reader } = around;
        let Self { carrier, materials, lattice, .. } = self;
        let tension = |it: &f64| setup.scale.to_lattice(*it, Dimension::SURFACE_TENSION);
        let viscosity =
            |it: &FluidKeys| setup.scale.to_lattice(it.viscosity, Dimension::KINEMATIC_VISCOSITY);
        let painter = Painter::new(
            setup.grid,
            objects::place(&self.entries, setup, geometry, reader),
            carrier.sharpness,
        );
        let mut fluids =
            ManyFluids::new(*lattice, carrier.colours(&painter), viscosity(&materials[0]));
        fluids.materials = painter.objects.iter().map(|it| self.entries[it.entry].kind).collect();
        fluids.viscosities = materials.iter().map(viscosity).collect();
        fluids.accelerations =
            materials.iter().map(|it| carrier.pull(setup, it.acceleration.as_ref())).collect();
        fluids.tensions =
            self.tensions.iter().map(|row| row.iter().map(tension).collect()).collect();
        fluids.sharpness = sharpness(&self.tensions, carrier.sharpness, self.triple_point_rule);
        (fluids.collision, fluids.normals, fluids.carrier_wets) =
            (self.collision, self.normals, self.carrier_wets);
        fluids.has_solids = setup.has_walls(geometry);
        fluids.initial_velocity = setup.initial_velocity(scheme, &carrier.initial_velocity);
        let (step, state) = fluids.step(scheme, &carrier.boundaries(setup, self.walls), couplings);

        let thinnest = materials
            .iter()
            .min_by(|a, b| a.viscosity.total_cmp(&b.viscosity))
            .expect("there are fluids");
        let extremes = Extremes {
            lattice: *lattice,
            viscosity: (viscosity(thinnest), thinnest.span),
            tension: tension(&self.largest_tension()),
        };
        let mut numbers = check_limits(&extremes, setup, geometry, reader);
        let speed = setup.scale.to_lattice(setup.flow_scales.nominal_speed, Dimension::VELOCITY);
        numbers.push(("capillary", fluids.viscosities[0] * speed / fluids.tensions[0][1]));
        let share = |(index, material): (usize, &FluidKeys)| {
            let is_it = |of: usize| Expr::from(f64::from(of == index));
            let inside: Vec<Expr> = fluids.materials.iter().map(|&it| is_it(it)).collect();
            (material.name.clone(), state.slots.mean(is_it(0), &inside))
        };
        let description = format!(
            "{} fluids, {} ids in {} slots, {lattice}, {}",
            materials.len(),
            painter.objects.len(),
            state.slots.count(),
            collision_name(self.collision)
        );
        let objects = Objects {
            grid: setup.grid,
            painter,
            velocity: state.flow.state.velocity,
            excess_density: state.flow.state.excess_density,
            surfaces: state
                .gradients
                .iter()
                .map(|it| [it.norm(), Expr::zero(), Expr::zero()])
                .collect(),
            normals: state.segregation.clone(),
            moduli: None,
            fluids: materials.iter().enumerate().map(share).collect(),
            viscosity: fluids.viscosities[0],
            acceleration: carrier.pull(setup, None),
            slots: state.slots.clone(),
        };
        let mut papers = papers::with_collision(vec![papers::SPENCER_2011], self.collision);
        papers.extend(papers::of_walls(self.walls));
        built((description, papers), numbers, step, objects)
    }
}

#[cfg(test)]
mod tests {
    use super::sharpness;

    #[test]
    fn beta_follows_the_tension_only_at_a_neumann_triangle() {
        let table =
            |long: f64| vec![vec![0.0, long, 4.0], vec![long, 15.0, 3.0], vec![4.0, 3.0, 12.0]];
        assert_eq!(sharpness(&table(5.0), 0.5, true)[2], [0.4, 0.3, 0.5]);
        assert_eq!(sharpness(&table(8.0), 0.5, true)[2], [0.5; 3]);
        assert_eq!(sharpness(&table(5.0), 0.5, false)[2], [0.5; 3]);
    }
}
