//! The conditions on the faces of the box.

use serde::{Deserialize, Serialize};

use super::record::{choice, record};
use super::{AxisSpec, QuantitySpec, Tuple};

choice! {
    /// A face of the box.
    FaceSpec {
        /// The lower end of x.
        XMin,
        /// The upper end of x.
        XMax,
        /// The lower end of y.
        YMin,
        /// The upper end of y.
        YMax,
        /// The lower end of z.
        ZMin,
        /// The upper end of z.
        ZMax,
    }
}

impl AxisSpec {
    /// The faces at the lower and at the upper end of the axis.
    pub fn faces(self) -> [FaceSpec; 2] {
        match self {
            Self::X => [FaceSpec::XMin, FaceSpec::XMax],
            Self::Y => [FaceSpec::YMin, FaceSpec::YMax],
            Self::Z => [FaceSpec::ZMin, FaceSpec::ZMax],
        }
    }
}

/// The condition on a face. The keys of each kind convert into one.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub enum BoundarySpec {
    /// A wall without slip.
    Wall(WallSpec),
    /// A plane of symmetry.
    FreeSlip,
    /// An inlet.
    Inlet(Box<InletSpec>),
    /// An outlet.
    Outlet(OutletSpec),
    /// A plate that passes one of two fluids.
    PorousPlate(PorousPlateSpec),
}

macro_rules! boundary_from {
    ($($keys:ident => $kind:ident),*) => {$(
        impl From<$keys> for BoundarySpec {
            fn from(keys: $keys) -> Self {
                Self::$kind(keys.into())
            }
        }
    )*};
}

boundary_from!(WallSpec => Wall, InletSpec => Inlet, OutletSpec => Outlet, PorousPlateSpec => PorousPlate);

record! {
    /// A wall without slip.
    WallSpec {
        /// The velocity, along the wall.
        velocity: Tuple<QuantitySpec>,
        /// The time over which the velocity rises from nothing.
        ramp: QuantitySpec,
        /// The contact angle of two fluids on the wall.
        contact_angle: QuantitySpec,
        /// The temperature of the wall.
        temperature: QuantitySpec,
    }
}

record! {
    /// An inlet. It takes one of `pressure`, `mean_speed`, `flow_rate` and `velocity`.
    InletSpec {
        /// The one of two fluids that enters.
        fluid: String,
        /// The rule for the populations that enter.
        rule: RuleSpec,
        /// The pressure.
        pressure: SignalSpec,
        /// The mean speed over the open part of the face, inwards.
        mean_speed: SignalSpec,
        /// The volume that enters per time.
        flow_rate: SignalSpec,
        /// The velocity.
        velocity: Tuple<QuantitySpec>,
        /// How a mean speed or a flow rate is spread over the face.
        profile: ProfileSpec,
        /// The time over which the condition rises from nothing.
        ramp: QuantitySpec,
    }
}

record! {
    /// An outlet.
    OutletSpec {
        /// The pressure.
        pressure: SignalSpec,
        /// The rule for the populations that enter.
        rule: RuleSpec,
    }
}

record! {
    /// A plate that passes one of two fluids, and holds back the other.
    PorousPlateSpec {
        /// The fluid that passes.
        fluid: String,
        /// The pressure behind the plate.
        pressure: SignalSpec,
    }
}

impl PorousPlateSpec {
    /// A plate that passes the fluid of this name.
    pub fn new(fluid: &str) -> Self {
        Self::default().fluid(fluid)
    }
}

/// A value that may follow a table in time. A series converts into one, as does any [`QuantitySpec`].
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub enum SignalSpec {
    /// A table.
    Series(Box<SeriesSpec>),
    /// A constant or a formula.
    #[serde(untagged)]
    Formula(QuantitySpec),
}

impl<T: Into<QuantitySpec>> From<T> for SignalSpec {
    fn from(value: T) -> Self {
        Self::Formula(value.into())
    }
}

impl From<SeriesSpec> for SignalSpec {
    fn from(series: SeriesSpec) -> Self {
        Self::Series(Box::new(series))
    }
}

record! {
    /// Values in time, linear between the rows. It takes `path` or `rows`.
    SeriesSpec {
        /// A CSV file.
        path: String,
        /// What 1 stands for among the times.
        time_unit: QuantitySpec,
        /// What 1 stands for among the values.
        unit: QuantitySpec,
        /// The time after which the table repeats.
        period: QuantitySpec,
        /// Each time with its value.
        rows: Vec<(QuantitySpec, QuantitySpec)>,
    }
}

impl SeriesSpec {
    /// A series of these times and values.
    pub fn new(
        rows: impl IntoIterator<Item = (impl Into<QuantitySpec>, impl Into<QuantitySpec>)>,
    ) -> Self {
        let rows = rows.into_iter().map(|(time, value)| (time.into(), value.into()));
        Self::default().rows(Vec::from_iter(rows))
    }
}

choice! {
    /// How the flow through an inlet is spread over it.
    ProfileSpec {
        /// As in a long duct with the cross-section of the face.
        Developed,
        /// Evenly.
        Uniform,
    }
}

choice! {
    /// A rule for the populations that enter through an open face.
    RuleSpec {
        /// Bounce-back from a moving wall, for a velocity.
        BounceBack,
        /// Anti-bounce-back, for a pressure.
        AntiBounceBack,
        /// Extrapolation of the non-equilibrium part.
        Extrapolation,
    }
}
