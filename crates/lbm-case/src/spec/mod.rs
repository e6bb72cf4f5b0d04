//! Cases as Rust values.
//!
//! Each type stands for the record of a case file that has its name without `Spec`, and each field
//! for the key of the same name. A key that is `None` is left out, so its default holds. Nothing is
//! checked here: [`Document::from_serde`](crate::Document::from_serde) makes a document, which is
//! read like that of a file.
//!
//! ```
//! use lbm_case::Document;
//! use lbm_case::spec::*;
//!
//! let domain = DomainSpec::default().size(["2 mm", "0.4 mm"]).spacing(QuantitySpec::new(10.0, "um"));
//! let water = SinglePhaseSpec::new("1 mPa s");
//! let case = CaseSpec::new(domain, PhysicsSpec::SinglePhase(water))
//!     .solid(ShapeSpec::circle(["0.5 mm", "0.2 mm"], "50 um"))
//!     .boundary(FaceSpec::XMin, InletSpec::default().mean_speed("1 mm/s"))
//!     .boundary(FaceSpec::XMax, OutletSpec::default())
//!     .run(RunSpec::default().steps(5000));
//!
//! let mut document = Document::from_serde("channel", &case)?;
//! document.set("physics.eddy_viscosity=Smagorinsky(constant: 0.1)")?;
//! let text = document.to_ron_with_comment("A cylinder in a channel.");
//! assert!(text.starts_with("// A cylinder in a channel.\nCase(\n    domain: (size:"));
//! # Ok::<(), lbm_case::Report>(())
//! ```
//!
//! # Keys without a field
//!
//! [`Document::set`](crate::Document::set) adds any key, as above. The physics of a [`CaseSpec`] may
//! be any serde type, such as an enum of your own or a [`RawRon`].
//!
//! `Deserialize` reads what `Serialize` wrote. A case file may say more, and in more ways, so only
//! [`Document::parse`](crate::Document::parse) reads them all.

mod boundaries;
mod case;
mod collections;
mod initial;
mod physics;
mod record;
mod run;
mod solids;
mod values;

pub use boundaries::{
    BoundarySpec, FaceSpec, InletSpec, OutletSpec, PorousPlateSpec, ProfileSpec, RuleSpec,
    SeriesSpec, SignalSpec, WallSpec,
};
pub use case::{CaseSpec, DomainSpec};
pub use collections::{OrderedMap, Tuple};
pub use initial::{InitialSpec, StateSpec};
pub use physics::{
    CollisionSpec, DensityModelSpec, EquilibriumSpec, FluidSpec, LatticeSpec, PhysicsSpec,
    RatesSpec, SinglePhaseSpec, TrtSpec, TwoFluidsSpec, WallsSpec, WettingSpec,
};
pub use run::{FormatSpec, OutputSpec, PrecisionSpec, RunSpec};
pub use solids::{ByteOrderSpec, ImageSpec, MarginSpec, SampleTypeSpec, ShapeSpec, WettedSpec};
pub use values::{AxisSpec, QuantitySpec, RawRon};
