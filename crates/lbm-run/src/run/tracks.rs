//! What observers record besides their readings: tables that grow with the series, and surfaces.

use std::collections::BTreeMap;

use lbm_case::Dimension;
use lbm_exec::{Error, Folder};
use lbm_io::Series;
use lbm_kernel::{Domain, Simulation};
use lbm_observe::Table;

use crate::case::Case;

/// The text of each table, by the name of its file.
pub(super) type Texts = BTreeMap<String, String>;

pub(super) struct Tracks {
    tables: BTreeMap<String, Series>,
    /// The tables of the run that this one resumes, until they get a row.
    earlier: Texts,
}

impl Tracks {
    pub(super) fn new(earlier: Texts) -> Self {
        Self { tables: BTreeMap::new(), earlier }
    }

    pub(super) fn texts(&self) -> Texts {
        let own = self.tables.iter().map(|(name, table)| (name.clone(), table.text().into()));
        own.chain(self.earlier.clone()).collect()
    }

    /// Adds the rows of one moment to each table.
    pub(super) fn extend(
        &mut self,
        case: &Case,
        (simulation, domain): (&mut dyn Simulation, &Domain),
        folder: &Folder,
        step: u64,
    ) -> Result<(), Error> {
        let scale = case.setup.scale;
        for observer in &case.observers.of_fields {
            let Some(Table { name, columns, rows }) = observer.track(simulation, domain)? else {
                continue;
            };
            let mut header =
                vec![("step", String::new()), ("time", scale.unit_text(Dimension::TIME))];
            header.extend(columns.iter().map(|(name, it)| (name.as_str(), scale.unit_text(*it))));
            let name = format!("{name}.csv");
            let (earlier, path) = (self.earlier.remove(&name), folder.path().join(&name));
            let table = self.tables.entry(name).or_insert_with(|| Series::new(&path, &header));
            if earlier.is_some_and(|text| !table.continue_from(&text)) {
                return Err(Error::Input(format!(
                    "the case now measures other things than `{}` holds",
                    path.display()
                )));
            }
            for row in rows {
                let mut values = vec![step as f64, case.setup.time_at(step)];
                values.extend(
                    row.iter().zip(&columns).map(|(&it, column)| scale.from_lattice(it, column.1)),
                );
                table.push(&values)?;
            }
        }
        Ok(())
    }

    pub(super) fn save(&self, folder: &mut Folder) -> Result<(), Error> {
        self.tables.iter().try_for_each(|(name, table)| folder.publish(name, |_| table.save()))
    }
}

/// Writes the surfaces of this step, and the index of all up to it.
pub(super) fn write_surfaces(
    case: &Case,
    (simulation, domain): (&mut dyn Simulation, &Domain),
    folder: &mut Folder,
    step: u64,
) -> Result<(), Error> {
    for observer in &case.observers.of_fields {
        let Some(mesh) = observer.surfaces(simulation, domain)? else { continue };
        let cell = case.setup.grid.cell_size();
        folder.publish(&format!("surfaces_{step:08}.vtp"), |path| mesh.write_vtp(path, cell))?;
        let entry = |name: &String| {
            let at: u64 = name.strip_prefix("surfaces_")?.strip_suffix(".vtp")?.parse().ok()?;
            (at <= step).then(|| (case.setup.time_at(at), name.clone()))
        };
        let mut index: Vec<_> = folder.names().iter().filter_map(entry).collect();
        index.sort_by(|a, b| a.0.total_cmp(&b.0));
        folder.publish("surfaces.pvd", |path| lbm_io::write_pvd(path, &index))?;
    }
    Ok(())
}
