//! Every known way in which the parser departs from `ron`, but for the limits of size and depth.

use super::plain::Plain;
use crate::cursor::plain;
use crate::syntax::{Document, NodeId, Shape};

/// What each parser makes of a text, unless it refuses it.
#[derive(Debug)]
pub(super) struct Readings<'t> {
    text: &'t str,
    pub(super) rons: Option<Plain>,
    pub(super) ours: Option<Plain>,
}

impl<'t> Readings<'t> {
    pub(super) fn of(text: &'t str) -> Self {
        Self { text, rons: Plain::by_ron(text), ours: Plain::by_us(text) }
    }

    pub(super) fn agree(&self) -> bool {
        self.rons == self.ours
    }

    fn ron_finds(&self, test: fn(&Plain) -> bool) -> bool {
        self.rons.as_ref().is_some_and(|value| value.any(test))
    }

    fn we_find(&self, test: fn(&Plain) -> bool) -> bool {
        self.ours.as_ref().is_some_and(|value| value.any(test))
    }

    fn we_say(&self, words: &str) -> bool {
        Document::parse("", self.text).is_err_and(|report| report.to_string().contains(words))
    }

    /// Whether the parsers agree once the text, without its attribute, is changed.
    fn agree_after(&self, change: impl Fn(&str) -> String) -> bool {
        let changed = change(without_attribute(self.text));
        let readings = Readings::of(&changed);
        readings.agree() && readings.ours.is_some()
    }
}

enum Outcome {
    OnlyRonReads,
    OnlyWeRead,
    /// Any disagreement, also that both read the text but to different trees.
    Any,
}

pub(super) struct Departure {
    pub(super) reason: &'static str,
    pub(super) examples: &'static [&'static str],
    outcome: Outcome,
    applies: fn(&Readings) -> bool,
}

impl Departure {
    pub(super) fn explains(&self, readings: &Readings) -> bool {
        let has_outcome = match self.outcome {
            Outcome::OnlyRonReads => readings.ours.is_none(),
            Outcome::OnlyWeRead => readings.rons.is_none(),
            Outcome::Any => true,
        };
        has_outcome && (self.applies)(readings)
    }
}

