//! The angle at which the interface meets a solid.

use std::sync::Arc;

use lbm_core::Lattice;
use lbm_kernel::{Cell, Domain, Entries, Expr, Face, Field, List, Scheme, Stage, Vector};

use crate::colour::STORED_OFFSET;
use crate::interface::ColourInterface;
use crate::walls::FluidMap;

/// How a contact angle is imposed.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum WettingMethod {
    /// The interface's normal beside a solid is turned to the angle.
    Geometric,
    /// Solid cells carry the colour (1 + cos θ)/2. Angles come out 7° to 30° off, and a film of the
    /// wetting fluid can creep along the wall.
    FictitiousColour,
}

type CosineAt = dyn Fn(Cell) -> f64 + Send + Sync;

/// The contact angles of all solids.
#[derive(Clone)]
pub struct Wetting {
    method: WettingMethod,
    cosine_at: Arc<CosineAt>,
}

impl Wetting {
    /// `angle_at` gives the angle in radians, through the second fluid, of a solid cell in the box
    /// or beyond a wall.
    pub fn new(
        method: WettingMethod,
        angle_at: impl Fn(Cell) -> f64 + Send + Sync + 'static,
    ) -> Self {
        Self { method, cosine_at: Arc::new(move |cell| angle_at(cell).cos()) }
    }

    /// `open` are the faces that are closed like a wall, but are none: inlets.
    pub(crate) fn build(
        &self,
        scheme: &mut Scheme,
        interface: &ColourInterface,
        open: Vec<Face>,
    ) -> WettingStages {
        let lattice = interface.lattice;
        let mut stages = WettingStages { before_normals: Vec::new(), after_normals: Vec::new() };
        let (cosine_at, is_fictitious) =
            (Arc::clone(&self.cosine_at), self.method == WettingMethod::FictitiousColour);
        let inlets = open.clone();
        let solids = scheme.solid_list(1 + usize::from(is_fictitious), move |domain| {
            let mut entries = solid_side(domain, lattice);
            if is_fictitious {
                let map = FluidMap::new(domain, lattice, &inlets);
                let marker = |&cell| {
                    if map.is_fluid(cell) {
                        0.0
                    } else {
                        STORED_OFFSET + (1.0 + cosine_at(cell)) / 2.0
                    }
                };
                entries.columns.push(entries.cells.iter().map(marker).collect());
            }
            entries
        });
        let mean = |field: Field| {
            let weighted = lattice
                .links()
                .skip(1)
                .map(|link| field.at(lattice.offsets()[link]) * lattice.weight(link));
            weighted.sum::<Expr>() * solids.column(0).value()
        };

        let mut extend = Stage::over(solids, "colour the solids");
        let given = if is_fictitious { solids.column(1).value() } else { Expr::zero() };
        extend.set(interface.marker, given.gt(0.0).select(given, mean(interface.marker)));
        stages.before_normals.push(extend);
        if !is_fictitious {
            stages.after_normals.push(turn(self.wall_list(scheme, lattice, open), interface));
        }
        // The curvature at a node beside a solid needs a normal there.
        let mut extend = Stage::over(solids, "extend the normal");
        let means: Vec<Expr> = interface.normal.0.iter().map(|&field| mean(field)).collect();
        let colour =
            if is_fictitious { 0.5.into() } else { interface.marker.here() - STORED_OFFSET };
        interface
            .normal
            .0
            .iter()
            .zip(interface.within(colour, &means))
            .for_each(|(&field, mean)| extend.set(field, mean));
        stages.after_normals.push(extend);
        stages
    }

    /// The nodes beside a solid, with the cosine of the angle and then the solid's normal.
    fn wall_list(&self, scheme: &mut Scheme, lattice: Lattice, open: Vec<Face>) -> List {
        let cosine_at = Arc::clone(&self.cosine_at);
        let list = scheme.list(1 + lattice.dimensions(), move |domain| {
            let map = FluidMap::new(domain, lattice, &open);
            Entries::of(map.surface(true), 1 + lattice.dimensions(), |cell| {
                let normal = domain.wanted().contains(cell).then(|| map.normal(cell));
                let [x, y, z] = normal.filter(|&normal| normal != [0.0; 3])?;
                let (mut sum, mut total) = (0.0, 0.0);
                for link in lattice.links() {
                    let neighbour = Domain::neighbour(cell, lattice.offsets()[link]);
                    if !map.is_fluid(neighbour) {
                        sum += lattice.weight(link) * cosine_at(domain.original(neighbour).0);
                        total += lattice.weight(link);
                    }
                }
                Some([sum / total, x, y, z])
            })
        });
        scheme.expect_entries(list, move |domain| {
            let is_solid = |cell, link| !domain.is_fluid(Domain::neighbour(cell, link));
            domain
                .estimate_sum(|cell| lattice.offsets().iter().any(|&it| is_solid(cell, it)).into())
        });
        list
    }
}

/// The stages that go round the one which finds the normals.
pub(crate) struct WettingStages {
    pub(crate) before_normals: Vec<Stage>,
    /// The last serves the curvature only.
    pub(crate) after_normals: Vec<Stage>,
}

/// The solid cells beside a node, each with 1 over the weight of its links to nodes.
fn solid_side(domain: &Domain, lattice: Lattice) -> Entries {
    let map = FluidMap::new(domain, lattice, &[]);
    let weight = |cell: Cell| -> f64 {
        let is_to_node =
            |&link: &usize| map.is_fluid(Domain::neighbour(cell, lattice.offsets()[link]));
        lattice.links().filter(is_to_node).map(|link| lattice.weight(link)).sum()
    };
    Entries::of(map.surface(false), 1, |cell| {
        (domain.original(cell).0 == cell).then(|| [1.0 / weight(cell)])
    })
}

/// Turns the normal, in the plane that it spans with the solid's, until it makes the contact angle.
fn turn(walls: List, interface: &ColourInterface) -> Stage {
    /// With less of it along the wall than this, squared, the normal spans no plane.
    const MIN_TANGENT: f64 = 1e-10;
    let (cosine, normal) = (walls.column(0).value(), interface.normal.here());
    let part = |axis: usize| {
        if axis < interface.lattice.dimensions() {
            walls.column(1 + axis).value()
        } else {
            Expr::zero()
        }
    };
    let wall = Vector([0, 1, 2].map(part));
    let tangent = normal - wall * normal.dot(wall);
    let squared = tangent.dot(tangent);
    let turned = tangent * ((1.0 - cosine.squared()).max(0.0) / squared).sqrt() - wall * cosine;
    let mut stage = Stage::over(walls, "turn the normal");
    let chosen = [0, 1, 2].map(|axis| squared.gt(MIN_TANGENT).select(turned[axis], normal[axis]));
    interface.normal.set(&mut stage, Vector(chosen));
    stage
}
