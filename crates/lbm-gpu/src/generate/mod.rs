//! Turns the actions of a scheme into WGSL. Needs no device.

/// The text of a file in `shaders/`.
macro_rules! skeleton {
    ($file:literal) => {
        include_str!(concat!(env!("CARGO_MANIFEST_DIR"), "/", env!("LBM_SKELETONS"), "/", $file))
    };
}

mod access;
mod body;
mod copies;
pub(crate) mod module;
mod reduction;

use access::StageAccess;
use body::WgslWiring;
pub(crate) use copies::carry;
use lbm_kernel::program::{Program, Scalar};
use lbm_kernel::split::HaloPayload;
use lbm_kernel::{Action, BackendError, Field, List, Native, Parameter, Scheme, Stage, Target};
use module::{DispatchShape, ShaderKernel};
use reduction::Reduction;

use crate::storage::Storage;

const EACH: &str = skeleton!("each.wgsl");

fn function(signature: &str, lines: impl IntoIterator<Item = String>) -> String {
    let body: String = lines.into_iter().map(|line| format!("    {line}\n")).collect();
    format!("fn {signature} {{\n{body}}}")
}

/// The dispatches of an action, in order, and what the host does about it.
pub(crate) struct ActionKernels<K> {
    pub(crate) kernels: Vec<K>,
    pub(crate) effect: Effect,
}

pub(crate) enum Effect {
    Stage {
        is_bulk: bool,
        reduction: Option<Reduction>,
        /// What it needs of other ranks.
        needs: Vec<HaloPayload>,
        /// The fields that it writes.
        fields: Vec<Field>,
    },
    /// Copies the values of a halo to or from the scratch area.
    Carry,
    Stream(usize),
    Native(Native),
}

/// Where a stage's values come from.
#[derive(Clone, Copy)]
pub(crate) enum Feed<'a> {
    /// From its expressions, which find these parameters on the device.
    Computed(&'a [Parameter]),
    /// From the scratch area, which stands in for every input.
    Host,
}

/// The parameters that reductions change during a time step. They live on the device.
pub(crate) fn reduced_parameters(scheme: &Scheme) -> Vec<Parameter> {
    let writes = scheme.step_actions().iter().flat_map(|action| match action {
        Action::Stage(stage) => stage.writes(),
        _ => &[],
    });
    writes
        .filter_map(|write| if let Target::Reduce(_, into) = write.0 { into } else { None })
        .collect()
}

/// The work of the starting actions, and of a time step.
pub(crate) fn actions(
    storage: &mut Storage,
) -> Result<[Vec<ActionKernels<ShaderKernel>>; 2], BackendError> {
    let scheme = storage.scheme.clone();
    if scheme.population_sets().len() > u32::BITS as usize {
        return Err(BackendError::Unsupported("a GPU holds at most 32 population sets".into()));
    }
    let mut generate = |actions: &[Action], on_device: &[Parameter]| {
        let work = actions.iter().map(|action| match action {
            Action::Stage(it) => {
                stage(storage, it, it.list().map(List::index), Feed::Computed(on_device))
            }
            &Action::Stream(set) => {
                let kernels = Vec::from_iter(copies::swaps(storage, set)?);
                Ok(ActionKernels { kernels, effect: Effect::Stream(set) })
            }
            Action::Native(it) => {
                Ok(ActionKernels { kernels: vec![], effect: Effect::Native(it.clone()) })
            }
        });
        work.collect::<Result<Vec<_>, BackendError>>()
    };
    // The step goes first, so that its tables share as few buffers as they can.
    let step = generate(scheme.step_actions(), &reduced_parameters(&scheme))?;
    Ok([generate(scheme.start_actions(), &[])?, step])
}

/// A checked stage, over the list with the given index or else over all nodes.
pub(crate) fn stage(
    storage: &mut Storage,
    stage: &Stage,
    list: Option<usize>,
    feed: Feed<'_>,
) -> Result<ActionKernels<ShaderKernel>, BackendError> {
    let (program, count) = (Program::new(stage), storage.count(list));
    let (precision, scratch) = (storage.arena.precision, storage.scratch);
    let mut access = StageAccess::new(storage, stage, list);
    let mut wiring = WgslWiring { loads: Vec::new(), stores: Vec::new(), parameters: Vec::new() };
    for &source in program.inputs() {
        wiring.loads.push(match feed {
            Feed::Computed(_) => access.load(source)?,
            Feed::Host => access.at(scratch, "lane - run.first"),
        });
    }
    if let Feed::Computed(on_device) = feed {
        for &it in
            on_device.iter().filter(|&&it| program.scalars().contains(&Scalar::Parameter(it)))
        {
            let value = access.at(access.storage.parameters, &format!("{}u", 2 * it.index()));
            wiring.parameters.push((it, value));
        }
    }
    let (mut terms, mut fields, mut samples) = (Vec::new(), Vec::new(), 0);
    for &target in program.outputs() {
        if let Target::Field(field) = target {
            fields.push(field);
        }
        wiring.stores.push(match (target, target.source()) {
            (_, Some(source)) => access.store(source)?,
            (Target::Reduce(how, into), _) => {
                terms.push((how, into));
                (format!("terms[{}] = ", terms.len() - 1), ";".into())
            }
            // Only a query has a caller to take samples.
            _ if !program.outputs().iter().all(|&it| it == Target::Sample) => {
                ("_ = ".into(), ";".into())
            }
            _ => {
                let index = format!("{samples}u * run.stride + lane - run.first");
                samples += 1;
                // Outside a query the stride is 0, and nothing is kept.
                (format!("if run.stride > 0u {{ {} = ", access.at(scratch, &index)), "; }".into())
            }
        });
    }

    let is_used = access.is_used()?;
    let StageAccess { mut module, prologue, .. } = access;
    let (lines, from_host) = body::print(&program, &wiring, precision, &mut module);
    module.scalars = Some(module::HostScalars { program, indices: from_host });
    module.include(function("is_used(lane: u32) -> bool", [format!("return {is_used};")]));
    module.include(function("update(lane: u32)", prologue.into_iter().chain(lines)));

    let (mut kernels, mut reduction) = (Vec::new(), None);
    if !terms.is_empty() {
        let reduction = reduction.insert(Reduction::new(storage, terms, count)?);
        reduction.add_first_half(storage, &mut module);
        kernels.push(module.finish(
            stage.name(),
            precision,
            DispatchShape::Groups(reduction.parts),
            count,
        ));
        kernels.push(reduction.second_half(storage, stage.name()));
    } else if count > 0 {
        module.include(EACH);
        kernels.push(module.finish(stage.name(), precision, DispatchShape::Each, count));
    }
    if count > 0 {
        kernels.extend(copies::images(storage, stage.name(), &fields)?);
    }
    let (is_bulk, needs) = (list.is_none(), HaloPayload::needed_by(stage));
    Ok(ActionKernels { kernels, effect: Effect::Stage { is_bulk, reduction, needs, fields } })
}
