//! Links that cross periodic faces in the dense layout.

use lbm_kernel::layout::Lanes;
use lbm_kernel::{Closure, Face, Offset};

/// What brings the far end of a link back into the box along one periodic axis.
#[derive(Clone, Copy)]
pub(crate) struct Wrap {
    pub(crate) axis: usize,
    /// A lane's place along the axis, halo included, is `lane / stride % period`.
    pub(crate) stride: usize,
    pub(crate) period: usize,
    /// The first place that takes the second shift.
    pub(crate) turn: usize,
    /// In lanes.
    pub(crate) shifts: [isize; 2],
}

impl Wrap {
    /// One for each periodic axis that the link has a step along, unless ranks share it.
    pub(super) fn all(lanes: &Lanes, halo: [usize; 3], link: Offset) -> Vec<Self> {
        let (domain, mut wraps, mut stride) = (lanes.domain(), Vec::new(), 1);
        for (axis, length) in domain.block().size.into_iter().enumerate() {
            let period = length + 2 * halo[axis];
            let is_periodic = domain.closure(Face { axis, upper: true }) == Closure::Periodic;
            if link[axis] != 0 && is_periodic && length == domain.size()[axis] {
                let (step, length) = (link[axis] as isize, length as isize);
                let forwards = step.rem_euclid(length);
                let turn = halo[axis] + (length - forwards) as usize;
                let shifts = [0, length].map(|back| (forwards - back - step) * stride as isize);
                wraps.push(Self { axis, stride, period, turn, shifts });
            }
            stride *= period;
        }
        wraps
    }

    pub(super) fn shift(&self, lane: usize) -> isize {
        self.shifts[usize::from(lane / self.stride % self.period >= self.turn)]
    }
}
