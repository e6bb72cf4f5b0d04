//! From bytes, as editors and spreadsheets save them, to text and numbers.

/// The text of a file that is UTF-16, with or without a byte-order mark.
pub(crate) fn utf16(bytes: &[u8]) -> Option<String> {
    let unit = match bytes {
        [0xFF, 0xFE, ..] | [1..=0xFF, 0, ..] => u16::from_le_bytes,
        [0xFE, 0xFF, ..] | [0, 1..=0xFF, ..] => u16::from_be_bytes,
        _ => return None,
    };
    let units: Vec<u16> = bytes.as_chunks().0.iter().map(|&pair| unit(pair)).collect();
    Some(String::from_utf16_lossy(&units))
}

/// UTF-8, in which any other byte is Windows-1252.
pub(crate) fn narrow(bytes: &[u8]) -> String {
    // Only 0x80 to 0x9F differ from Latin-1.
    const HIGH: &str = "€\u{81}‚ƒ„…†‡ˆ‰Š‹Œ\u{8D}Ž\u{8F}\u{90}‘’“”•–—˜™š›œ\u{9D}žŸ";
    let legacy = |&byte: &u8| HIGH.chars().nth((byte & 0x7F).into()).unwrap_or(byte.into());
    let mut text = String::new();
    for chunk in bytes.utf8_chunks() {
        text.push_str(chunk.valid());
        text.extend(chunk.invalid().iter().map(legacy));
    }
    text
}

/// Byte-order marks, zero-width spaces, and the end of a DOS file.
pub(crate) const INVISIBLE: [char; 3] = ['\u{feff}', '\u{200b}', '\u{1a}'];

/// Straight and typographic double quotes.
pub(crate) const QUOTES: [char; 4] = ['"', '“', '”', '„'];

/// Text in any of these encodings, with every line ended by `\n`.
pub(crate) fn decode(bytes: &[u8]) -> String {
    let text = utf16(bytes).unwrap_or_else(|| narrow(bytes));
    text.replace(INVISIBLE, "").replace("\r\n", "\n").replace('\r', "\n")
}

/// What word processors make of a minus sign.
pub(crate) const MINUS_SIGNS: [char; 6] = ['−', '‐', '‑', '‒', '–', '—'];

/// A finite number, which may have a decimal comma and a typographic minus sign.
pub(crate) fn number(word: &str) -> Option<f64> {
    let plain = || word.replace(',', ".").replace(MINUS_SIGNS, "-").parse();
    word.parse().or_else(|_| plain()).ok().filter(|value: &f64| value.is_finite())
}