pub(super) const DEPARTURES: &[Departure] = &[
    Departure {
        reason: "no key takes a character or bytes, so they are strings with the wrong quotes",
        examples: &["['a']", "[b\"a\"]", "[b'a']"],
        outcome: Outcome::OnlyRonReads,
        applies: |it| it.ron_finds(|value| *value == Plain::Foreign) || it.text.contains("b'"),
    },
    Departure {
        reason: "no key takes a range",
        examples: &["[1..2]", "[..]"],
        outcome: Outcome::OnlyRonReads,
        applies: |it| it.text.contains(".."),
    },
    Departure {
        reason: "a number is finite, so `inf` and `NaN` are names",
        examples: &["[1e999]", "[-inf]", "[NaN]", "inf(1)"],
        outcome: Outcome::Any,
        applies: |it| {
            it.ron_finds(
                |value| matches!(*value, Plain::Float(bits) if !f64::from_bits(bits).is_finite()),
            ) || it.we_find(|value| is_text(value, &["inf", "inff32", "inff64", "NaN"]))
        },
    },
    Departure {
        reason: "a key that is given twice is a mistake",
        examples: &["(a: 1, a: 2)", "{7: 1, 0x7: 2}"],
        outcome: Outcome::OnlyRonReads,
        applies: |it| it.we_say("is given twice"),
    },
    Departure {
        reason: "the key of a map is a name, a string or a whole number",
        examples: &["{0.5: 1}", "{(1, 2): 1}"],
        outcome: Outcome::OnlyRonReads,
        applies: |it| {
            it.ron_finds(|value| {
                matches!(value, Plain::Map(entries) if entries.iter().any(|(key, _)| !matches!(key, Plain::Text(_))))
            })
        },
    },
    Departure {
        reason: "a name has letters, digits and `_`; a raw one with more can only stand for a string",
        examples: &["[e\u{301}]", "r#a.b(1)", "r#-a"],
        outcome: Outcome::OnlyRonReads,
        applies: |it| {
            it.agree_after(|text| text.replace('\u{301}', "e"))
                || it.agree_after(with_plain_raw_names)
        },
    },
    Departure {
        reason: "`ron` takes more than its own grammar allows",
        examples: &["[1.0e_-5]", "#![enable(implicit_some)] Some X"],
        outcome: Outcome::OnlyRonReads,
        applies: |it| {
            it.agree_after(|text| text.replace("_-", "-").replace("_+", "+"))
                || it.text.split_once(']').is_some_and(|(head, rest)| {
                    head.contains("implicit_some")
                        && rest.contains("Some")
                        && Plain::by_ron(rest).is_none()
                })
        },
    },
    Departure {
        reason: "a zero byte shows that a file is not text",
        examples: &["\"\0\""],
        outcome: Outcome::OnlyRonReads,
        applies: |it| it.text.contains('\0'),
    },
    Departure {
        reason: "any line ending is a line feed",
        examples: &["\"a\r\nb\"", "// a\r1"],
        outcome: Outcome::Any,
        applies: |it| Plain::by_ron(&it.text.replace("\r\n", "\n").replace('\r', "\n")) == it.ours,
    },
    Departure {
        reason: "the key decides the type of a number, so its suffix is passed over",
        examples: &["0.1f32", "2f64", "1.5u8", "300u8"],
        outcome: Outcome::Any,
        applies: |it| {
            ["u8", "i32", "i64", "f32", "f64"].iter().any(|suffix| {
                it.text.contains(suffix) && it.agree_after(|text| text.replace(suffix, ""))
            })
        },
    },
    Departure {
        reason: "`_` may stand anywhere among digits",
        examples: &["-_1", "1._5", "0x_f"],
        outcome: Outcome::OnlyWeRead,
        applies: |it| {
            it.text.contains('_') && it.agree_after(|text| text.replace("i64", "").replace('_', ""))
        },
    },
    Departure {
        reason: "typographic minus signs and spaces count as plain ones",
        examples: &["−1", "[1,\u{a0}2]"],
        outcome: Outcome::OnlyWeRead,
        applies: |it| {
            let mend = |c| if "- ".contains(plain(c)) { plain(c) } else { c };
            it.agree_after(|text| text.chars().map(mend).collect())
// Within a raw name, the sign is kept as it is written.
|| (it.text.contains("r#") && it.agree_after(|text| text.replace('−', "n")))
        },
    },
    Departure {
        reason: "typographic quotes may open and close a string",
        examples: &["“a”", "[\"a”]"],
        outcome: Outcome::OnlyWeRead,
        applies: |it| it.text.contains(|c| c != '"' && plain(c) == '"'),
    },
    Departure {
        reason: "no attribute changes what a case means, so all are passed over",
        examples: &["#![enable(other)] 1", "#![other] 1"],
        outcome: Outcome::OnlyWeRead,
        applies: |it| Plain::by_ron(without_attribute(it.text)) == it.ours,
    },
    Departure {
        reason: "byte escapes that are not UTF-8 stand for Latin-1",
        examples: &[r#""\xb5m""#],
        outcome: Outcome::OnlyWeRead,
        applies: |it| {
            it.text.contains("\\x")
                && it.agree_after(|text| text.replace("\\x", "\\tx").replace('\r', "\n"))
        },
    },
    Departure {
        reason: "`Some` without exactly one value, and `None` with any, are names that no key takes",
        examples: &["Some(1, 2)", "Some", "None(1)"],
        outcome: Outcome::OnlyWeRead,
        applies: |it| {
            it.we_find(|value| match value {
                Plain::Map(entries) => entries.iter().any(|(name, _)| is_text(name, &["None"])),
                _ => is_text(value, &["Some"]),
            })
        },
    },
    Departure {
        reason: "the key of a record may be in quotes",
        examples: &["(\"a\": 1)"],
        outcome: Outcome::OnlyWeRead,
        applies: |it| Document::parse("", it.text).is_ok_and(|it| has_quoted_key(&it, it.root)),
    },
];

fn is_text(value: &Plain, texts: &[&str]) -> bool {
    matches!(value, Plain::Text(text) if texts.contains(&text.as_str()))
}

fn without_attribute(text: &str) -> &str {
    match text.split_once(']') {
        Some((head, rest))
            if head.contains('#') && head.contains('!') && Plain::by_us(rest).is_some() =>
        {
            rest
        }
        _ => text,
    }
}

/// Puts a letter in place of each sign and digit of the names that start with `r#`.
fn with_plain_raw_names(text: &str) -> String {
    let mut parts = text.split("r#");
    let start = parts.next().unwrap_or_default().to_owned();
    parts.fold(start, |text, part| {
        let rest =
            part.trim_start_matches(|c: char| c.is_alphanumeric() || "_.+-\u{301}".contains(c));
        let name = part[..part.len() - rest.len()].replace(|c: char| !c.is_ascii_alphabetic(), "n");
        format!("{text}r#{name}{rest}")
    })
}

fn has_quoted_key(document: &Document, node: NodeId) -> bool {
    let is_quoted = |key: NodeId| {
        let span = document.tree[key].span;
        document.sources[0].text[span.start..span.end].contains('"')
    };
    document.tree.group(node).is_some_and(|group| {
        group.entries.iter().any(|entry| {
            (group.shape == Shape::Record && entry.key.is_some_and(is_quoted))
                || has_quoted_key(document, entry.value)
        })
    })
}
