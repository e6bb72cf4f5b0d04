//! Text and numbers, as editors and spreadsheets save them.

/// Byte-order marks, zero-width spaces, and the end of a DOS file.
pub(crate) const INVISIBLE: [char; 3] = ['\u{feff}', '\u{200b}', '\u{1a}'];

/// Straight and typographic double quotes.
pub(crate) const QUOTES: [char; 4] = ['"', '“', '”', '„'];

/// The text of a file, with every line ended by `\n`.
pub(crate) fn lines_of(bytes: &[u8]) -> String {
    let text = lbm_text::decode(bytes).text;
    text.replace(INVISIBLE, "").replace("\r\n", "\n").replace('\r', "\n")
}

/// What word processors make of a minus sign.
pub(crate) const MINUS_SIGNS: [char; 6] = ['−', '‐', '‑', '‒', '–', '—'];

/// A finite number, which may have a decimal comma and a typographic minus sign.
pub(crate) fn number(word: &str) -> Option<f64> {
    let plain = || word.replace(',', ".").replace(MINUS_SIGNS, "-").parse();
    word.parse().or_else(|_| plain()).ok().filter(|value: &f64| value.is_finite())
}
