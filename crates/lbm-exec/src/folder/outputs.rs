//! What a command reads and what it may write, which it knows before it touches its folder.

use std::path::{Path, PathBuf};

use super::{REPORT, SUMMARY};

/// The kinds of work that have a folder.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Work {
    Run,
    Sweep,
    Convergence,
    Permeability,
    /// The permeabilities of several images.
    Samples,
    Drainage,
    Relperm,
    Scal,
    Reproduction,
    /// A validation, a benchmark or an inspection, which leaves little but a summary.
    Summary,
}

impl Work {
    pub(super) fn noun(self) -> &'static str {
        match self {
            Self::Run => "the run of a case",
            Self::Sweep => "a sweep",
            Self::Convergence => "a study of grid convergence",
            Self::Permeability => "a permeability",
            Self::Samples => "the permeabilities of several images",
            Self::Drainage => "a drainage",
            Self::Relperm => "relative permeabilities",
            Self::Scal => "a cycle of drainage and imbibition",
            Self::Reproduction => "the reproduction of a paper",
            Self::Summary => "the summary of a validation, a benchmark or an inspection",
        }
    }
}

/// What a command asks of its folder.
pub struct Claim<'a> {
    pub work: Work,
    /// The case file or the image. The folder is named after it, unless one is given.
    pub subject: &'a Path,
    /// The files and folders that it reads.
    pub inputs: Vec<PathBuf>,
    pub outputs: Outputs,
}

/// What tells the files of one moment, axis or point from those of another.
#[derive(Clone)]
pub enum Labels {
    /// Numbers up to `last`, filled up with zeros to so many digits.
    Numbers {
        digits: usize,
        last: u64,
    },
    Words(Vec<String>),
}

impl Labels {
    fn contains(&self, label: &str) -> bool {
        match self {
            &Self::Numbers { digits, last } => {
                label.parse::<u64>().is_ok_and(|it| it <= last && format!("{it:0digits$}") == label)
            }
            Self::Words(words) => words.iter().any(|word| word == label),
        }
    }
}

/// The names of the files that a command may write.
#[derive(Clone)]
pub struct Outputs {
    /// A `#` stands for any of the labels.
    patterns: Vec<String>,
    labels: Labels,
}

impl Outputs {
    /// The summary alone.
    pub(super) fn summary() -> Self {
        Self { patterns: vec![SUMMARY.into()], labels: Labels::Words(Vec::new()) }
    }

    /// The summary, the report, and the files with these names. A `#` stands for any of the labels.
    pub fn new(labels: Labels, patterns: impl IntoIterator<Item = impl Into<String>>) -> Self {
        let own = patterns.into_iter().map(Into::into);
        Self { patterns: own.chain([SUMMARY, REPORT].map(String::from)).collect(), labels }
    }

    pub(super) fn contains(&self, name: &str) -> bool {
        self.patterns.iter().any(|pattern| match pattern.split_once('#') {
            None => pattern == name,
            Some((start, end)) => (name.strip_prefix(start).and_then(|it| it.strip_suffix(end)))
                .is_some_and(|label| self.labels.contains(label)),
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_label_is_matched_exactly() {
        let outputs = Outputs::new(Labels::Numbers { digits: 8, last: 500 }, ["speed_#.png"]);
        assert!(["speed_00000500.png", "report.html"].iter().all(|it| outputs.contains(it)));
        for other in ["speed_500.png", "speed_20240101.png", "speed_+0000001.png", "speed_.png"] {
            assert!(!outputs.contains(other), "{other}");
        }
    }
}
