//! The `boundaries` of a case: a condition for each face of the box.

mod dead_ends;
mod outward_inlets;
mod surfaces;

use lbm_case::{Dimension, Literal, Read, Reader, Record, Span, Value};
use lbm_core::{NodeRule, PressureRule};
use lbm_exec::Source;
use lbm_kernel::Face;
use lbm_notice::NoticeKind;
pub use outward_inlets::warn_of_outward_inlets;
pub use surfaces::SurfaceCondition;

use crate::conditions::{
    Condition, Kind, LoadKeys, SurfaceKeys, TIMES, read_angle, read_inlet, read_layer, read_outlet,
    read_rule, read_wall,
};
use crate::grid::{AXES, Grid};
use crate::solids::{Geometry, VesselEnd};

const FACES: [(&str, Face); 6] = [
    ("XMin", Face { axis: 0, upper: false }),
    ("XMax", Face { axis: 0, upper: true }),
    ("YMin", Face { axis: 1, upper: false }),
    ("YMax", Face { axis: 1, upper: true }),
    ("ZMin", Face { axis: 2, upper: false }),
    ("ZMax", Face { axis: 2, upper: true }),
];

pub fn face_name(face: Face) -> &'static str {
    FACES[2 * face.axis + usize::from(face.upper)].0
}

/// Which of several fluids may pass a face. The model looks up the names.
#[derive(Clone)]
pub enum Passage {
    Any,
    /// An inlet that does not say.
    Unnamed,
    Injects(String, Span),
    Plate(String, Span),
}

/// The keys of a face that only a model of several fluids gives a meaning.
#[derive(Clone)]
pub struct FaceFluids {
    pub face: Face,
    pub passage: Passage,
    pub contact_angle: Option<(f64, Span)>,
}

impl FaceFluids {
    fn read(keys: Record, kind: Kind, face: Read<Face>) -> Read<Self> {
        let named = |value: Value| Ok((value.text()?, value.span()));
        let injects = |otherwise| {
            keys.optional("fluid", named)
                .map(|it| it.map_or(otherwise, |(name, span)| Passage::Injects(name, span)))
        };
        let (passage, contact_angle) = match kind {
            Kind::Wall => (Ok(Passage::Any), keys.optional("contact_angle", read_angle)),
            Kind::Mirror | Kind::Outlet => (Ok(Passage::Any), Ok(None)),
            Kind::Inlet => (injects(Passage::Unnamed), Ok(None)),
            Kind::PorousPlate => (
                named(keys.required("fluid")).map(|(name, span)| Passage::Plate(name, span)),
                Ok(None),
            ),
        };
        Ok(Self { face: face?, passage: passage?, contact_angle: contact_angle? })
    }

    /// Where the case gives such keys.
    pub fn spans(&self) -> impl Iterator<Item = Span> + use<> {
        let named = match self.passage {
            Passage::Injects(_, span) | Passage::Plate(_, span) => Some(span),
            Passage::Any | Passage::Unnamed => None,
        };
        named.into_iter().chain(self.contact_angle.map(|(_, span)| span))
    }
}

pub(crate) struct FaceCondition {
    pub(crate) fluids: FaceFluids,
    pub(crate) keys: SurfaceKeys,
    pub(crate) face: Face,
    pub(crate) condition: Condition,
    /// The time over which it rises from nothing; `None` if that is yet to be chosen.
    pub(crate) ramp: Option<f64>,
    pub(crate) is_inlet: bool,
    /// The rule on its nodes, unless the condition lies on the face.
    pub(crate) node_rule: Option<(NodeRule, Span)>,
    /// The thickness of its absorbing layer.
    pub(crate) layer: Option<(f64, Span)>,
    /// The factor of a `SemiSlip` face.
    pub(crate) friction: Option<f64>,
    pub(crate) load: Option<LoadKeys>,
    pub(crate) span: Span,
}

/// What a face is, as far as a model may lack it.
#[derive(Clone, Copy, PartialEq)]
pub enum FaceKind {
    Wall,
    Mirror,
    Open,
}

/// The faces that a case names.
pub struct Faces(pub(crate) Vec<FaceCondition>);

