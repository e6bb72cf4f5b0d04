//! What a checkpoint belongs to, so that it is not mixed with something else.

use std::collections::BTreeMap;

use lbm_case::{Dimension, Scale};
use lbm_kernel::Domain;
use serde::{Deserialize, Serialize};

#[derive(Clone, Serialize, Deserialize)]
pub(crate) struct Identity {
    pub(super) size: [usize; 3],
    fluid_cells: u64,
    /// Of a byte for each cell, 1 where it is fluid.
    fluid_crc32: u32,
    spacing: f64,
    pub(crate) time_step: f64,
    density: f64,
    /// The values that shape the flow, by their paths in the case, with every default.
    settings: BTreeMap<String, String>,
    /// The paths of those that the user wrote. One that is only a default may be newer than a
    /// checkpoint.
    #[serde(skip)]
    written: Vec<String>,
}

impl Identity {
    /// `domain` is the whole one.
    pub(crate) fn new(
        domain: &Domain,
        scale: Scale,
        settings: impl IntoIterator<Item = (String, String)>,
        written: Vec<String>,
    ) -> Self {
        let (mut sum, block) = (crc32fast::Hasher::new(), domain.block());
        let (mut nodes, mut row) = (domain.nodes().peekable(), vec![0; block.size[0]]);
        for place in block.rows() {
            row.fill(0);
            while let Some([x, ..]) = nodes.next_if(|cell| cell[1..] == place) {
                row[x as usize] = 1;
            }
            sum.update(&row);
        }
        Self {
            size: domain.size(),
            fluid_cells: domain.node_count() as u64,
            fluid_crc32: sum.finalize(),
            spacing: scale.factor(Dimension::LENGTH),
            time_step: scale.factor(Dimension::TIME),
            density: scale.factor(Dimension::DENSITY),
            settings: settings.into_iter().collect(),
            written,
        }
    }

    /// How the cells of a stored run differ from these, in words that follow "it has".
    pub(super) fn other_cells(&self, stored: &Self) -> Option<String> {
        let size = |it: &Self| it.size.map(|length| length.to_string()).join(" × ");
        if stored.size != self.size {
            Some(format!("{} cells, not {}", size(stored), size(self)))
        } else if stored.fluid_cells != self.fluid_cells {
            let (then, now) = (stored.fluid_cells, self.fluid_cells);
            Some(format!("other solids, which leave {then} fluid cells and not {now}"))
        } else {
            (stored.fluid_crc32 != self.fluid_crc32).then(|| "its solids in other places".into())
        }
    }

    /// The same for what a lattice unit stands for.
    pub(super) fn other_units(&self, stored: &Self) -> Option<String> {
        let units = [
            ("spacing", stored.spacing, self.spacing),
            ("time step", stored.time_step, self.time_step),
            ("density", stored.density, self.density),
        ];
        let differs = |&(_, then, now): &(&str, f64, f64)| (then / now - 1.0).abs() > 1e-12;
        let (name, then, now) = units.into_iter().find(differs)?;
        Some(format!("a {name} of {then:e}, not {now:e}"))
    }

    /// The same for the settings.
    pub(super) fn other_settings(&self, stored: &Self) -> Option<String> {
        let differences = stored.settings.keys().chain(&self.written).filter_map(|path| {
            Some(match (stored.settings.get(path), self.settings.get(path)) {
                (Some(then), Some(now)) if then != now => {
                    (path, format!("`{path}` = {then}, not {now}"))
                }
                (Some(then), None) => (path, format!("`{path}` = {then}, which is now left out")),
                (None, Some(_)) => (path, format!("no `{path}`")),
                _ => return None,
            })
        });
        // What the user changed goes before the defaults that followed, and a whole before its parts.
        let rank = |path: &String| (!self.written.contains(path), path.matches('.').count());
        differences.min_by_key(|(path, _)| rank(path)).map(|(_, words)| words)
    }
}
