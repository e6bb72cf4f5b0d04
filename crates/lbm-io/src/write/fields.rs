//! Fields as callers hand them over: on the fluid nodes only.

use std::io;

use lbm_render::writing::{check_grid, count_fluid, invalid};

/// The numbers of a field.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub enum Values<'a> {
    /// Single precision.
    F32(&'a [f32]),
    /// Double precision.
    F64(&'a [f64]),
}

impl<'a> From<&'a [f32]> for Values<'a> {
    fn from(values: &'a [f32]) -> Self {
        Self::F32(values)
    }
}

impl<'a> From<&'a [f64]> for Values<'a> {
    fn from(values: &'a [f64]) -> Self {
        Self::F64(values)
    }
}

/// A named quantity on the fluid nodes, x fastest, with the components of a node side by side.
#[derive(Clone, Copy, Debug)]
pub struct Field<'a> {
    pub(super) name: &'a str,
    pub(super) unit: &'a str,
    pub(super) components: usize,
    pub(super) values: Values<'a>,
}

impl<'a> Field<'a> {
    /// A field with one value per fluid node.
    pub fn scalar(name: &'a str, unit: &'a str, values: impl Into<Values<'a>>) -> Self {
        Self::vector(name, unit, 1, values)
    }

    /// A field with `components` values per fluid node.
    pub fn vector(
        name: &'a str,
        unit: &'a str,
        components: usize,
        values: impl Into<Values<'a>>,
    ) -> Self {
        Self { name, unit, components, values: values.into() }
    }

    /// The little-endian bytes of `width` values per cell, for a part of the grid.
    pub(super) fn dense_bytes(&self, fluid: &[bool], first_node: usize, width: usize) -> Vec<u8> {
        let (n, start) = (self.components, first_node * self.components);
        match self.values {
            Values::F32(values) => expand(&values[start..], n, fluid, width, f32::to_le_bytes),
            Values::F64(values) => expand(&values[start..], n, fluid, width, f64::to_le_bytes),
        }
    }
}

/// The fields of one moment on their grid. Files hold zero in the solids, and a mask `solid`.
#[derive(Clone, Copy, Debug)]
pub struct Fields<'a> {
    /// The number of cells along x, y and z.
    pub size: [usize; 3],
    /// The width of a cell.
    pub spacing: f64,
    /// The distance between rows along y, if it is not `spacing`.
    pub row_spacing: Option<f64>,
    /// Where the lowest corner of the grid lies.
    pub origin: [f64; 3],
    /// The unit of `spacing`.
    pub length_unit: &'a str,
    /// `true` at the fluid nodes, for every cell of the grid.
    pub fluid: &'a [bool],
    /// The quantities.
    pub fields: &'a [Field<'a>],
}

impl Fields<'_> {
    pub(super) fn check(&self) -> io::Result<()> {
        check_grid(self.size, self.fluid.len())?;
        let nodes = count_fluid(self.fluid);
        let mut names = vec!["solid", "spacing"];
        names.extend(self.row_spacing.map(|_| "row_spacing"));
        for &Field { name, components, values, .. } in self.fields {
            let length = match values {
                Values::F32(values) => values.len(),
                Values::F64(values) => values.len(),
            };
            if components == 0 || length != nodes * components {
                return Err(invalid(format!(
                    "`{name}` has {length} values for {nodes} fluid nodes of {components} components"
                )));
            }
            if names.contains(&name) {
                return Err(invalid(format!("two arrays are named `{name}`")));
            }
            names.push(name);
        }
        Ok(())
    }

    /// The units, each under the name of its array plus `_unit`.
    pub(super) fn units(&self) -> impl Iterator<Item = (String, &str)> {
        let units = self.fields.iter().map(|field| (field.name, field.unit));
        units
            .chain([("spacing", self.length_unit)])
            .map(|(name, unit)| (format!("{name}_unit"), unit))
    }
}

/// A mask in consecutive parts of `cells`, each with the number of fluid nodes before it.
pub(super) fn parts(fluid: &[bool], cells: usize) -> impl Iterator<Item = (&[bool], usize)> {
    fluid
        .chunks(cells)
        .scan(0, |nodes, part| Some((part, std::mem::replace(nodes, *nodes + count_fluid(part)))))
}

/// Spreads the first nodes of `values` over the cells of `fluid`, padded to `width` per cell.
fn expand<T: Copy, const N: usize>(
    values: &[T],
    components: usize,
    fluid: &[bool],
    width: usize,
    to_bytes: impl Fn(T) -> [u8; N],
) -> Vec<u8> {
    let mut dense = vec![[0; N]; fluid.len() * width];
    let cells = dense.chunks_exact_mut(width).zip(fluid).filter(|(_, fluid)| **fluid);
    for ((cell, _), node) in cells.zip(values.chunks_exact(components)) {
        for (bytes, &value) in cell.iter_mut().zip(node) {
            *bytes = to_bytes(value);
        }
    }
    dense.into_flattened()
}

/// One byte per cell: 1 in the solids.
pub(super) fn solid_bytes(fluid: &[bool]) -> Vec<u8> {
    fluid.iter().map(|&fluid| u8::from(!fluid)).collect()
}