impl Faces {
    pub fn read(value: Value, grid: Read<Grid>, source: &Source) -> Read<Self> {
        const KINDS: [(&str, Kind); 8] = [
            ("Wall", Kind::Wall),
            ("FreeSlip", Kind::Mirror),
            ("Mirror", Kind::Mirror),
            ("SemiSlip", Kind::Mirror),
            ("Inlet", Kind::Inlet),
            ("Outlet", Kind::Outlet),
            ("Windkessel", Kind::Outlet),
            ("PorousPlate", Kind::PorousPlate),
        ];
        let entry = |key: Value, value: Value| {
            let face = read_face(key, grid);
            let (kind, keys) = value.named_by_default("Wall").variant(&KINDS)?;
            let rule = read_rule(keys, kind);
            let layer = keys.optional("absorbing_layer", |it| read_layer(it, face, grid));
            let on_face = rule.map_or(PressureRule::Extrapolation, |it| it.0);
            let condition = match kind {
                Kind::Wall => read_wall(keys, face, grid, source),
                Kind::Mirror => Ok(Condition::Mirror),
                Kind::Inlet => read_inlet(keys, grid, on_face, source),
                Kind::Outlet => read_outlet(keys, on_face, source),
                Kind::PorousPlate => read_outlet(keys, PressureRule::AntiBounceBack, source),
            };
            let ramp = match kind {
                Kind::Wall | Kind::Inlet => {
                    keys.optional("ramp", |it| it.within(0.0..).quantity(Dimension::TIME))
                }
                _ => Ok(None),
            };
            let friction = (value.name().as_deref() == Some("SemiSlip"))
                .then(|| keys.required("friction").positive().number());
            let load =
                if kind == Kind::Outlet { LoadKeys::read(value, keys, grid) } else { Ok(None) };
            let fluids = FaceFluids::read(keys, kind, face);
            let surface = SurfaceKeys::read(
                keys,
                match kind {
                    Kind::Wall => &["temperature", "heat_flux", "rotation", "swirl", "anchoring"],
                    Kind::Inlet => &["temperature", "rotation", "swirl"],
                    Kind::Mirror => &["temperature", "heat_flux"],
                    Kind::Outlet | Kind::PorousPlate => &[],
                },
                source,
            );
            let (condition, is_inlet) = (condition?, kind == Kind::Inlet);
            let ramp = ramp?.or((!is_inlet || !condition.needs_ramp(keys.reader())).then_some(0.0));
            Ok(FaceCondition {
                fluids: fluids?,
                keys: surface?,
                face: face?,
                condition,
                ramp,
                is_inlet,
                node_rule: rule?.1,
                layer: layer?,
                friction: friction.transpose()?,
                load: load?,
                span: value.span(),
            })
        };
        value.map(entry).map(Self)
    }

    pub fn vary_in_time(&self) -> bool {
        self.0.iter().any(|it| it.condition.varies_in_time())
    }

    /// Starts all inlets at full strength. One that rose from nothing would stop the flow that a run
    /// takes over from another.
    pub fn skip_ramps(&mut self, ends: &mut [VesselEnd], reader: &Reader) {
        ends.iter_mut().for_each(|end| end.ramp = end.ramp.or(Some(0.0)));
        for entry in self.0.iter_mut().filter(|entry| entry.ramp.is_none()) {
            entry.ramp = Some(0.0);
            let path = format!("boundaries.{}.ramp", face_name(entry.face));
            reader.fill(&path, Literal::quantity(0.0, Dimension::TIME));
        }
    }

    /// Leaves the inlets that are formulas in t as they are, for a fluid that moves at the start.
    pub fn skip_ramps_of_formulas(&mut self, ends: &mut [VesselEnd]) {
        let on_faces = self.0.iter_mut().map(|it| (&it.condition, &mut it.ramp));
        let all = on_faces.chain(ends.iter_mut().map(|it| (&it.condition, &mut it.ramp)));
        all.filter(|it| it.0.varies_in_time()).for_each(|(_, ramp)| *ramp = ramp.or(Some(0.0)));
    }

    /// Where the case names each face, and what it makes of it.
    pub fn spans(&self) -> impl Iterator<Item = (Span, FaceKind)> {
        self.0.iter().map(|entry| {
            let kind = match entry.condition {
                Condition::Mirror => FaceKind::Mirror,
                Condition::Velocity(_) if !entry.is_inlet => FaceKind::Wall,
                _ => FaceKind::Open,
            };
            (entry.span, kind)
        })
    }

    /// Where the case asks for a rule on nodes.
    pub fn node_rules(&self) -> impl Iterator<Item = Span> {
        self.0.iter().filter_map(|it| Some(it.node_rule?.1))
    }

    /// Where it has a face with friction.
    pub fn frictions(&self) -> impl Iterator<Item = Span> {
        self.0.iter().filter(|it| it.friction.is_some()).map(|it| it.span)
    }

    /// Where it asks for an absorbing layer.
    pub fn absorbing_layers(&self) -> impl Iterator<Item = Span> {
        self.0.iter().filter_map(|it| Some(it.layer?.1))
    }

