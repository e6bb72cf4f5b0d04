//! A permeability as a table for people, and as `report.html`.

use std::path::Path;

use lbm_core::Collision;
use lbm_exec::{Error, Folder};
use lbm_models::one_fluid_papers;
use lbm_notice::Setting;
use lbm_run::{Moment, Report, number, percent, quantity, rounded};

use super::results::PermeabilityResult;
use lbm_porous::UNKNOWN;

impl PermeabilityResult {
    /// A header, and a row of text for each axis.
    pub fn table(&self) -> Vec<Vec<String>> {
        let header = [
            "axis",
            "k [voxel²]",
            "k [m²]",
            "k [mD]",
            "error",
            "steps",
            "connected",
            "tortuosity",
            "F",
            "throat",
            "",
        ];
        let optional =
            |value: Option<f64>, digits| value.map_or("-".into(), |it| rounded(it, digits));
        let mut rows = vec![header.map(String::from).to_vec()];
        for (&name, axis) in &self.axes {
            let remark = match axis.tortuosity {
                None => "no connected path",
                Some(_) if axis.converged => "",
                Some(_) => "NOT CONVERGED",
            };
            rows.push(vec![
                name.into(),
                rounded(axis.k_voxel2, 4),
                optional(axis.k_m2, 4),
                optional(axis.k_md, 4),
                if axis.error_estimate < UNKNOWN {
                    percent(axis.error_estimate)
                } else {
                    "unknown".into()
                },
                axis.steps.to_string(),
                format!("{:.4}", axis.connected_porosity),
                optional(axis.tortuosity, 3),
                optional(axis.formation_factor, 3),
                optional(axis.throat_voxels, 2),
                remark.into(),
            ]);
        }
        rows
    }

    /// Sentences that go with the table.
    pub fn notes(&self) -> Vec<String> {
        let mut notes = Vec::new();
        for (name, axis) in self.axes.iter().filter(|it| !it.1.grids.is_empty()) {
            let grids = axis.grids.iter().map(|it| {
                format!("{} with {} {}", rounded(it.k_voxel2, 4), Setting::Refine, it.refine)
            });
            let error = axis
                .resolution_error
                .map(|it| format!(", which is {} from the limit", percent(it)));
            notes.push(format!(
                "Along {name}, k is {}{}.",
                grids.collect::<Vec<_>>().join(" and "),
                error.unwrap_or_default()
            ));
        }
        let resolution = if notes.is_empty() {
            format!(
                " That of the resolution is usually larger: {} measures it.",
                Setting::Extrapolate
            )
        } else {
            String::new()
        };
        if let Some((tensor, values)) =
            self.tensor_voxel2.as_ref().zip(self.principal_voxel2.as_ref())
        {
            let list = |values: &Vec<f64>| {
                values.iter().map(|&it| rounded(it, 4)).collect::<Vec<_>>().join(", ")
            };
            let rows: Vec<String> = tensor.iter().map(list).collect();
            notes.push(format!(
                "The tensor is ({}) voxel², with the principal values {}.",
                rows.join("; "),
                list(values)
            ));
        }
        notes.extend([
            format!("{}.", self.definition),
            "F is the formation factor, and throat the width in voxels of the largest ball that can pass.".into(),
            format!("The error is what is left of the transient.{resolution}"),
        ]);
        notes.extend(
            self.voxel.is_none().then(|| format!("Give {} for k in m² and mD.", Setting::Voxel)),
        );
        notes
    }

    pub(super) fn write_report(
        &self,
        image: &Path,
        is_bgk: bool,
        folder: &mut Folder,
    ) -> Result<(), Error> {
        let size = self.size.map(|it| it.to_string()).join(" × ");
        let mut report = Report::new(
            format!("Permeability of {}", image.display()),
            format!("{size} voxels, porosity {}", number(self.porosity)),
        );
        let table = self.table();
        report
            .warnings(&self.warnings)
            .section("Results")
            .table(&table[0], table[1..].iter().cloned());
        self.notes().iter().for_each(|note| _ = report.paragraph(note));
        let grids = |name: &&str| {
            [("", ""), ("_fine", ", on the finer grid")].map(|(label, words)| Moment {
                label: format!("{name}{label}"),
                caption: format!("along {name}{words}"),
            })
        };
        let mut moments: Vec<Moment> = self.axes.keys().flat_map(grids).collect();
        moments.retain(|it| folder.names().contains(&format!("series_{}.csv", it.label)));
        for Moment { label, caption } in &moments {
            report
                .section(&format!("Convergence {caption}"))
                .charts(&format!("series_{label}.csv"), 0);
        }
        let voxel = self.voxel.map_or("not given".into(), |voxel| quantity(&[voxel], "m"));
        let collision = if is_bgk { "BGK" } else { "TRT" };
        let model = &format!("one fluid, D3Q19 or D2Q9, {collision}, Stokes flow");
        report.section("Fields").gallery(moments).section("Set-up").rows([
            ("voxel", voxel),
            ("model", model.into()),
            ("ran on", self.engine.clone()),
            ("took", format!("{} s", rounded(self.seconds, 3))),
        ]);
        let collision = if is_bgk { Collision::Bgk } else { Collision::TRT };
        report.cite(&one_fluid_papers(collision)).write(folder)
    }
}
