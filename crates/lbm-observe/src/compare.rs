//! The difference between a field and an exact solution.

use lbm_case::{Dimension, Formula, Read, Record};
use lbm_exec::Error;
use lbm_kernel::{Domain, Expr, Reduce, Simulation};
use lbm_setup::{AXES, Grid, read_formula, read_vector_formula};

use crate::context::Make;
use crate::field::Observed;
use crate::observer::Observer;
use crate::readings::Quantity;

struct Compare {
    name: String,
    /// Each component of the field, with what it should be.
    pairs: Vec<(Expr, Expr)>,
}

impl Observer for Compare {
    fn quantities(&self) -> Vec<Quantity> {
        ["l2_error", "max_error"]
            .map(|name| Quantity::scalar(&[&self.name, name], Dimension::NONE))
            .into()
    }

    /// Both errors are relative to the exact solution as a whole, not node by node, since it may
    /// pass through zero.
    fn measure(&self, simulation: &mut dyn Simulation, _: &Domain) -> Result<Vec<f64>, Error> {
        let error: Expr = self.pairs.iter().map(|&(value, exact)| (value - exact).squared()).sum();
        let size: Expr = self.pairs.iter().map(|&(_, exact)| exact.squared()).sum();
        let terms =
            [(Reduce::Sum, error), (Reduce::Sum, size), (Reduce::Max, error), (Reduce::Max, size)];
        Ok(simulation.reduce(&terms)?.chunks(2).map(|pair| (pair[0] / pair[1]).sqrt()).collect())
    }
}

pub(crate) fn read_compare(keys: Record, grid: Read<Grid>) -> Read<Make> {
    const FIELDS: [&str; 4] = ["velocity", "pressure", "swirl", "temperature"];
    let velocity =
        keys.optional("velocity", |it| read_vector_formula(it, grid, Dimension::VELOCITY));
    let scalars = [Dimension::PRESSURE, Dimension::VELOCITY, Dimension::TEMPERATURE];
    let scalars = [1, 2, 3]
        .map(|key| keys.optional(FIELDS[key], |it| read_formula(it, grid, scalars[key - 1])));
    keys.require_any(&FIELDS).and(keys.exclusive(&FIELDS))?;
    let mut exact: Vec<(String, Formula)> = Vec::new();
    let names = AXES[..grid?.dimensions].iter().map(|axis| format!("velocity.{axis}"));
    exact.extend(names.zip(velocity?.into_iter().flatten()));
    for (name, formula) in FIELDS[1..].iter().zip(scalars) {
        exact.extend(formula?.map(|formula| (name.to_string(), formula)));
    }
    Ok(Box::new(move |context| {
        let pair = |(name, formula): &(String, Formula)| {
            let Observed { value, dimension, offset, .. } = context.field(name)?;
            Ok((value, context.setup.formula(formula, dimension, Expr::time()) - offset))
        };
        let pairs = exact.iter().map(pair).collect::<Read<_>>()?;
        Ok(Box::new(Compare { name: context.name.into(), pairs }))
    }))
}
