//! Means of fields over the volume, and over time.

use lbm_case::{Dimension, Read, Record};
use lbm_exec::Error;
use lbm_kernel::{Domain, Expr, Reduce, Scheme, Simulation, Stage};
use lbm_setup::{Grid, Setup, read_formula};

use crate::context::{Make, fields};
use crate::field::Observed;
use crate::model::Model;
use crate::observer::Observer;
use crate::readings::Quantity;

/// The mean over the fluid's volume of a field times a weight.
struct Mean {
    name: String,
    field: Observed,
    weight: Expr,
    volume: Expr,
}

pub(crate) fn read_mean(keys: Record, grid: Read<Grid>) -> Read<Make> {
    let (field, weight) =
        (keys.required("field").text(), read_formula(keys.or("weight", 1), grid, Dimension::NONE));
    let (field, weight) = (field?, weight?);
    Ok(Box::new(move |it| {
        Ok(Box::new(Mean {
            name: it.name.into(),
            field: it.field(&field)?,
            weight: it.setup.formula(&weight, Dimension::NONE, Expr::time()),
            volume: it.setup.grid.node_volume(),
        }))
    }))
}

impl Observer for Mean {
    fn quantities(&self) -> Vec<Quantity> {
        vec![Quantity::scalar(&[&self.name, "mean"], self.field.dimension)]
    }

    fn measure(&self, simulation: &mut dyn Simulation, _: &Domain) -> Result<Vec<f64>, Error> {
        let terms = [self.weight * self.field.value, self.weight, 1.0.into()];
        let sums = simulation.reduce(&terms.map(|term| (Reduce::Sum, term * self.volume)))?;
        Ok(vec![(sums[0] + sums[1] * self.field.offset) / sums[2]])
    }
}

/// Gives the model, for each of its fields, the mean over all steps after `first`. Until then that
/// follows the field itself.
pub(crate) fn average_over_time(
    scheme: &mut Scheme,
    model: &mut Model,
    setup: &Setup,
    (first, has_variance): (f64, bool),
) {
    let (mut start, mut update) = (Stage::bulk("start the averages"), Stage::bulk("average"));
    let share = 1.0 / (Expr::time() + 1.0 - first).max(1.0);
    for field in fields(setup, model) {
        let mean = scheme.field("average");
        start.set(mean, field.value);
        update.set(mean, mean.here() + (field.value - mean.here()) * share);
        let name = |kind: &str| format!("{kind}_{}", field.name.replace('.', "_"));
        model.extras.fields.push(Observed { name: name("average"), value: mean.here(), ..field });
        if has_variance {
            // Welford's update.
            let variance = scheme.field("variance");
            update.set(
                variance,
                (variance.here() + (field.value - mean.here()).squared() * share) * (1.0 - share),
            );
            model.extras.fields.push(Observed::new(
                &name("variance"),
                field.dimension.powi(2),
                variance.here(),
            ));
        }
    }
    scheme.at_start(start);
    scheme.each_step(update);
}