    /// Reports inlets and outlets that the solids block, and fluid that has no way out.
    pub fn check_against(
        &self,
        grid: &Grid,
        geometry: &Geometry,
        ends: &[VesselEnd],
        reader: &Reader,
    ) {
        let (mut inflows, mut first_inlet) = (Vec::new(), None);
        for entry in &self.0 {
            let points = open_points(grid, geometry, entry.face);
            if entry.is_open() && points.is_empty() {
                let message = format!("the solids cover all of {}", face_name(entry.face));
                reader.error(
                    entry.span,
                    message,
                    "no fluid can pass; open the face or make it a wall",
                );
            } else if entry.is_inlet {
                inflows.push(TIMES.map(|time| entry.inflow(grid, &points, time)));
                first_inlet.get_or_insert(entry.span);
            }
        }
        for end in ends {
            inflows.push(TIMES.map(|time| end.inflow(time)));
            first_inlet.get_or_insert(end.span);
        }
        let mut conditions =
            self.0.iter().map(|it| &it.condition).chain(ends.iter().map(|it| &it.condition));
        let has_pressure = conditions.any(|it| matches!(it, Condition::Pressure(..)));
        let is_loose =
            |entry: &&FaceCondition| entry.node_rule.is_some_and(|it| !it.0.prescribes());
        let mut pressures =
            self.0.iter().filter(|it| matches!(it.condition, Condition::Pressure(..)));
        if let Some(entry) = self.0.iter().find(is_loose)
            && pressures.all(|it| is_loose(&it))
        {
            let message = "this rule holds no pressure, so the density may drift or run away";
            reader.notice(
                NoticeKind::MayDiverge,
                entry.span,
                message,
                "leave out `rule`, or use `Guo`, unless you are reproducing a paper",
            );
        }
        let fills = (0..TIMES.len()).any(|moment| {
            let rates = inflows.iter().map(|inflow| inflow[moment]);
            rates.clone().sum::<f64>().abs() > 1e-3 * rates.map(f64::abs).sum::<f64>()
        });
        if !has_pressure
            && fills
            && let Some(span) = first_inlet
        {
            let help = "add `Outlet(pressure: 0)` on another face";
            reader.error(span, "fluid enters here but has no way out", help);
        } else {
            dead_ends::check(self, grid, geometry, ends, reader);
        }
    }
}

impl FaceCondition {
    /// Whether fluid may pass it.
    pub(crate) fn is_open(&self) -> bool {
        self.is_inlet || matches!(self.condition, Condition::Pressure(..))
    }

    /// The volume that enters per time at a moment, given the face's [`open_points`].
    pub(crate) fn inflow(&self, grid: &Grid, points: &OpenPoints, time: f64) -> f64 {
        let area = points.area(grid);
        match &self.condition {
            Condition::MeanSpeed(speed, _) => speed.evaluate([0.0; 3], time) * area,
            Condition::FlowRate(rate, _) => rate.evaluate([0.0; 3], time),
            Condition::Velocity(velocity) => {
                let flux =
                    |&at| velocity[self.face.axis].evaluate(at, time) * points.area_at(at, grid);
                -f64::from(self.face.outward()) * points.centres.iter().map(flux).sum::<f64>()
            }
            Condition::Mirror | Condition::Pressure(..) => 0.0,
        }
    }
}

/// Where fluid cells touch a face. A very large face is sampled.
pub(crate) struct OpenPoints {
    /// In the units of the case.
    pub(crate) centres: Vec<[f64; 3]>,
    cells_per_point: f64,
}

impl OpenPoints {
    pub(crate) fn is_empty(&self) -> bool {
        self.centres.is_empty()
    }

    pub(crate) fn area(&self, grid: &Grid) -> f64 {
        self.centres.iter().map(|&at| self.area_at(at, grid)).sum()
    }

    fn area_at(&self, at: [f64; 3], grid: &Grid) -> f64 {
        self.cells_per_point
            * grid.cell_size().powi(grid.dimensions as i32 - 1)
            * grid.circumference(at[1])
    }
}

pub(crate) fn open_points(grid: &Grid, geometry: &Geometry, face: Face) -> OpenPoints {
    const MAX_PER_SIDE: usize = 2048;
    let [a, b] = [1, 2].map(|turn| (face.axis + turn) % 3);
    let [stride_a, stride_b] = [a, b].map(|axis| grid.size[axis].div_ceil(MAX_PER_SIDE));
    let mut centres = Vec::new();
    for i in (0..grid.size[a]).step_by(stride_a) {
        for j in (0..grid.size[b]).step_by(stride_b) {
            let mut cell = [if face.upper { grid.size[face.axis] as i64 - 1 } else { 0 }; 3];
            (cell[a], cell[b]) = (i as i64, j as i64);
            if geometry.is_fluid(cell) {
                let mut centre = [0, 1, 2]
                    .map(|axis| (cell[axis] as f64 + 0.5 + grid.origin()[axis]) * grid.cell_size());
                centre[face.axis] =
                    grid.start(face.axis) + if face.upper { grid.length(face.axis) } else { 0.0 };
                centres.push(centre);
            }
        }
    }
    OpenPoints { centres, cells_per_point: (stride_a * stride_b) as f64 }
}

pub fn read_face(key: Value, grid: Read<Grid>) -> Read<Face> {
    let face = key.choice(&FACES)?;
    let Ok(grid) = grid else { return Ok(face) };
    let axis = AXES[face.axis];
    if face.axis >= grid.dimensions {
        Err(key.error("a 2D case has no z faces", "remove it, or give the domain a third size"))
    } else if grid.has_axis() && face == (Face { axis: 1, upper: false }) {
        let help = "remove it, or give `domain.inner_radius` to make it the wall of an annulus";
        Err(key.error("this face is the axis", help))
    } else if grid.periodic[face.axis] {
        let help =
            format!("remove this face, or take {} out of `domain.periodic`", axis.to_uppercase());
        Err(key.error(
            format!("the domain is periodic along {axis}, so this face takes no condition"),
            help,
        ))
    } else {
        Ok(face)
    }
}
