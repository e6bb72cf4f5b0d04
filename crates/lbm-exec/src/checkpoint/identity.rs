//! What a checkpoint belongs to, so that it is not mixed with something else.

use std::collections::{BTreeMap, BTreeSet};

use lbm_case::{Dimension, Scale, parse_quantity};
use lbm_kernel::split::Communicator;
use lbm_kernel::{BackendError, Domain, Precision};
use lbm_notice::Setting;
use serde::{Deserialize, Serialize};

/// The text of values, by their paths in a case.
type Values = BTreeMap<String, String>;

#[derive(Clone, Serialize, Deserialize)]
pub struct Identity {
    pub(super) size: [usize; 3],
    fluid_cells: u64,
    /// The checksum of a byte for each cell, 1 where it is fluid.
    fluid_crc32: u32,
    spacing: f64,
    pub time_step: f64,
    density: f64,
    /// The precision in which the state was held. It may change, but only on request.
    pub(super) precision: Option<String>,
    #[serde(flatten)]
    pub settings: Settings,
}

/// What a case says, with every default. The first release stored `values` alone.
#[derive(Clone, Default, Serialize, Deserialize)]
pub struct Settings {
    /// The values that shape the flow.
    #[serde(rename = "settings")]
    pub values: Values,
    /// The values that say what is measured.
    pub observers: Option<Values>,
    /// The CRC-32 of what was read from each file, by the path of the value that names it.
    #[serde(default)]
    pub files: BTreeMap<String, u32>,
    /// The paths of the `values` that were left to their defaults when the run started.
    pub defaults: Option<BTreeSet<String>>,
    /// The paths that the user wrote. One that is only a default may be newer than a checkpoint.
    #[serde(skip)]
    pub written: BTreeSet<String>,
    /// The name of each of the `files`.
    #[serde(skip)]
    pub file_names: Values,
}

/// The number that the text of a value stands for, in the units of its case.
pub fn number_in(text: &str, dimension: Dimension) -> Option<f64> {
    text.parse().ok().or_else(|| parse_quantity(text.trim_matches('"'), dimension).ok())
}

/// The CRC-32 of the bytes of all ranks, one after the other, from the CRC and the length of this rank's.
pub fn joined_checksum(
    communicator: &Communicator,
    own: u32,
    length: usize,
) -> Result<u32, BackendError> {
    let mut all = crc32fast::Hasher::new();
    for [sum, length] in communicator.joined(vec![[u64::from(own), length as u64]])? {
        all.combine(&crc32fast::Hasher::new_with_initial_len(sum as u32, length));
    }
    Ok(all.finalize())
}

impl Identity {
    /// [`Self::new`] for a domain of which each rank has a slab. All ranks must call it.
    pub fn of_slabs(slab: &Domain, scale: Scale, settings: Settings) -> Result<Self, BackendError> {
        let own = Self::new(slab, scale, settings);
        let cells = slab.block().cell_count();
        Ok(Self {
            fluid_crc32: joined_checksum(slab.communicator(), own.fluid_crc32, cells)?,
            ..own
        })
    }

    /// `domain` is the whole one.
    pub fn new(domain: &Domain, scale: Scale, settings: Settings) -> Self {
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
            fluid_cells: domain.total_node_count() as u64,
            fluid_crc32: sum.finalize(),
            spacing: scale.factor(Dimension::LENGTH),
            time_step: scale.factor(Dimension::TIME),
            density: scale.factor(Dimension::DENSITY),
            precision: None,
            settings,
        }
    }

    /// Takes over what is known only at the start of a run.
    pub fn go_on_from(&mut self, stored: &Self) {
        let own = std::mem::replace(&mut self.settings.defaults, stored.settings.defaults.clone());
        let newer = own.into_iter().flatten().filter(|it| !stored.settings.values.contains_key(it));
        if let Some(defaults) = &mut self.settings.defaults {
            defaults.extend(newer);
        }
    }

    /// Takes on another's time step, and its values at the paths that are free to change.
    pub(super) fn excuse(&mut self, other: &Self, is_free: &dyn Fn(&str) -> bool) {
        for (path, value) in self.settings.values.iter_mut().filter(|(path, _)| is_free(path)) {
            if let Some(theirs) = other.settings.values.get(path) {
                value.clone_from(theirs);
            }
        }
        self.time_step = other.time_step;
    }

    pub fn precision(&self) -> Option<Precision> {
        let all = [Precision::F16, Precision::F32, Precision::F64];
        all.into_iter().find(|it| self.precision == Some(format!("{it:?}")))
    }

    pub(super) fn set_precision(&mut self, precision: Precision) {
        self.precision = Some(format!("{precision:?}"));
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

    /// How the lattice units differ from the stored ones, if they do.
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
}

/// The keys under which the format stores the settings of work that has no case file.
const STORED_SETTINGS: [(Setting, &str); 22] = [
    (Setting::Ends, "--ends"),
    (Setting::Refine, "--refine"),
    (Setting::Tau, "--tau"),
    (Setting::NoCorrection, "--no-correction"),
    (Setting::OpenDiagonals, "--open-diagonals"),
    (Setting::Collision, "--collision"),
    (Setting::Sides, "--sides"),
    (Setting::Threshold, "--threshold"),
    (Setting::Outside, "--outside"),
    (Setting::Voxel, "--voxel"),
    (Setting::Depth, "--depth"),
    (Setting::Microporous, "--microporous"),
    (Setting::Tension, "--tension"),
    (Setting::ContactAngle, "--contact-angle"),
    (Setting::ImbibitionAngle, "--imbibition-angle"),
    (Setting::Points, "--points"),
    (Setting::Tolerance, "--tolerance"),
    (Setting::Films, "--films"),
    (Setting::SecondDrainage, "--second-drainage"),
    (Setting::Axis, "--axis"),
    (Setting::LabelAngle, "--label-angle"),
    (Setting::Pressures, "--pressures"),
];

