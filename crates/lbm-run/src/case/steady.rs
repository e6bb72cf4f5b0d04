//! The copy of the fields from which a steady state is told.

use lbm_kernel::{Expr, Reduce, Scheme, Stage};
use lbm_observe::Model;

/// Keeps a copy of the fields, to see how they change.
pub(crate) struct SteadyTest {
    /// For the velocity, the pressure and each further field: the squared change, then the square.
    pub(crate) terms: Vec<(Reduce, Expr)>,
    pub(crate) remember: Stage,
}

impl SteadyTest {
    pub(crate) const INTERVAL: u64 = 100;

    pub(crate) fn new(scheme: &mut Scheme, model: &Model) -> Self {
        // In a sound wave the pressure over the speed of sound is as large as the velocity.
        let mut fields = vec![model.velocity.0.to_vec(), vec![model.pressure * 3_f64.sqrt()]];
        fields.extend(model.scalars.iter().map(|scalar| vec![scalar.1]));
        fields.extend(model.extras.temperature().map(|temperature| vec![temperature]));
        fields.extend(model.extras.settling.iter().cloned());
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
        terms[3].1 += Expr::from(model.extras.natural_speed.powi(2));
        Self { terms, remember }
    }
}
