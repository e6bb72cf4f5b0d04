//! What a run leaves for people to look at: animations and its report.

use std::path::PathBuf;

use lbm_exec::{Error, Folder};

use super::Summary;
use crate::plan::Plan;
use crate::report::{Report, spread};

const MAX_FRAMES: usize = 200;

/// The field and the step of a picture's file.
fn picture_of(file: &str) -> Option<(&str, u64)> {
    let (field, step) = file.strip_suffix(".png")?.rsplit_once('_')?;
    if step.len() < 8 {
        return None;
    }
    Some((field, step.parse().ok()?))
}

/// `first_step` is where this part of the run began.
pub(super) fn show(
    plan: &Plan,
    summary: &Summary,
    first_step: u64,
    folder: &mut Folder,
) -> Result<(), Error> {
    let files = folder.names().to_vec();
    // A run that was killed and resumed may have left pictures of later steps.
    let mut pictures: Vec<(&str, u64)> =
        files.iter().filter_map(|it| picture_of(it)).filter(|it| it.1 <= summary.steps).collect();
    pictures.sort_unstable();
    let mut steps: Vec<u64> = pictures.iter().map(|picture| picture.1).collect();
    steps.sort_unstable();
    steps.dedup();
    Report::of_run(plan, summary, first_step, &steps).write(folder)?;

    // It may also have drawn fields that it draws no more.
    let drawn = plan.case.pictures();
    pictures.retain(|picture| plan.case.output.animation && drawn.contains(&picture.0));
    for of_field in pictures.chunk_by(|a, b| a.0 == b.0) {
        let path =
            |(field, step): &(&str, u64)| folder.path().join(format!("{field}_{step:08}.png"));
        let paths: Vec<PathBuf> = of_field.iter().map(path).filter(|path| path.is_file()).collect();
        let frames: Vec<_> = spread(paths.len(), MAX_FRAMES).map(|it| paths[it].clone()).collect();
        if frames.len() > 1 {
            let name = format!("{}_animated.png", of_field[0].0);
            folder.publish(&name, |path| lbm_render::write_animation(path, &frames))?;
        }
    }
    Ok(())
}
