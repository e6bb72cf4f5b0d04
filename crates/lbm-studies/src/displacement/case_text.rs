//! The case files that the studies run.

use std::path::PathBuf;

use lbm_case::Literal;
use lbm_exec::Error;
use lbm_geometry::dimensions as dimensions_of;
use lbm_io::{ByteOrder, SampleType};
use lbm_setup::AXES;

use super::specimen::Specimen;
use crate::permeability::Ends;

/// The parts in which the cases of the studies differ. Each is RON.
pub(super) struct CaseText<'a> {
    pub(super) specimen: &'a Specimen<'a>,
    pub(super) comment: String,
    pub(super) viscosities: [f64; 2],
    /// The force per volume along the axis.
    pub(super) force: Option<f64>,
    /// The open layers before and behind the image.
    pub(super) margins: [usize; 2],
    pub(super) boundaries: Option<[String; 2]>,
    /// The keys that place the non-wetting fluid.
    pub(super) initial: String,
    pub(super) time_step: f64,
    pub(super) steps: u64,
}

impl Specimen<'_> {
    /// A tuple with one text along the flow and another across it.
    pub(super) fn tuple(&self, along: &str, across: impl Fn(usize) -> String) -> String {
        let part = |axis| if axis == self.experiment.axis { along.into() } else { across(axis) };
        let parts: Vec<String> = (0..dimensions_of(self.pores.size())).map(part).collect();
        format!("({})", parts.join(", "))
    }

    /// The image as a case in any folder names it.
    pub(super) fn path(&self) -> PathBuf {
        let image = &self.experiment.image;
        let absolute = image.is_file().then(|| std::path::absolute(&image.path).ok());
        absolute.flatten().unwrap_or(image.path.clone())
    }

    /// "X", "Y" or "Z".
    pub(super) fn axis_name(&self) -> String {
        AXES[self.experiment.axis].to_uppercase()
    }
}

/// A quantity, without the digits that rounding has added.
pub(super) fn quantity(value: f64, unit: &str) -> String {
    let value: f64 = format!("{value:.11e}").parse().unwrap_or(value);
    let is_plain = value == 0.0 || (1e-3..1e6).contains(&value.abs());
    if is_plain { format!("\"{value} {unit}\"") } else { format!("\"{value:e} {unit}\"") }
}

impl CaseText<'_> {
    fn image(&self) -> Result<String, Error> {
        let (specimen, experiment) = (self.specimen, self.specimen.experiment);
        let (image, axis) = (&experiment.image, specimen.axis_name());
        let path = specimen.path();
        let path = path.to_str().ok_or_else(|| {
            Error::Input(format!("a case file cannot name `{}`; rename it", path.display()))
        })?;
        let text = |text: &str| Literal::text(text).to_string();
        let angle = |(label, angle): &(_, f64)| {
            format!("\"{label}\": {}", quantity(angle.to_degrees(), "deg"))
        };
        let angles: Vec<String> = experiment.label_angles.iter().map(angle).collect();
        let [before, behind] = self.margins;
        let sample_type = |it| match it {
            SampleType::Unsigned(bits) => format!("U{bits}"),
            SampleType::Signed(bits) => format!("I{bits}"),
            other => format!("{other:?}"),
        };
        let keys = [
            ("path", Some(text(path))),
            ("pore", image.pore.as_ref().map(|it| text(&it.to_string()))),
            ("size", image.size.map(|[x, y, z]| format!("({x}, {y}, {z})"))),
            ("sample_type", image.sample_type.map(sample_type)),
            ("byte_order", image.byte_order.map(|it: ByteOrder| format!("{it:?}"))),
            ("key", image.key.as_deref().map(text)),
            ("crop", image.crop.as_ref().map(|it| text(&it.to_string()))),
            ("contact_angles", (!angles.is_empty()).then(|| format!("{{{}}}", angles.join(", ")))),
            ("connected", (specimen.ends != Ends::Periodic).then(|| axis.clone())),
            ("refine", (experiment.refine > 1).then(|| experiment.refine.to_string())),
            ("mirror", (specimen.ends == Ends::Mirror).then_some(axis)),
            (
                "margin",
                (before > 0)
                    .then(|| specimen.tuple(&format!("({before}, {behind})"), |_| "0".into())),
            ),
        ];
        let line =
            |(key, value): (_, Option<String>)| Some(format!("        {key}: {},\n", value?));
        Ok(keys.into_iter().filter_map(line).collect())
    }

    fn fluid(&self, index: usize) -> String {
        let density = self.specimen.experiment.densities[index];
        let pull =
            |force: f64| self.specimen.tuple(&quantity(force / density, "m/s2"), |_| "0".into());
        format!(
            "(name: \"{}\", density: {}, viscosity: {}{})",
            ["wetting", "nonwetting"][index],
            quantity(density, "kg/m3"),
            quantity(self.viscosities[index], "Pa s"),
            self.force.map_or(String::new(), |it| format!(", acceleration: {}", pull(it)))
        )
    }

    pub(super) fn render(&self) -> Result<String, Error> {
        let Self { specimen, comment, initial, steps, .. } = self;
        let (experiment, axis) = (specimen.experiment, specimen.axis_name());
        let periodic = match specimen.ends {
            Ends::Pressure => String::new(),
            Ends::Mirror => format!(", periodic: [{axis}]"),
            Ends::Periodic => {
                format!(
                    ", periodic: [{}]",
                    ["X", "Y", "Z"][..dimensions_of(specimen.pores.size())].join(", ")
                )
            }
        };
        let faces = |[inlet, outlet]: &[String; 2]| {
            format!(
                "    boundaries: {{\n        {axis}Min: {inlet},\n        {axis}Max: {outlet},\n    }},\n"
            )
        };
        Ok(format!(
            "// {comment}
Case(
    domain: (spacing: {spacing}{periodic}),
    physics: TwoFluids(
        fluids: [
            {wetting},
            {nonwetting},
        ],
        surface_tension: {tension},
        wetting: (fluid: \"wetting\", contact_angle: {angle}),
        density_model: Matched,{collision}
    ),
    solids: [Image(
{image}    )],
{boundaries}    initial: [(fluid: \"nonwetting\", {initial})],
    run: (steps: {steps}, time_step: {time_step}),
)
",
            spacing = quantity(specimen.spacing(), "m"),
            wetting = self.fluid(0),
            nonwetting = self.fluid(1),
            tension = quantity(experiment.tension, "N/m"),
            angle = quantity(experiment.contact_angle.to_degrees(), "deg"),
            // With any other, the walls would lie elsewhere than for the permeability.
            collision = if self.force.is_some() { "\n        collision: Trt()," } else { "" },
            image = self.image()?,
            boundaries = self.boundaries.as_ref().map(faces).unwrap_or_default(),
            time_step = quantity(self.time_step, "s"),
        ))
    }
}
