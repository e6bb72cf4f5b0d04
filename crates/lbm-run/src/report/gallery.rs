//! The pictures of the fields within a report.

use std::collections::BTreeMap;
use std::fs;
use std::path::Path;

use base64::Engine;
use base64::prelude::BASE64_STANDARD;
use lbm_render::escape_markup;

const MAX_MOMENTS: usize = 60;
/// The limit on all PNG files together. In the page they take a third more.
const MAX_BYTES: u64 = 9_000_000;

/// One call of `Snapshot::write`.
pub struct Moment {
    /// What it was given for the names of its files.
    pub label: String,
    /// What stands beside the slider.
    pub caption: String,
}

/// An `img` element that holds a PNG file.
pub(super) fn image(path: &Path, description: &str, attributes: &str) -> Option<String> {
    let data = BASE64_STANDARD.encode(fs::read(path).ok()?);
    let description = escape_markup(description);
    Some(format!("<img alt=\"{description}\"{attributes} src=\"data:image/png;base64,{data}\">\n"))
}

/// Up to `max_count` places among `count`, evenly spread. The last is always one of them.
pub(crate) fn spread(count: usize, max_count: usize) -> impl Iterator<Item = usize> {
    let kept = max_count.min(count);
    (0..kept).map(move |it| if kept == 1 { count - 1 } else { it * (count - 1) / (kept - 1) })
}

/// The places of as many moments of these sizes as a report has room for.
fn fitting(sizes: &[u64]) -> Vec<usize> {
    let fits = |&max_count: &usize| {
        spread(sizes.len(), max_count).map(|it| sizes[it]).sum::<u64>() <= MAX_BYTES
    };
    spread(sizes.len(), (1..=MAX_MOMENTS).rev().find(fits).unwrap_or(1)).collect()
}

/// The field and the file of each picture of each moment.
fn pictures<'a>(files: &'a [String], moments: &[Moment]) -> Vec<Vec<(&'a str, &'a str)>> {
    let places: BTreeMap<&str, usize> =
        moments.iter().enumerate().map(|(place, it)| (it.label.as_str(), place)).collect();
    let mut pictures = vec![Vec::new(); moments.len()];
    for (stem, file) in files.iter().filter_map(|it| Some((it.strip_suffix(".png")?, it))) {
        // Both the field and the label may hold an underscore.
        let split = |(at, _)| Some((&stem[..at], *places.get(&stem[at + 1..])?));
        if let Some((field, place)) = stem.match_indices('_').find_map(split) {
            pictures[place].push((field, file.as_str()));
        }
    }
    pictures
}

pub(super) fn html(directory: &Path, files: &[String], moments: &[Moment]) -> Option<String> {
    let size = |file: &str| fs::metadata(directory.join(file)).map_or(0, |it| it.len());
    let mut all: Vec<_> = moments.iter().zip(pictures(files, moments)).collect();
    all.iter_mut().for_each(|(_, pictures)| pictures.retain(|it| size(it.1) > 0));
    all.retain(|(_, pictures)| !pictures.is_empty());
    let sizes: Vec<u64> = all.iter().map(|it| it.1.iter().map(|it| size(it.1)).sum()).collect();
    let kept: Vec<_> = fitting(&sizes).into_iter().map(|place| &all[place]).collect();
    let last = kept.len().checked_sub(1)?;

    let mut fields: Vec<&str> = kept.iter().flat_map(|it| &it.1).map(|it| it.0).collect();
    // The pressure is the least telling, and the page opens with the first.
    fields.sort_by_key(|&field| (field == "pressure", field == "speed", field));
    fields.dedup();
    let (mut buttons, mut images) = (String::new(), String::new());
    for (&field, is_first) in fields.iter().zip(0..).map(|(field, place)| (field, place == 0)) {
        let name = escape_markup(field);
        buttons += &format!("<button data-field=\"{name}\">{name}</button>");
        for (place, (moment, pictures)) in kept.iter().enumerate() {
            let Some((_, file)) = pictures.iter().find(|it| it.0 == field) else { continue };
            let attributes = format!(
                " data-field=\"{name}\" data-moment=\"{place}\" data-caption=\"{}\"{}",
                escape_markup(&moment.caption),
                if is_first && place == last { "" } else { " hidden" }
            );
            let description = format!("{field}, {}", moment.caption);
            images.extend(image(&directory.join(file), &description, &attributes));
        }
    }
    let note = match all.len() {
        count if count == kept.len() => String::new(),
        count => format!("<p>These are {} of the {count} moments in the folder.</p>", kept.len()),
    };
    Some(format!(
        "<div class=\"gallery\"><div class=\"controls\">{buttons}</div>\n\
         <div class=\"controls\"{}><button class=\"play\">Play</button>\
         <input type=\"range\" aria-label=\"Moment\" max=\"{last}\" value=\"{last}\">\
         <output></output></div>\n{images}{note}</div>",
        if last == 0 { " hidden" } else { "" }
    ))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_long_run_keeps_its_ends_and_stays_within_the_limits() {
        assert_eq!(fitting(&[10; 3]), [0, 1, 2]);
        assert_eq!(fitting(&[10; 5000]).len(), MAX_MOMENTS);
        assert_eq!(fitting(&[MAX_BYTES / 3; 101]), [0, 50, 100]);
        assert_eq!(fitting(&[2 * MAX_BYTES; 7]), [6]);
        assert!(fitting(&[]).is_empty());
    }

    #[test]
    fn fields_and_labels_may_hold_underscores() {
        let files = ["heavy_oil_point_1.png", "sweep.png", "speed_point_2.png"].map(String::from);
        let moments = [Moment { label: "point_1".into(), caption: String::new() }];
        assert_eq!(pictures(&files, &moments), [[("heavy_oil", "heavy_oil_point_1.png")]]);
    }
}
