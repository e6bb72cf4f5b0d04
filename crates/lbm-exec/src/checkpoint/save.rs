//! Writes a checkpoint, so that it appears whole or not at all.

use std::fs::{self, File};
use std::io::{self, Write};
use std::path::{Path, PathBuf};

use lbm_kernel::split::Communicator;
use lbm_kernel::{Items, Parameter, Precision, Scheme, Simulation, Target};
use lbm_notice::Setting;

use super::contents::groups;
use super::folders::{self, UNFINISHED, discard};
use super::identity::Identity;
use super::index::{self, Index, Number, Part};
use crate::error::Error;

/// The simulation whose state is saved.
pub struct State<'a> {
    pub scheme: &'a Scheme,
    pub simulation: &'a mut dyn Simulation,
    pub precision: Precision,
}

/// A file that keeps its first error, since its rank must go on answering the others.
struct PartFile {
    file: io::Result<File>,
    sum: crc32fast::Hasher,
}

impl PartFile {
    fn append<T, const N: usize>(&mut self, values: &[T], encode: impl Fn(&T) -> [u8; N]) {
        for values in values.chunks(1 << 16) {
            let bytes = values.iter().map(&encode).collect::<Vec<_>>().into_flattened();
            self.sum.update(&bytes);
            if let Ok(file) = &mut self.file
                && let Err(error) = file.write_all(&bytes)
            {
                self.file = Err(error);
            }
        }
    }
}

/// Makes the error of any rank that of all.
fn agree(communicator: &Communicator, folder: &Path, outcome: io::Result<()>) -> Result<(), Error> {
    let own = outcome.err().map_or(String::new(), |error| error.to_string());
    let Some(cause) = communicator.share(own.as_bytes())?.into_iter().find(|it| !it.is_empty())
    else {
        return Ok(());
    };
    if communicator.is_first() {
        // The first failure is the one to report, whether or not the clean-up works.
        let _ = discard(&folder.join(UNFINISHED));
    }
    let earlier = folders::checkpoints_in(folder).into_iter().next();
    Err(Error::Failed(format!(
        "cannot write a checkpoint in `{}`: {}{}",
        folder.display(),
        String::from_utf8_lossy(&cause),
        earlier.map_or(String::new(), |it| format!(
            "; {} goes on from `{}`",
            Setting::Resume,
            it.display()
        ))
    )))
}

/// Saves a checkpoint in `folder`, and removes all others but `previous`. Without a state it holds
/// the note alone. All ranks must call it.
pub(super) fn save(
    folder: &Path,
    communicator: &Communicator,
    identity: &Identity,
    step: u64,
    state: Option<State<'_>>,
    note: serde_json::Value,
    previous: Option<&Path>,
) -> Result<PathBuf, Error> {
    let (unfinished, finished) = (folder.join(UNFINISHED), folder.join(folders::name(step)));
    let on_first = |work: &dyn Fn() -> io::Result<()>| {
        agree(communicator, folder, if communicator.is_first() { work() } else { Ok(()) })
    };
    on_first(&|| discard(&unfinished).and_then(|()| fs::create_dir_all(&unfinished)))?;
    let mut index = Index {
        program: format!("lbm {}", env!("CARGO_PKG_VERSION")),
        step,
        identity: identity.clone(),
        parameters: Vec::new(),
        value_bytes: size_of::<f64>(),
        groups: Vec::new(),
        parts: Vec::new(),
        note,
    };
    if let Some(state) = state {
        let outcome = write_part(&unfinished, state, &mut index)?;
        agree(communicator, folder, outcome)?;
    }
    on_first(&|| {
        let mut file = File::create(unfinished.join(index::FILE))?;
        file.write_all(&index.to_bytes()).and_then(|()| file.sync_all())?;
        flush_names(&unfinished);
        folders::replace(&finished, &unfinished)?;
        flush_names(folder);
        let is_spare = |it: &PathBuf| *it != finished && Some(it.as_path()) != previous;
        folders::written_in(folder).into_iter().filter(is_spare).try_for_each(|it| discard(&it))
    })?;
    Ok(finished)
}

/// Writes this rank's file, and describes those of all ranks in the index.
fn write_part(folder: &Path, state: State<'_>, index: &mut Index) -> Result<io::Result<()>, Error> {
    let State { scheme, simulation, precision } = state;
    let part = simulation.part().clone();
    let file = File::create(folder.join(Part::file(part.communicator().rank())));
    let (mut file, mut counts) = (PartFile { file, sum: crc32fast::Hasher::new() }, Vec::new());
    index.value_bytes = precision.arithmetic_bytes();
    index.identity.set_precision(precision);
    for mut group in groups(scheme) {
        let cells = group.list.map(|list| scheme.entries_of(list, &part).cells);
        if let Some(cells) = &cells {
            // The arrays over the nodes hold the fields of a list that has no solid cell.
            if !part.communicator().any(cells.iter().any(|&cell| part.node(cell).is_none()))? {
                group.arrays.retain(|array| !matches!(array.target, Target::Field(_)));
            }
            if group.arrays.is_empty() {
                continue;
            }
            file.append(cells.as_flattened(), |&index| (index as i32).to_le_bytes());
        }
        counts.push(cells.map_or(part.node_count(), |cells| cells.len()));
        for array in &group.arrays {
            let items = group.list.map_or(Items::Nodes, Items::List);
            let values = simulation.sample_part(&[array.value], items)?.remove(0);
            match index.value_bytes {
                4 => file.append(&values, |&value| (value as f32).to_le_bytes()),
                _ => file.append(&values, |value| value.to_le_bytes()),
            }
        }
        index.groups.push(group.arrays.into_iter().map(|array| array.name).collect());
    }
    let parameter = |it: Parameter| Number(simulation.parameter(it));
    index.parameters = scheme.parameter_handles().map(parameter).collect();

    let own = [file.sum.finalize().into()].into_iter().chain(counts.iter().map(|&it| it as f64));
    let shared = part.communicator().share_numbers(&own.collect::<Vec<_>>())?;
    for (block, numbers) in part.blocks().iter().zip(shared) {
        let counts = numbers[1..].iter().map(|&count| count as usize).collect();
        index.parts.push(Part {
            start: block.start,
            size: block.size,
            counts,
            crc32: numbers[0] as u32,
        });
    }
    Ok(file.file.and_then(|file| file.sync_all()))
}

/// Makes the names in a folder survive a power cut, where the system offers that.
fn flush_names(folder: &Path) {
    let _ = File::open(folder).and_then(|folder| folder.sync_all());
}
