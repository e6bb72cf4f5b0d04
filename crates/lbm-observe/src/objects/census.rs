//! Finds each object's nodes, and the sums over them.

use std::array::from_fn;
use std::collections::BTreeMap;
use std::f64::consts::{PI, TAU};

use lbm_case::Dimension;
use lbm_exec::Error;
use lbm_geometry::Contour;
use lbm_kernel::{Cell, Domain, Expr, Reduce, Simulation};
use nalgebra::{DMatrix, Matrix3, Vector3};

use crate::model::Objects;
use crate::readings::Quantity;

/// An object's part of one node.
#[derive(Clone, Copy)]
pub(super) struct Speck {
    /// Not wrapped, so that the object stays in one piece.
    cell: Cell,
    share: f64,
    /// The area of surface, and that times (H − H₀)² and times the Gaussian curvature.
    surface: [f64; 3],
    velocity: [f64; 3],
    excess_density: f64,
}

/// One result of an object: its key, its dimension, and a number or the components of a vector.
pub(super) type Property = (&'static str, Dimension, Vec<f64>);

pub(super) fn quantity(name: &str, (key, dimension, values): &Property) -> Quantity {
    match values.len() {
        1 => Quantity::scalar(&[name, key], *dimension),
        components => Quantity::vector(&[name, key], *dimension, components),
    }
}

/// A share to this power picks out the nodes that are purest.
const PURITY: i32 = 1024;

impl Objects {
    /// The specks of each object. One that mirrors cut gets its images too.
    pub(super) fn specks(
        &self,
        simulation: &mut dyn Simulation,
        domain: &Domain,
    ) -> Result<Vec<Vec<Speck>>, Error> {
        let mut all: Vec<Vec<Speck>> = vec![Vec::new(); self.painter.objects.len()];
        let flow = simulation.sample(&[&self.velocity.0[..], &[self.excess_density]].concat())?;
        for (held, surface) in self.slots.held().iter().zip(&self.surfaces) {
            let fields = simulation.sample(&[&[held.label, held.share], &surface[..]].concat())?;
            // Room that is doubled as it fills would take half as much again.
            let mut counts = vec![0; all.len() + 1];
            for (&label, _) in fields[0].iter().zip(&fields[1]).filter(|it| *it.1 != 0.0) {
                counts.get_mut(label as usize).into_iter().for_each(|count| *count += 1);
            }
            all.iter_mut()
                .zip(&counts[1..])
                .for_each(|(specks, &count)| specks.reserve_exact(count));
            for (node, cell) in domain.nodes().enumerate().filter(|it| fields[1][it.0] != 0.0) {
                let specks =
                    (fields[0][node] as usize).checked_sub(1).and_then(|it| all.get_mut(it));
                let Some(specks) = specks else { continue };
                specks.push(Speck {
                    cell,
                    share: fields[1][node],
                    surface: from_fn(|part| fields[2 + part][node]),
                    velocity: from_fn(|axis| flow[axis][node]),
                    excess_density: flow[3][node],
                });
            }
        }
        for (specks, object) in all.iter_mut().zip(&self.painter.objects) {
            if object.bodies.len() == 1 {
                (0..3)
                    .filter(|&axis| self.grid.periodic[axis])
                    .for_each(|it| self.unwrap(specks, it));
            }
            for face in &object.mirrors {
                let plane = if face.upper { self.grid.size[face.axis] as i64 } else { 0 };
                specks.reserve_exact(specks.len());
                for index in 0..specks.len() {
                    let mut image = specks[index];
                    image.cell[face.axis] = 2 * plane - 1 - image.cell[face.axis];
                    image.velocity[face.axis] *= -1.0;
                    specks.push(image);
                }
            }
        }
        Ok(all)
    }

    /// Moves the specks to within half a period of their circular mean.
    fn unwrap(&self, specks: &mut [Speck], axis: usize) {
        let length = self.grid.size[axis];
        let mut layers = vec![0.0; length];
        specks.iter().for_each(|it| layers[it.cell[axis] as usize] += it.share);
        let moment = |wave: fn(f64) -> f64| -> f64 {
            layers
                .iter()
                .zip(0..)
                .map(|(sum, at)| sum * wave(TAU * f64::from(at) / length as f64))
                .sum()
        };
        let middle =
            (moment(f64::sin).atan2(moment(f64::cos)) / TAU).rem_euclid(1.0) * length as f64;
        let first = (middle - length as f64 / 2.0 + 0.25).ceil() as i64;
        for speck in specks {
            speck.cell[axis] = first + (speck.cell[axis] - first).rem_euclid(length as i64);
        }
    }

    /// The excess density where the carrier is purest.
    pub(super) fn carrier_level(&self, simulation: &mut dyn Simulation) -> Result<f64, Error> {
        let weight: Expr = (1.0 - self.slots.dispersed()).max(0.0).powi(PURITY);
        let sums = simulation
            .reduce(&[weight * self.excess_density, weight].map(|it| (Reduce::Sum, it)))?;
        Ok(sums[0] / sums[1].max(f64::MIN_POSITIVE))
    }

    /// Deformation is Taylor's (L − B)/(L + B), and tilt the angle of L from x towards y, both of the
    /// ellipsoid with the object's second moments. Inertia is Spendlove et al. 2021, eq. 65.
    pub(super) fn describe(
        &self,
        specks: &[Speck],
        first_mass: f64,
        carrier_level: f64,
    ) -> Vec<Property> {
        let (grid, axes) = (self.grid, self.grid.dimensions);
        let sum = |term: &dyn Fn(&Speck) -> f64| specks.iter().map(term).sum::<f64>();
        let weight = |it: &Speck| it.share * (1.0 + it.excess_density);
        let (volume, mass) = (sum(&|it| it.share), sum(&weight));
        let centroid =
            Vector3::from_fn(|a, _| sum(&|it| weight(it) * (it.cell[a] as f64 + 0.5)) / mass);
        let mut spread = Matrix3::zeros();
        for (a, b) in (0..axes).flat_map(|a| (a..axes).map(move |b| (a, b))) {
            let arm = |it: &Speck, axis: usize| it.cell[axis] as f64 + 0.5 - centroid[axis];
            spread[(a, b)] = sum(&|it| weight(it) * arm(it, a) * arm(it, b));
            spread[(b, a)] = spread[(a, b)];
        }
        let mut principal: Vec<f64> = if spread.iter().all(|it| it.is_finite()) {
            DMatrix::from_fn(axes, axes, |a, b| spread[(a, b)])
                .symmetric_eigenvalues()
                .as_slice()
                .into()
        } else {
            vec![f64::NAN; axes]
        };
        principal.sort_by(|a, b| b.total_cmp(a));
        let [long, short] = [principal[0], principal[axes - 1]].map(f64::sqrt);
        let tilt = (2.0 * spread[(0, 1)]).atan2(spread[(0, 0)] - spread[(1, 1)]) / 2.0;
        let peak = specks.iter().map(|it| it.share).fold(0.0, f64::max);
        let purity =
            |it: &Speck| if it.share > 0.9 * peak { (it.share / peak).powi(PURITY) } else { 0.0 };
        let level = sum(&|it| purity(it) * it.excess_density) / sum(&purity);
        let radius = if axes == 2 { (volume / PI).sqrt() } else { (0.75 * volume / PI).cbrt() };
        let in_box = |a: usize| {
            if grid.periodic[a] { centroid[a].rem_euclid(grid.size[a] as f64) } else { centroid[a] }
        };
        let velocity = (0..axes).map(|axis| sum(&|it| weight(it) * it.velocity[axis]) / mass);

        let moment = Dimension::DENSITY * grid.volume() * Dimension::AREA;
        let inertia = Matrix3::identity() * spread.trace() - spread;
        let mut properties = vec![
            ("volume", grid.volume(), vec![volume]),
            ("radius", Dimension::LENGTH, vec![radius]),
            ("area", grid.volume() / Dimension::LENGTH, vec![sum(&|it| it.surface[0])]),
            ("mass_drift", Dimension::NONE, vec![mass / first_mass - 1.0]),
            ("purity", Dimension::NONE, vec![peak]),
            ("centroid", Dimension::LENGTH, (0..axes).map(in_box).collect()),
            ("velocity", Dimension::VELOCITY, velocity.collect()),
            ("pressure_jump", Dimension::PRESSURE, vec![(level - carrier_level) / 3.0]),
            ("deformation", Dimension::NONE, vec![(long - short) / (long + short)]),
            ("tilt", Dimension::ANGLE, vec![tilt]),
            ("inertia", moment, (0..axes).map(|axis| inertia[(axis, axis)]).collect()),
            ("inertia_xy", moment, vec![inertia[(0, 1)]]),
        ];
        if axes == 3 {
            let about = |axis: usize| vec![spread.trace() - principal[axis]];
            properties.extend([
                ("inertia_xz", moment, vec![inertia[(0, 2)]]),
                ("inertia_yz", moment, vec![inertia[(1, 2)]]),
                ("least_inertia", moment, about(0)),
                ("middle_inertia", moment, about(1)),
                ("most_inertia", moment, about(2)),
            ]);
        }
        properties
    }

    /// The integrals over a membrane with the given bending modulus.
    pub(super) fn describe_membrane(specks: &[Speck], modulus: f64) -> Vec<Property> {
        let sum = |part: usize| specks.iter().map(|it| it.surface[part]).sum::<f64>();
        vec![
            ("bending_energy", Dimension::ENERGY, vec![2.0 * modulus * sum(1)]),
            ("reduced_bending_energy", Dimension::NONE, vec![sum(1) / (4.0 * PI)]),
            ("gauss_bonnet", Dimension::NONE, vec![sum(2) / (4.0 * PI)]),
        ]
    }

    pub(super) fn contour(&self, specks: &[Speck]) -> Contour {
        /// No neighbour of a cell that is half full holds less.
        const FAINTEST: f64 = 1e-3;
        let shares = specks.iter().filter(|it| it.share > FAINTEST).map(|it| (it.cell, it.share));
        Contour::enclosing(&shares.collect::<BTreeMap<_, _>>(), self.grid.dimensions)
    }

    /// Along each axis: the width of the whole surface, and the length inside it of the line through
    /// the middle of those widths.
    pub(super) fn describe_outline(&self, specks: &[Speck]) -> Vec<Property> {
        let (points, axes) = (self.contour(specks).points, 0..self.grid.dimensions);
        let end = |axis: usize, pick: fn(f64, f64) -> f64| {
            points.iter().map(|it| it[axis]).fold(f64::NAN, pick)
        };
        let [low, high]: [[f64; 3]; 2] =
            [f64::min, f64::max].map(|pick| from_fn(|axis| end(axis, pick)));
        let chord = |along: usize| {
            let mut line: BTreeMap<i64, f64> = BTreeMap::new();
            for speck in specks {
                let off = |a: usize| (speck.cell[a] as f64 + 0.5 - (low[a] + high[a]) / 2.0).abs();
                let weight: f64 =
                    axes.clone().filter(|&a| a != along).map(|a| (1.0 - off(a)).max(0.0)).product();
                if weight > 0.0 {
                    *line.entry(speck.cell[along]).or_default() += weight * speck.share;
                }
            }
            let depths: Vec<f64> = line.values().map(|share| share - 0.5).collect();
            let inside =
                |it: &[f64]| (it[0].max(0.0) + it[1].max(0.0)) / (it[0].abs() + it[1].abs());
            depths.windows(2).map(inside).sum()
        };
        vec![
            (
                "extent",
                Dimension::LENGTH,
                axes.clone().map(|axis| high[axis] - low[axis]).collect(),
            ),
            ("chord", Dimension::LENGTH, axes.clone().map(chord).collect()),
        ]
    }
}
