//! The test for a steady state.

use lbm_kernel::{Expr, Reduce, Scheme, Stage};

use crate::Error;
use crate::execution::Stepper;
use crate::models::Model;

/// Keeps a copy of the fields, to see how they change.
pub(crate) struct SteadyTest {
    /// For the velocity, the pressure and each further field: the squared change, then the square.
    terms: Vec<(Reduce, Expr)>,
    remember: Stage,
}

impl SteadyTest {
    pub(crate) const INTERVAL: u64 = 100;

    pub(crate) fn new(scheme: &mut Scheme, model: &Model) -> Self {
        // In a sound wave the pressure over the speed of sound is as large as the velocity.
        let mut fields = vec![model.velocity.0.to_vec(), vec![model.pressure * 3_f64.sqrt()]];
        fields.extend(model.scalars.iter().map(|scalar| vec![scalar.1]));
        let (mut terms, mut remember) = (Vec::new(), Stage::bulk("remember the fields"));
        for components in fields {
            let (mut change, mut size) = (Expr::zero(), Expr::zero());
            for value in components.into_iter().filter(|value| !value.is_zero()) {
                let earlier = scheme.field("earlier");
                remember.set(earlier, value);
                change += (value - earlier.here()).squared();
                size += value.squared();
            }
            terms.extend([(Reduce::Sum, change), (Reduce::Sum, size)]);
        }
        Self { terms, remember }
    }

    /// The largest relative change of a field, in the L2 norm, since the last call. `None` at step 0.
    pub(super) fn change(&self, stepper: &mut Stepper) -> Result<Option<f64>, Error> {
        /// A velocity this far below the pressure's is that of a fluid at rest.
        const STILLNESS: f64 = 1e-4;
        let sums = stepper.simulation.reduce(&self.terms)?;
        stepper.simulation.apply(&self.remember)?;
        let mut norms: Vec<f64> = sums.into_iter().map(f64::sqrt).collect();
        // A field that is zero but for rounding has no size of its own to be judged by.
        (norms[1], norms[3]) = (norms[1].max(STILLNESS * norms[3]), norms[3].max(norms[1]));
        let changes =
            norms.chunks(2).map(|pair| if pair[0] == 0.0 { 0.0 } else { pair[0] / pair[1] });
        Ok((stepper.steps > 0).then(|| changes.fold(0.0, f64::max)))
    }
}
