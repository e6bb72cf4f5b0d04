//! Works out where each input and output of a stage lives.

use std::sync::Arc;

use lbm_kernel::layout::TILE;
use lbm_kernel::program::Program;
use lbm_kernel::{BackendError, Field, Layout, Offset, Reduce, SchemeError, Source, Stage, Target};

use crate::abi::{StreamAccess, StreamWiring};
use crate::memory::SharedArray;
use crate::site_table::SiteTable;
use crate::state::{CpuState, SlotTable};
use crate::stored::StoredFloat;

/// Where the lanes of a stream come from or go to.
pub(super) enum Place {
    /// A port of every node, where each lane has a slot.
    Port {
        set: usize,
        link: usize,
    },
    /// A port of every node in the sparse layout, where open and cut ports are packed apart.
    PackedPort {
        set: usize,
        link: usize,
    },
    /// A port of each entry of a list: its slot at either parity.
    ListedPort {
        set: usize,
        slots: Arc<SlotTable>,
    },
    /// A field, from the given site onwards.
    Field {
        field: usize,
        first: usize,
    },
    /// A field that is read at a neighbour of each entry of a list, or of each lane of the sparse layout.
    GatheredField {
        field: usize,
        offset: Offset,
        sites: Arc<SiteTable>,
    },
    /// A field that is written at the site of each entry of a list.
    ScatteredField {
        field: usize,
        sites: Arc<SharedArray<u32>>,
    },
    Column {
        list: usize,
        column: usize,
    },
    Position {
        axis: usize,
    },
    Reduce {
        accumulator: usize,
        is_sum: bool,
    },
    Sample {
        array: usize,
    },
    /// Not 0 in the lanes that are woken.
    Wake,
}

pub(super) struct Binding {
    pub(super) place: Place,
    pub(super) is_read: bool,
    pub(super) is_written: bool,
}

impl Binding {
    fn access(&self, packed: StreamAccess) -> StreamAccess {
        match self.place {
            Place::PackedPort { .. } => packed,
            Place::Field { .. } | Place::Column { .. } => StreamAccess::InPlace,
            _ if !self.is_read => StreamAccess::Contiguous,
            Place::Port { .. } => StreamAccess::InPlace,
            Place::GatheredField { offset, .. } => StreamAccess::Gathered(offset),
            _ => StreamAccess::Contiguous,
        }
    }

    /// The population set, if it is a port of every node.
    pub(super) fn set(&self) -> Option<usize> {
        match self.place {
            Place::Port { set, .. } | Place::PackedPort { set, .. } => Some(set),
            _ => None,
        }
    }

    /// Whether one stream serves all tiles, with nothing to do before or after each. `has_gaps` tells
    /// whether lanes that are not nodes are run, and must keep their values.
    pub(super) fn is_fixed(&self, has_gaps: bool) -> bool {
        match self.place {
            Place::Port { .. } | Place::Column { .. } | Place::GatheredField { .. } => true,
            Place::Field { .. } => !(has_gaps && self.is_written),
            _ => false,
        }
    }
}

pub(super) fn bind<S: StoredFloat>(
    stage: &Stage,
    program: &Program,
    list: Option<usize>,
    state: &mut CpuState<S>,
    packed: StreamAccess,
) -> Result<(Vec<Binding>, StreamWiring), BackendError> {
    let (mut bindings, mut wiring) = (Vec::new(), StreamWiring::default());
    for &source in program.inputs() {
        let place = locate(stage, source, list, state)?;
        wiring.inputs.push(bindings.len());
        bindings.push(Binding { place, is_read: true, is_written: false });
    }
    let (mut reductions, mut samples) = (0.., 0..);
    for &target in program.outputs() {
        let read_too = program.inputs().iter().position(|&input| Some(input) == target.source());
        let place = match (target, target.source(), read_too) {
            (Target::Port { .. }, _, Some(input)) => {
                bindings[input].is_written = true;
                wiring.outputs.push(input);
                continue;
            }
            (_, Some(source), _) => match (target, list) {
                (Target::Field(field), Some(list)) => Place::ScatteredField {
                    field: field.index(),
                    sites: state.own_sites(list, field)?,
                },
                _ => locate(stage, source, list, state)?,
            },
            (Target::Sample, ..) => Place::Sample { array: samples.next().unwrap_or(0) },
            _ => Place::Reduce {
                accumulator: reductions.next().unwrap_or(0),
                is_sum: matches!(target, Target::Reduce(Reduce::Sum, _)),
            },
        };
        wiring.outputs.push(bindings.len());
        bindings.push(Binding { place, is_read: false, is_written: true });
    }
    wiring.access = bindings.iter().map(|it| it.access(packed)).collect();
    let is_port = |it: &Binding| it.set().is_some() || matches!(it.place, Place::ListedPort { .. });
    wiring.is_half = bindings.iter().map(|binding| S::IS_HALF && is_port(binding)).collect();
    wiring.site_format = state.site_format;
    Ok((bindings, wiring))
}

fn locate<S: StoredFloat>(
    stage: &Stage,
    source: Source,
    list: Option<usize>,
    state: &mut CpuState<S>,
) -> Result<Place, BackendError> {
    Ok(match (source, list) {
        (Source::Position(axis), _) => Place::Position { axis },
        (Source::Column(column), list) => Place::Column {
            list: list.expect("a checked stage has the list of its columns"),
            column: column.index(),
        },
        (Source::Port { set, link, .. }, None) => {
            if state.sets[set].storage.is_packed(link) {
                Place::PackedPort { set, link }
            } else {
                Place::Port { set, link }
            }
        }
        (Source::Port { set, link, offset }, Some(list)) => {
            let slots = state.listed_slots(list, (set, link, offset))?;
            let no_port = || SchemeError::new(stage, "uses the populations of a solid cell");
            Place::ListedPort { set, slots: slots.ok_or_else(no_port)? }
        }
        (Source::Field(field, offset), None) => bulk_field(stage, field, offset, state)?,
        (Source::Field(field, offset), Some(list)) => {
            let sites = state.listed_sites(list, field, offset)?;
            Place::GatheredField { field: field.index(), offset, sites }
        }
    })
}

fn bulk_field<S: StoredFloat>(
    stage: &Stage,
    field: Field,
    offset: Offset,
    state: &mut CpuState<S>,
) -> Result<Place, BackendError> {
    let first = state.sites.first_lane();
    if offset == [0; 3] {
        return Ok(Place::Field { field: field.index(), first });
    }
    state.share(field)?;
    let field = field.index();
    let neighbour = state.sites.neighbour(offset).ok_or_else(|| {
        SchemeError::new(stage, format!("reads at {offset:?}, where no stage of the scheme does"))
    })?;
    Ok(match state.lanes.layout() {
        Layout::Dense => {
            Place::Field { field, first: first.wrapping_add_signed(state.lanes.dense_step(offset)) }
        }
        _ => {
            if !state.neighbour_sites.contains_key(&neighbour) {
                let CpuState { lanes, sites, site_format, .. } = &*state;
                let find = |tile, table: &mut [u32; TILE]| {
                    sites.find_neighbours_of_tile(lanes, neighbour, tile, table);
                };
                let table = SiteTable::new(*site_format, lanes.tile_count(), sites.count(), find)?;
                state.neighbour_sites.insert(neighbour, Arc::new(table));
            }
            let sites = Arc::clone(&state.neighbour_sites[&neighbour]);
            Place::GatheredField { field, offset, sites }
        }
    })
}
