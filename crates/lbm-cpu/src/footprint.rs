//! The memory that a scheme will take, from what `CpuState` allocates for it.

use std::collections::{HashMap, HashSet};

use lbm_kernel::layout::{Image, TILE};
use lbm_kernel::program::{Instruction, Program};
use lbm_kernel::{
    Action, Cell, Closure, Domain, Face, Layout, List, Precision, Scheme, Source, Target,
};

use crate::InstructionSet;

/// Bytes for a whole domain, beyond those of [`Scheme::memory`].
#[derive(Clone, Copy, Debug, Default)]
#[non_exhaustive]
pub struct Footprint {
    /// Code, lists, cut ports, images and their tables, which stay as long as the simulation.
    pub held: f64,
    /// The most that [`Scheme::entries_of`] takes for a list whose entries write fields.
    pub largest_entries: f64,
}

/// What the stages of a list use.
#[derive(Default)]
struct Uses {
    ports: HashSet<Source>,
    offsets: HashSet<[i32; 3]>,
    writes_fields: bool,
    has_positions: bool,
}

impl Footprint {
    /// Estimates it from a sample of the nodes.
    pub fn estimate(
        scheme: &Scheme,
        domain: &Domain,
        precision: Precision,
        layout: Layout,
    ) -> Self {
        let (mut uses, mut shared) = (HashMap::<List, Uses>::new(), HashSet::new());
        let (real, mut passes) = (precision.arithmetic_bytes(), 0);
        // The bytes of a tile's sites at one neighbour.
        let table = InstructionSet::best().site_format(real).length(TILE) * size_of::<u32>();
        let mut neighbours = HashSet::new();
        for stage in scheme.stages() {
            let program = Program::new(stage);
            passes += pass_bytes(&program, real);
            let written = program.outputs().iter().filter_map(|target| target.source());
            for source in program.inputs().iter().copied().chain(written) {
                if let Source::Field(field, offset) = source
                    && offset != [0; 3]
                {
                    shared.insert(field);
                    neighbours.extend(stage.list().is_none().then_some(offset));
                }
                stage.list().into_iter().for_each(|it| uses.entry(it).or_default().add(source));
            }
            let writes_fields =
                stage.writes().iter().any(|(target, _)| matches!(target, Target::Field(_)));
            if let Some(list) = stage.list() {
                uses.entry(list).or_default().writes_fields |= writes_fields;
            }
        }

        let images = image_count(scheme, domain);
        let mut footprint =
            Self { held: passes as f64 + images * size_of::<Image>() as f64, ..Self::default() };
        let mut extra_sites = images;
        for list in scheme.lists() {
            let entries = scheme.expected_entries(list, domain);
            let uses = uses.remove(&list).unwrap_or_default();
            let own_sites = usize::from(!uses.offsets.is_empty()) * size_of::<u32>();
            let tile = TILE * (list.columns() * real + own_sites) + uses.offsets.len() * table;
            footprint.held += (entries / TILE as f64).ceil() * tile as f64;
            let bytes = uses.ports.len() * size_of::<[usize; 2]>()
                + usize::from(uses.has_positions) * size_of::<Cell>();
            footprint.held += entries * bytes as f64;
            if uses.writes_fields {
                let found =
                    entries * (size_of::<Cell>() + list.columns() * size_of::<f64>()) as f64;
                footprint.largest_entries = footprint.largest_entries.max(found);
                extra_sites += if list.is_solid() { entries } else { 0.0 };
            }
        }
        if layout == Layout::Sparse {
            footprint.held += extra_sites * (shared.len() * real) as f64;
            // `Scheme::memory` counts a `u32` for each node and neighbour.
            let excess = table as f64 / TILE as f64 - size_of::<u32>() as f64;
            footprint.held += excess * (neighbours.len() * domain.node_count()) as f64;
        }
        footprint.held += cut_port_bytes(scheme, domain, precision, layout);
        footprint
    }

    /// The bytes for each node that native stages hold for good, and the most by which those of the
    /// start exceed what is resident later. Populations take no memory until they are written.
    pub fn native_bytes_per_node(scheme: &Scheme, precision: Precision) -> [usize; 2] {
        let ports: usize = scheme.population_sets().iter().map(|set| set.links().len()).sum();
        let (mut untouched, mut at_start) = (ports * precision.bytes(), 0);
        for action in scheme.start_actions() {
            match action {
                Action::Native(native) => {
                    at_start = native.bytes_per_node().saturating_sub(untouched).max(at_start);
                }
                Action::Stage(stage)
                    if stage
                        .writes()
                        .iter()
                        .any(|(target, _)| matches!(target, Target::Port { .. })) =>
                {
                    untouched = 0;
                }
                _ => {}
            }
        }
        let in_step = scheme.step_actions().iter().map(|action| match action {
            Action::Native(native) => native.bytes_per_node(),
            _ => 0,
        });
        [in_step.sum(), at_start]
    }
}

impl Uses {
    fn add(&mut self, source: Source) {
        match source {
            Source::Port { .. } => _ = self.ports.insert(source),
            Source::Field(_, offset) => _ = self.offsets.insert(offset),
            Source::Position(_) => self.has_positions = true,
            Source::Column(_) => {}
        }
    }
}

/// The program of a pass, its code, its constants, and the buffers that one thread uses.
fn pass_bytes(program: &Program, real: usize) -> usize {
    const PAGE: usize = 4096;
    const CODE_PER_INSTRUCTION: usize = 8;
    let streams = program.inputs().len() + program.outputs().len();
    let code = program.instructions().len() * (size_of::<Instruction>() + CODE_PER_INSTRUCTION);
    code + streams * TILE * real + 3 * PAGE
}

/// The cells of the halo that show a node.
fn image_count(scheme: &Scheme, domain: &Domain) -> f64 {
    let (halo, size) = (scheme.halo(), domain.size());
    let growth = |axis: usize| {
        let shows = |&upper: &bool| domain.closure(Face { axis, upper }) != Closure::Wall;
        1.0 + (halo[axis] * [false, true].into_iter().filter(shows).count()) as f64
            / size[axis] as f64
    };
    domain.node_count() as f64 * ((0..3).map(growth).product::<f64>() - 1.0)
}

/// The swaps and, in the dense layout, the slots of cut ports and their patches.
fn cut_port_bytes(scheme: &Scheme, domain: &Domain, precision: Precision, layout: Layout) -> f64 {
    let apart = if layout == Layout::Dense { precision.bytes() + size_of::<[u8; 3]>() } else { 0 };
    let links = || scheme.population_sets().iter().flat_map(|set| set.links());
    domain.estimate_sum(|cell| {
        let cut = links().filter(|&&link| domain.node(Domain::neighbour(cell, link)).is_none());
        let swapped = |link| usize::from(domain.follow(cell, link).is_some()) * size_of::<usize>();
        cut.map(|&link| apart + swapped(link)).sum::<usize>() as f64
    })
}
