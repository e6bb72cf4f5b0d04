//! What an observer is made from.

use lbm_case::{Dimension, Read, Reader, Span};
use lbm_setup::{AXES, Geometry, Setup};

use crate::field::Observed;
use crate::model::Model;
use crate::observer::Observer;
use crate::point::Stencil;

/// What an observer is made from, once the model is built.
pub(crate) struct Context<'a> {
    pub(crate) name: &'a str,
    pub(crate) span: Span,
    pub(crate) setup: &'a Setup,
    pub(crate) geometry: &'a Geometry,
    pub(crate) model: &'a Model,
    pub(crate) reader: &'a Reader,
}

impl Context<'_> {
    pub(crate) fn field(&self, name: &str) -> Read<Observed> {
        let all = fields(self.setup, self.model);
        all.iter().find(|field| field.name == name).cloned().ok_or_else(|| {
            let names: Vec<&str> = all.iter().map(|field| field.name.as_str()).collect();
            let message = format!("this case has no field `{name}`");
            self.reader.error(self.span, message, format!("there are {}", names.join(", ")))
        })
    }

    pub(crate) fn stencil(&self, point: [f64; 3]) -> Read<Stencil> {
        Stencil::new(point, &self.setup.grid, self.geometry).ok_or_else(|| {
            self.reader.error(
                self.span,
                format!("a point of `{}` lies in a solid", self.name),
                "move it into the fluid",
            )
        })
    }
}

pub(crate) type Make = Box<dyn Fn(&Context) -> Read<Box<dyn Observer>>>;

/// The components of the velocity, the pressure, and the model's further fields.
pub(crate) fn fields(setup: &Setup, model: &Model) -> Vec<Observed> {
    let field = |name: String, dimension, value| Observed { name, dimension, value, offset: 0.0 };
    let velocity = (0..setup.grid.dimensions).map(|axis| {
        field(format!("velocity.{}", AXES[axis]), Dimension::VELOCITY, model.velocity[axis])
    });
    let pressure = field("pressure".into(), Dimension::PRESSURE, model.pressure);
    let pressure = Observed { offset: setup.reference_pressure(), ..pressure };
    let scalars =
        model.scalars.iter().map(|(name, value)| field(name.clone(), Dimension::NONE, *value));
    velocity
        .chain((!model.extras.lacks_pressure).then_some(pressure))
        .chain(scalars)
        .chain(model.extras.fields.iter().cloned())
        .collect()
}
