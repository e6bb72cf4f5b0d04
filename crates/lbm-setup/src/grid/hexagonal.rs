//! The rows of a hexagonal lattice: how they fill a box, and their values on upright columns.

use lbm_case::{Read, Reader};
use lbm_core::Lattice;

use super::{Grid, GridKind};

impl Grid {
    /// The grid that a lattice needs. Hexagonal rows repeat in pairs, so the even number of them is
    /// taken that comes nearest to the height. Only some models have walls along those rows.
    pub fn for_lattice(
        self,
        (lattice, has_walls): (Lattice, bool),
        has_solids: bool,
        reader: &Reader,
    ) -> Read<Self> {
        if lattice == Lattice::D3Q13 {
            let is_odd = |axis: usize| self.periodic[axis] && self.size[axis] % 2 == 1;
            let message = "on D3Q13 a periodic side must be an even number of cells";
            return if (0..3).any(is_odd) {
                Err(reader.error(
                    reader.span_of("domain.size"),
                    message,
                    "only every other cell has a node",
                ))
            } else {
                Ok(Self { kind: GridKind::HalfLattice, ..self })
            };
        }
        if !lattice.is_hexagonal() {
            return Ok(self);
        }
        let (key, square, faces, remedy) = if has_walls {
            ("physics.scheme", "`scheme: C`", "walls across x", "set `periodic: [X]` in the domain")
        } else {
            (
                "physics.lattice",
                "`lattice: D2Q9`",
                "walls, mirrors, inlets or outlets",
                "set `periodic: [X, Y]` in the domain",
            )
        };
        let refuse = |is_wrong: bool, key: &str, what: &str, remedy: &str| {
            if is_wrong {
                Err(reader.error(
                    reader.span_of(key),
                    format!("the hexagonal lattice {lattice} has no {what}"),
                    format!("{remedy}, or use {square}"),
                ))
            } else {
                Ok(())
            }
        };
        let is_closed = !self.periodic[0] || !(self.periodic[1] || has_walls);
        refuse(is_closed, key, faces, remedy).and(refuse(
            has_solids,
            "solids",
            "solids",
            "remove them",
        ))?;
        let pairs = (self.size[1] as f64 / (2.0 * Lattice::HEXAGONAL_ROW_SPACING)).round();
        Ok(Self { size: [self.size[0], 2 * pairs as usize, 1], kind: GridKind::Hexagonal, ..self })
    }

    /// What a plan says of hexagonal rows, since they never span just the height that was given.
    pub fn describe_rows(&self) -> String {
        let unit = if self.spacing.is_some() { " m" } else { "" };
        format!("{} rows that span a height of {}{unit}", self.size[1], self.length(1) as f32)
    }

    /// Interpolates the values of hexagonal nodes along each row, to x = ½, 1½ and so on.
    pub fn on_columns(&self, values: &[f64]) -> Vec<f64> {
        let width = self.size[0];
        let value = |node: usize| {
            let (row, x) = (node / width, (node % width) as f64 + 0.5);
            let part =
                |(column, weight): (i64, f64)| values[row * width + column as usize] * weight;
            self.beside(x, row as i64).into_iter().map(part).sum()
        };
        (0..values.len()).map(value).collect()
    }

    /// The number of square cells that fill the height best.
    pub fn square_rows(&self) -> usize {
        self.extent()[1].round() as usize
    }

    /// Interpolates the values of hexagonal nodes to [`Self::square_rows`] rows of square cells.
    pub fn on_squares(&self, values: &[f64]) -> Vec<f64> {
        let ([width, rows, _], height) = (self.size, self.square_rows());
        let upright = self.on_columns(values);
        let value = |cell: usize| {
            let at = ((cell / width) as f64 + 0.5) * rows as f64 / height as f64 - 0.5;
            let row = |up: usize| {
                if self.periodic[1] {
                    (at as usize + up) % rows
                } else {
                    (at as usize + up).min(rows - 1)
                }
            };
            let [below, above] = [0, 1].map(|up| upright[row(up) * width + cell % width]);
            below + (above - below) * at.fract()
        };
        (0..width * height).map(value).collect()
    }
}
