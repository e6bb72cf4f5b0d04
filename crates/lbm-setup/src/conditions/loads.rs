//! `Windkessel(..)`, and the `resistance` and `share` of an outlet.

use lbm_case::{Dimension, Read, Record, Value};

use crate::grid::Grid;

/// What lies beyond an outlet, in the units of the case. A plain one has the default.
#[derive(Clone, Copy, Default)]
pub(crate) struct LoadKeys {
    pub(crate) proximal: f64,
    /// The distal resistance and the compliance.
    pub(crate) reservoir: Option<[f64; 2]>,
    pub(crate) initial_pressure: Option<f64>,
    pub(crate) share: Option<f64>,
}

pub(crate) fn resistance(grid: Grid) -> Dimension {
    Dimension::PRESSURE * Dimension::TIME / grid.volume()
}

impl LoadKeys {
    /// `outlet` is an `Outlet(..)` or a `Windkessel(..)`.
    pub(crate) fn read(outlet: Value, keys: Record, grid: Read<Grid>) -> Read<Option<Self>> {
        let resist = |value: Value| value.within(0.0..).quantity(resistance(grid?));
        if outlet.name().as_deref() == Some("Windkessel") {
            let [proximal, distal] = ["proximal", "distal"].map(|key| keys.required(key));
            let (proximal, distal) = (resist(proximal), resist(distal.positive()));
            let compliance = keys.required("compliance").positive();
            let initial_pressure =
                keys.optional("initial_pressure", |it| it.quantity(Dimension::PRESSURE));
            let compliance = compliance.quantity(Dimension::TIME / resistance(grid?));
            let reservoir = Some([distal?, compliance?]);
            return Ok(Some(Self {
                proximal: proximal?,
                reservoir,
                initial_pressure: initial_pressure?,
                share: None,
            }));
        }
        let proximal = keys.optional("resistance", resist);
        let share = keys.optional("share", |it| it.within(0.0..=1.0).number());
        keys.exclusive(&["resistance", "share"])?;
        let (proximal, share) = (proximal?, share?);
        Ok(proximal.or(share).map(|_| Self {
            proximal: proximal.unwrap_or(0.0),
            share,
            ..Self::default()
        }))
    }

    /// The resistance to a steady flow.
    pub(crate) fn whole(&self) -> f64 {
        self.proximal + self.reservoir.map_or(0.0, |it| it[0])
    }
}
