//! Reads the observers that need two fluids.

use lbm_case::{Dimension, Read, Record, Span};
use lbm_geometry::Shape;

use super::cap::Cap;
use super::drops::Drops;
use super::fluids::Region;
use super::requests::{Context, Make};
use super::{Fluids, Quantity, Totals};
use crate::case::{Grid, read_shape};

/// A fluid's name, to be looked up once the model is built.
struct Named(String, Span);

impl Named {
    fn read(keys: Record) -> Read<Self> {
        Ok(Self(keys.required("fluid").text()?, keys.span_of("fluid")))
    }

    fn find<'a>(&self, context: &Context<'a>) -> Read<(&'a Fluids, usize)> {
        let fluids = fluids_of(context)?;
        Ok((
            fluids,
            find_fluid(
                fluids.names.each_ref().map(String::as_str),
                &self.0,
                self.1,
                context.reader,
            )?,
        ))
    }
}

pub(crate) fn find_fluid(
    names: [&str; 2],
    name: &str,
    span: Span,
    reader: &lbm_case::Reader,
) -> Read<usize> {
    names.iter().position(|&known| known == name).ok_or_else(|| {
        let help = format!("the fluids are \"{}\" and \"{}\"", names[0], names[1]);
        reader.error(span, format!("there is no fluid `{name}`"), help)
    })
}

fn fluids_of<'a>(context: &Context<'a>) -> Read<&'a Fluids> {
    let refusal = || {
        context.reader.error(
            context.span,
            "this observer needs two fluids",
            "use `physics: TwoFluids(..)`",
        )
    };
    context.model.fluids.as_ref().ok_or_else(refusal)
}

pub(super) fn read_drops(keys: Record, _: Read<Grid>) -> Read<Make> {
    let fluid = Named::read(keys)?;
    Ok(Box::new(move |context| {
        let shape = match context.model.extras.isotropic {
            Some([share, area]) => {
                let index =
                    find_fluid(["nematic", "isotropic"], &fluid.0, fluid.1, context.reader)?;
                [[1.0 - share, share][index], area]
            }
            None => fluid
                .find(context)
                .map(|(it, fluid)| [it.fraction(fluid), it.mixture.interface_area])?,
        };
        let fields = [&shape[..], &context.model.velocity.0].concat();
        Ok(Box::new(Drops { name: context.name.into(), grid: context.setting.grid, fields }))
    }))
}

pub(super) fn read_region(keys: Record, _: Read<Grid>) -> Read<Make> {
    let (fluid, bound) = (Named::read(keys), keys.or("above", 0.5).within(0.0..=1.0).number());
    let (fluid, bound) = (fluid?, bound?);
    Ok(Box::new(move |context| {
        let (fluids, fluid) = fluid.find(context)?;
        Ok(Box::new(Region {
            name: context.name.into(),
            grid: context.setting.grid,
            fraction: fluids.fraction(fluid),
            bound,
        }))
    }))
}

pub(super) fn read_cap(keys: Record, grid: Read<Grid>) -> Read<Make> {
    let fluid = Named::read(keys);
    let solid = keys.optional("on", |value| match read_shape(value, Grid::axes(grid))? {
        shape @ (Shape::HalfSpace { .. } | Shape::Circle { .. } | Shape::Sphere { .. }) => {
            Ok(shape)
        }
        _ => Err(value.error(
            "an angle is measured on a simple surface",
            "use `HalfSpace`, `Circle` or `Sphere`",
        )),
    });
    let (fluid, solid, grid) = (fluid?, solid?, grid?);
    let solid =
        solid.map(|shape| shape.scaled(1.0 / grid.cell_size()).moved(grid.origin().map(|it| -it)));
    Ok(Box::new(move |context| {
        let (fluids, fluid) = fluid.find(context)?;
        let (name, fraction) = (context.name.into(), fluids.fraction(fluid));
        Ok(Box::new(Cap { name, grid, fraction, solid: solid.clone() }))
    }))
}

/// The mechanical tension of all flat interfaces across an axis (Leclaire, Reggio and Trépanier
/// 2012, eqs. 27 and 28).
pub(super) fn read_flat_tension(keys: Record, grid: Read<Grid>) -> Read<Make> {
    let (axis, grid) = (Grid::read_axis(keys.required("axis"), Grid::axes(grid))?, grid?);
    if grid.inner_radius.is_some() {
        return Err(keys.error("an axisymmetric domain has no `FlatTension`", ""));
    }
    Ok(Box::new(move |context| {
        let (flux, along) = (fluids_of(context)?.mixture.momentum_flux, usize::from(axis == 0));
        let cross_section = grid.cell_count() as f64 / grid.extent()[axis];
        let quantity = Quantity::scalar(&[context.name, "tension"], Dimension::SURFACE_TENSION);
        Ok(Box::new(Totals(vec![(
            quantity,
            (flux[axis][axis] - flux[along][along]) / cross_section,
        )])))
    }))
}
