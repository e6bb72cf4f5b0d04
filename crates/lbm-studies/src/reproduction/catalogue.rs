//! The papers that can be reproduced, and how a name finds one.

use lbm_exec::Error;
use lbm_models::IMPLEMENTED;
use lbm_observe::Paper;

macro_rules! files {
    ($($name:literal)*) => { [$(($name, include_str!(concat!("../../papers/", $name, ".ron")))),*] };
}

/// The name and the contents of each paper, in the order of [`IMPLEMENTED`].
const FILES: [(&str, &str); 20] = files!(
    "care-2003" "chen-2008" "chen-2009" "halliday-2001" "halliday-2007"
    "huang-2009" "januszewski-2014" "leclaire-2012" "li-2009" "lishchuk-2003"
    "lishchuk-2008" "reis-2007" "spencer-2011" "spendlove-2021" "spendlove-2023"
    "tolke-2008" "wang-2015" "yang-2011" "zahid-2025" "zheng-2010"
);

/// One of the papers that this program implements.
#[derive(Clone, Copy, Debug)]
pub struct Publication {
    name: &'static str,
    pub(super) paper: Paper,
    pub(super) text: &'static str,
}

/// The names and numbers in a text, in lower case.
fn words(text: &str) -> Vec<String> {
    let letters: Vec<char> = text.to_lowercase().chars().collect();
    let runs = letters.chunk_by(|a, b| {
        a.is_alphabetic() && b.is_alphabetic() || a.is_numeric() && b.is_numeric()
    });
    let words = runs.filter(|it| it[0].is_alphanumeric()).map(String::from_iter);
    words.filter(|it| !["and", "et", "al"].contains(&it.as_str())).collect()
}

/// A name may have lost its accent, or have a slip of the pen.
fn is_same(typed: &str, known: &str) -> bool {
    let is_name = known.chars().count() > 3 && !known.starts_with(char::is_numeric);
    strsim::osa_distance(typed, known) <= usize::from(is_name) + usize::from(!known.is_ascii())
}

impl Publication {
    /// All twenty, sorted by name.
    pub fn all() -> Vec<Self> {
        FILES
            .into_iter()
            .zip(IMPLEMENTED)
            .map(|((name, text), paper)| Self { name, paper, text })
            .collect()
    }

    /// The paper with these authors or this year, such as `Huang and Lu 2009` or `wang`. A first author
    /// counts for more than another.
    pub fn named(query: &str) -> Result<Self, Error> {
        let typed = words(query);
        let is_named = |it: &Self| {
            let known = words(it.authors_and_year());
            !typed.is_empty() && typed.iter().all(|word| known.iter().any(|it| is_same(word, it)))
        };
        let leads = |it: &Self| is_same(&typed[0], &words(it.authors_and_year())[0]);
        let mut found: Vec<Self> = Self::all().into_iter().filter(is_named).collect();
        if found.iter().any(leads) {
            found.retain(leads);
        }
        let names: Vec<_> = found.iter().map(|it| format!("`{}`", it.name)).collect();
        match found[..] {
            [only] => Ok(only),
            [] => Err(Error::Input(format!(
                "no paper has the authors and year `{query}`; `lbm reproduce` lists them"
            ))),
            _ => Err(Error::Input(format!("`{query}` may be {}; name one", names.join(" or ")))),
        }
    }

    /// Its first author and year, such as `leclaire-2012`.
    pub fn name(self) -> &'static str {
        self.name
    }

    /// Its authors, year and title.
    pub fn citation(self) -> &'static str {
        self.paper.0
    }

    pub(super) fn authors_and_year(self) -> &'static str {
        self.paper.0.split_once(". ").map_or(self.paper.0, |it| it.0)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn each_is_found_by_its_name_and_as_people_cite_it() {
        let found = |query: &str| {
            Publication::named(query).map(Publication::name).map_err(|it| it.to_string())
        };
        for paper in Publication::all() {
            assert_eq!(
                [paper.name, paper.authors_and_year()].map(found),
                [Ok(paper.name), Ok(paper.name)]
            );
        }
        for (query, name) in [
            ("Toelke & Krafczyk", "tolke-2008"),
            ("Care2003", "care-2003"),
            ("Li et al. (2009)", "li-2009"),
            ("Phillips", "reis-2007"),
        ] {
            assert_eq!(found(query), Ok(name));
        }
        assert!(found("spendlove").unwrap_err().contains("`spendlove-2021` or `spendlove-2023`"));
        assert!(found("wang 2014").is_err() && found("").is_err());
    }
}
