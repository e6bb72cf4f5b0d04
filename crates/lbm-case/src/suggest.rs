//! The nearest known word to a misspelt one.

/// The candidate that `word` most likely stands for, if any is close.
pub(crate) fn nearest<'c>(
    word: &str,
    candidates: impl IntoIterator<Item = &'c str>,
) -> Option<&'c str> {
    const LONGEST_WORD: usize = 64;
    if word.len() > LONGEST_WORD {
        return None;
    }
    let lower = word.to_lowercase();
    let score = |candidate: &'c str| {
        let other = candidate.to_lowercase();
        let distance = strsim::osa_distance(&lower, &other);
        let (short, long) = (lower.len().min(other.len()), lower.len().max(other.len()));
        let is_part = short >= 4 && (other.contains(&lower) || lower.contains(&other));
        (3 * distance <= long || is_part)
            .then(|| (distance, strsim::osa_distance(word, candidate), candidate))
    };
    candidates.into_iter().filter_map(score).min().map(|(_, _, candidate)| candidate)
}

/// "a, b or c".
pub(crate) fn alternatives(words: impl IntoIterator<Item = impl AsRef<str>>) -> String {
    let words: Vec<String> = words.into_iter().map(|word| word.as_ref().to_owned()).collect();
    match words.split_last() {
        Some((last, rest)) if !rest.is_empty() => format!("{} or {last}", rest.join(", ")),
        _ => words.concat(),
    }
}

/// "`a`, `b` or `c`".
pub(crate) fn quoted_alternatives(words: &[&str]) -> String {
    alternatives(words.iter().map(|word| format!("`{word}`")))
}

/// Suggests the nearest candidate, or else lists them all.
pub(crate) fn mend(word: &str, candidates: &[&str]) -> String {
    match nearest(word, candidates.iter().copied()) {
        Some(near) => format!("did you mean `{near}`?"),
        None => format!("use {}", quoted_alternatives(candidates)),
    }
}
