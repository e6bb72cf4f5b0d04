//! The axes that a description gives to the values of a TIFF file.

use crate::ImageFault;

/// An axis of the array in a TIFF file.
#[derive(Clone, Copy, PartialEq)]
pub(super) struct Axis {
    /// The letter that OME and tifffile give it.
    pub(super) letter: char,
    pub(super) length: usize,
}

impl Axis {
    pub(super) fn new(letter: char, length: usize) -> Self {
        Self { letter, length }
    }
}

/// The user's word on what the planes of a file are.
pub(super) struct GivenSize {
    pub(super) given: Option<[usize; 3]>,
    /// The width and the height of a page.
    pub(super) plane: [usize; 2],
    pub(super) warnings: Vec<String>,
}

impl GivenSize {
    /// Refuses planes that are not slices, for the reason in `fact`, unless the size says they are.
    pub(super) fn take_as_slices(&mut self, planes: usize, fact: &str) -> Result<(), ImageFault> {
        let size = [self.plane[0], self.plane[1], planes];
        if self.given.is_none_or(|given| given[2] != planes) {
            return Err(if planes > 1 {
                ImageFault::PlanesNotSlices { description: fact.into(), size }
            } else {
                ImageFault::Unsupported(format!("{fact}; save one of them as a plain stack"))
            });
        }
        self.warnings.push(format!("{fact}; its planes are read as slices, as the size says"));
        Ok(())
    }

    /// The axes that are longer than 1, if they are X, Y and Z. Messages call the file `subject`.
    pub(super) fn spatial(
        &mut self,
        axes: &[Axis],
        subject: &str,
    ) -> Result<Vec<Axis>, ImageFault> {
        let mut axes: Vec<Axis> = axes.iter().copied().filter(|axis| axis.length > 1).collect();
        let count = |letter| axes.iter().filter(|axis| axis.letter == letter).count();
        let is_in_plane =
            |axis: &&Axis| matches!(axis.letter, 'X' | 'Y') && count(axis.letter) == 1;
        let others: Vec<Axis> = axes.iter().filter(|axis| !is_in_plane(axis)).copied().collect();
        let listed: Vec<String> = others.iter().map(|&axis| describe(axis)).collect();
        let fact = format!("{subject} has {}", listed.join(" and "));
        match others[..] {
            [] | [Axis { letter: 'Z' | 'Q', .. }] => {}
            [only] => self.take_as_slices(only.length, &fact)?,
            _ => {
                return Err(ImageFault::Unsupported(format!(
                    "{fact}, but a segmented image has one value in each voxel; save one channel \
                     or time point as a plain stack"
                )));
            }
        }
        axes.iter_mut().filter(|axis| others.contains(axis)).for_each(|axis| axis.letter = 'Z');
        Ok(axes)
    }
}

fn describe(Axis { letter, length }: Axis) -> String {
    match letter {
        'Z' => format!("{length} slices"),
        'C' | 'S' => format!("{length} channels"),
        'T' => format!("{length} time points"),
        'Q' => format!("an unnamed axis of {length} planes"),
        _ => format!("an axis `{}` of {length} planes", letter.escape_debug()),
    }
}
