//! Reads formulas of place and time, for a domain of two or three dimensions.

use lbm_case::{Dimension, Formula, Read, Record, Value};

use crate::grid::Grid;

/// Reads a formula for each axis. In 2D the third is 0.
pub fn read_vector_formula(
    value: Value,
    grid: Read<Grid>,
    dimension: Dimension,
) -> Read<[Formula; 3]> {
    let parts = value.components(Grid::axes(grid), |part| read_formula(part, grid, dimension))?;
    Ok([0, 1, 2].map(|axis| parts.get(axis).cloned().unwrap_or(0.0.into())))
}

pub fn read_formula(value: Value, grid: Read<Grid>, dimension: Dimension) -> Read<Formula> {
    let formula = value.formula(dimension)?;
    if Grid::axes(grid) == Some(2) && formula.uses(lbm_case::Variable::Z) {
        return Err(value.error("a 2D case has no z", "use x and y"));
    }
    Ok(formula)
}

/// Reads an optional vector of formulas, which is zero by default.
pub fn read_vector_or_zero(
    keys: Record,
    key: &str,
    grid: Read<Grid>,
    dimension: Dimension,
) -> Read<[Formula; 3]> {
    let zero = if Grid::axes(grid) == Some(3) { "(0, 0, 0)" } else { "(0, 0)" };
    read_vector_formula(keys.or(key, zero), grid, dimension)
}
