//! Contact angles that belong to one solid, or to one label of an image.

use std::f64::consts::PI;
use std::sync::Arc;

use lbm_case::{Read, Span, Value};
use lbm_kernel::Cell;

pub fn read_contact_angle(value: Value) -> Read<f64> {
    match value.angle()? {
        angle if (0.0..=PI * (1.0 + 1e-12)).contains(&angle) => Ok(angle.min(PI)),
        angle => Err(value.error(
            format!("a contact angle lies between 0° and 180°, not at {:.0}°", angle.to_degrees()),
            "under 90° the named fluid wets the solid, and over 90° the other does",
        )),
    }
}

/// A contact angle with its place, where a model that has no use for it reports it.
pub(crate) fn read_angle(value: Value) -> Read<(f64, Span)> {
    Ok((read_contact_angle(value)?, value.span()))
}

/// The angle of each solid cell that has one of its own.
#[derive(Clone, Default)]
pub struct ContactAngles {
    angles: Vec<(f64, Span)>,
    /// For each cell, 1 more than its index in `angles`, or 0. Empty if there are none.
    marks: Arc<Vec<u8>>,
}

impl ContactAngles {
    pub(crate) const MAX_COUNT: usize = u8::MAX as usize;

    /// What gives an angle to a cell, out of so many; `None` if there are too many angles.
    pub(crate) fn marker(&mut self, angle: (f64, Span), cells: usize) -> Option<impl FnMut(usize)> {
        let known = self.angles.iter().position(|known| known.0 == angle.0);
        let index = known.unwrap_or(self.angles.len());
        if index == Self::MAX_COUNT {
            return None;
        }
        self.angles.extend(known.is_none().then_some(angle));
        let marks = Arc::make_mut(&mut self.marks);
        marks.resize(cells, 0);
        Some(move |cell: usize| marks[cell] = index as u8 + 1)
    }

    pub(crate) fn bytes(&self) -> usize {
        self.marks.len()
    }

    /// Where the case gives the angles.
    pub fn spans(&self) -> impl Iterator<Item = Span> + '_ {
        self.angles.iter().map(|&(_, span)| span)
    }

    pub fn at(&self, cell: Cell, size: [usize; 3]) -> Option<f64> {
        let [x, y, z] = cell.map(|index| index as usize);
        let is_inside = x < size[0] && y < size[1] && z < size[2];
        let mark = self.marks.get(is_inside.then(|| x + size[0] * (y + size[1] * z))?)?;
        Some(self.angles[usize::from(mark.checked_sub(1)?)].0)
    }
}