/// The ends of the paths that older runs did not store, each with the value that they used.
const FORMER_VALUES: [(&str, &str); 6] = [
    (".ramp", "0"),
    ("domain.diagonals", "Open"),
    ("physics.heat.collision", "Bgk"),
    ("physics.half_step", "Current"),
    ("physics.inertia", "1"),
    (".holds", "EachNode"),
];

impl Settings {
    /// The settings of work that has no case file, from the text of each.
    pub fn of(value: impl Fn(Setting) -> Option<String>) -> Self {
        let stored = |&(setting, key): &(Setting, &str)| Some((key.into(), value(setting)?));
        // The first release did not store that its diagonals were open.
        let known = STORED_SETTINGS.iter().filter(|it| it.0 != Setting::OpenDiagonals);
        Self {
            values: STORED_SETTINGS.iter().filter_map(stored).collect(),
            written: known.map(|it| it.1.into()).collect(),
            ..Self::default()
        }
    }

    /// The text of a setting of work that has no case file. Older releases lacked some.
    pub fn get(&self, setting: Setting) -> Option<&str> {
        let (_, key) = STORED_SETTINGS.iter().find(|it| it.0 == setting)?;
        self.values.get(*key).map(String::as_str)
    }

    /// The paths at which stored values differ from present ones.
    fn differing<'a>(
        &'a self,
        then: &'a Values,
        now: &'a Values,
    ) -> impl Iterator<Item = &'a String> {
        let added = now.keys().filter(|path| self.written.contains(*path));
        then.keys().chain(added).filter(|&path| then.get(path) != now.get(path))
    }

    /// The chief difference, in words that follow "it has".
    pub fn difference(&self, then: &Values, now: &Values) -> Option<String> {
        // What the user changed goes before the defaults that followed, and a whole before its parts.
        let rank = |path: &&String| (!self.written.contains(*path), path.matches('.').count());
        let path = self.differing(then, now).min_by_key(rank)?;
        let setting = STORED_SETTINGS.iter().find(|(_, key)| key == path);
        let name = setting.map_or_else(|| path.clone(), |it| it.0.to_string().replace('`', ""));
        Some(match (then.get(path), now.get(path)) {
            (Some(then), Some(now)) => format!("`{name}` = {then}, not {now}"),
            (Some(then), None) => format!("`{name}` = {then}, which is now left out"),
            (None, _) => format!("no `{name}`"),
        })
    }

    /// How the flow of a stored run differs from this one, in words that follow "it has".
    pub(super) fn other_flow(&self, stored: &Self) -> Option<String> {
        self.difference(&stored.values, &self.values)
    }

    /// Which file's contents have changed, unless the user now reads it in another way.
    pub(super) fn other_files(&self, stored: &Self) -> Option<String> {
        let has_changed =
            |&(path, sum): &(&String, &u32)| stored.files.get(path).is_some_and(|it| it != sum);
        let (path, _) = self.files.iter().find(has_changed)?;
        let is_edited =
            self.differing(&stored.values, &self.values).any(|it| self.written.contains(it));
        (!is_edited)
            .then(|| format!("other data for `{path}` than {} holds now", self.file_names[path]))
    }

    /// The overrides that give a case the defaults which a stored run had. There are none if the user
    /// has changed the case or a file too, since it is then refused for that.
    pub fn defaults_to_keep(&self, stored: &Self) -> Vec<String> {
        let differing: Vec<&String> = self.differing(&stored.values, &self.values).collect();
        let lies_in = |path: &str, whole: &str| {
            path.strip_prefix(whole).is_some_and(|rest| rest.is_empty() || rest.starts_with('.'))
        };
        let was_default = |path: &String| match &stored.defaults {
            Some(defaults) => defaults.contains(path),
            None => differing.iter().any(|it| self.values.contains_key(*it) && lies_in(path, it)),
        };
        // What is left out of these follows from the files, and is no choice of a method.
        let is_geometry = |path: &str| {
            (lies_in(path, "domain") || lies_in(path, "solids"))
                && !FORMER_VALUES.iter().any(|it| path.ends_with(it.0))
        };
        let may_keep = |path: &&String| {
            !self.written.contains(*path) && was_default(path) && !is_geometry(path)
        };
        if !differing.iter().all(may_keep) || self.other_files(stored).is_some() {
            return Vec::new();
        }
        let kept =
            stored.values.iter().filter(|it| differing.iter().any(|whole| lies_in(it.0, whole)));
        let is_new = |path: &&String| !stored.values.contains_key(*path);
        let former = self.values.keys().filter(is_new).filter_map(|path| {
            let (_, value) = FORMER_VALUES.iter().find(|it| path.ends_with(it.0))?;
            Some(format!("{path}={value}"))
        });
        kept.map(|(path, value)| format!("{path}={value}")).chain(former).collect()
    }
}
