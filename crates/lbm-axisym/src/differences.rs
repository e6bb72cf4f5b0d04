//! Finite differences that never reach into a solid or beyond an open face.

use lbm_core::{Boundaries, Boundary};
use lbm_kernel::{Expr, Face, Field, Offset, Scheme};

pub(crate) struct Differences {
    fluid: Field,
    /// The faces with a given pressure. They are closed as mirrors, whose images are no guide.
    open: Vec<Face>,
    size: [usize; 2],
}

impl Differences {
    pub(crate) fn new(scheme: &mut Scheme, boundaries: &Boundaries, size: [usize; 2]) -> Self {
        let open = boundaries.iter().filter(|(_, it)| matches!(it, Boundary::Pressure(..)));
        Self { fluid: scheme.fluid_indicator(), open: open.map(|(face, _)| face).collect(), size }
    }

    /// The derivative along an axis of a value that is given at each offset. It is central, or
    /// one-sided and still of second order beside a wall.
    pub(crate) fn derivative(&self, axis: usize, value: impl Fn(Offset) -> Expr) -> Expr {
        let offset = |steps: i32| [0, 1, 2].map(|a| if a == axis { steps } else { 0 });
        let is_known = |steps: i32| {
            let (is_fluid, at) =
                (self.fluid.at(offset(steps)).gt(0.5), Expr::position(axis) + f64::from(steps));
            match (self.open.contains(&Face { axis, upper: steps > 0 }), steps > 0) {
                (false, _) => is_fluid,
                (true, true) => is_fluid & at.lt(self.size[axis] as f64),
                (true, false) => is_fluid & at.gt(0.0),
            }
        };
        let rise = |steps: i32| value(offset(steps)) - value([0; 3]);
        let one_sided = |side: i32| {
            is_known(2 * side).select(2.0 * rise(side) - 0.5 * rise(2 * side), rise(side))
                * f64::from(side)
        };
        let central = (value(offset(1)) - value(offset(-1))) * 0.5;
        is_known(1).select(
            is_known(-1).select(central, one_sided(1)),
            is_known(-1).select(one_sided(-1), 0.0),
        )
    }
}
