//! From bytes, as editors and word processors save them, to text.

/// Decodes UTF-8 or UTF-16 (with or without a byte-order mark), or else Windows-1252, and ends
/// every line with `\n`.
///
/// Typographic quotes, dashes and spaces are kept, since a file name may hold them.
pub(crate) fn decode_text(bytes: &[u8]) -> Result<String, &'static str> {
    let text = match bytes {
        [0xFF, 0xFE, 0, 0, ..] | [0, 0, 0xFE, 0xFF, ..] => {
            return Err("the file is saved as UTF-32");
        }
        [0xFF, 0xFE, rest @ ..] => utf16(rest, u16::from_le_bytes)?,
        [0xFE, 0xFF, rest @ ..] => utf16(rest, u16::from_be_bytes)?,
        [1..=0x7F, 0, 1..=0x7F, 0, ..] => utf16(bytes, u16::from_le_bytes)?,
        [0, 1..=0x7F, 0, 1..=0x7F, ..] => utf16(bytes, u16::from_be_bytes)?,
        [0xEF, 0xBB, 0xBF, rest @ ..] => String::from_utf8(rest.to_vec())
            .map_err(|_| "the file is marked as UTF-8 but holds other bytes")?,
        _ if bytes.starts_with(b"{\\rtf") => {
            return Err("the file is saved as rich text (RTF), not plain text");
        }
        _ => String::from_utf8(bytes.to_vec())
            .unwrap_or_else(|_| bytes.iter().copied().map(windows_1252).collect()),
    };
    if text.contains('\0') {
        return Err("the file holds binary data, not text");
    }
    Ok(text.replace("\r\n", "\n").replace('\r', "\n"))
}

fn utf16(bytes: &[u8], unit: fn([u8; 2]) -> u16) -> Result<String, &'static str> {
    let (pairs, rest) = bytes.as_chunks::<2>();
    let text: Result<String, _> = char::decode_utf16(pairs.iter().copied().map(unit)).collect();
    text.ok()
        .filter(|_| rest.is_empty())
        .ok_or("the file starts as UTF-16 but is cut short or damaged")
}

fn windows_1252(byte: u8) -> char {
    // Only 0x80 to 0x9F differ from Latin-1.
    const HIGH: &str = "€\u{81}‚ƒ„…†‡ˆ‰Š‹Œ\u{8D}Ž\u{8F}\u{90}‘’“”•–—˜™š›œ\u{9D}žŸ";
    let high = byte.checked_sub(0x80).and_then(|index| HIGH.chars().nth(index.into()));
    high.unwrap_or(byte.into())
}

/// The character that a typographic one stands for. The parsers look at text through this.
pub(crate) fn plain(c: char) -> char {
    match c {
        '“' | '”' | '„' | '‟' | '«' | '»' => '"',
        '‘' | '’' | '‚' => '\'',
        '−' | '‐' | '‑' | '‒' | '–' | '—' => '-',
        '×' | '·' | '⋅' | '∙' => '*',
        'µ' | 'μ' => 'u',
        'º' | '˚' => '°',
        '\n' => '\n',
        '\u{200B}' | '\u{FEFF}' => ' ',
        _ if c.is_whitespace() => ' ',
        _ => c,
    }
}

/// A position in text that is seen through [`plain`].
#[derive(Clone, Copy)]
pub(crate) struct Cursor<'t> {
    pub text: &'t str,
    pub at: usize,
}

impl<'t> Cursor<'t> {
    pub(crate) fn new(text: &'t str) -> Self {
        Self { text, at: 0 }
    }

    pub(crate) fn rest(&self) -> &'t str {
        &self.text[self.at..]
    }

    pub(crate) fn peek(&self) -> Option<char> {
        self.rest().chars().next().map(plain)
    }

    /// Steps over one character and returns it as written.
    pub(crate) fn bump(&mut self) -> Option<char> {
        let c = self.rest().chars().next()?;
        self.at += c.len_utf8();
        Some(c)
    }

    pub(crate) fn eat(&mut self, expected: &str) -> bool {
        let mut ahead = *self;
        let found = expected.chars().all(|c| ahead.bump().map(plain) == Some(c));
        if found {
            *self = ahead;
        }
        found
    }

    pub(crate) fn take_while(&mut self, mut wanted: impl FnMut(char) -> bool) -> &'t str {
        let start = self.at;
        while self.peek().is_some_and(&mut wanted) {
            self.bump();
        }
        &self.text[start..self.at]
    }

    pub(crate) fn skip_spaces(&mut self) -> bool {
        !self.take_while(char::is_whitespace).is_empty()
    }

    /// Steps over an unsigned decimal number and returns it in the form that Rust parses.
    pub(crate) fn decimal(&mut self) -> String {
        let start = self.at;
        self.take_while(|c| c.is_ascii_digit() || c == '.' || c == '_');
        let mut ahead = *self;
        if ahead.eat("e") || ahead.eat("E") {
            let _ = ahead.eat("-") || ahead.eat("+");
            if !ahead.take_while(|c| c.is_ascii_digit()).is_empty() {
                *self = ahead;
            }
        }
        self.text[start..self.at].chars().map(plain).filter(|&c| c != '_').collect()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_encoding_gives_the_same_text() {
        let saved = "a: “5 µm”\r\n– €Ÿ\r";
        let wide = |mark: &str, bytes: fn(u16) -> [u8; 2]| -> Vec<u8> {
            format!("{mark}{saved}").encode_utf16().flat_map(bytes).collect()
        };
        for bytes in [
            saved.into(),
            format!("\u{FEFF}{saved}").into(),
            wide("\u{FEFF}", u16::to_le_bytes),
            wide("\u{FEFF}", u16::to_be_bytes),
            wide("", u16::to_le_bytes),
            wide("", u16::to_be_bytes),
            b"a: \x935 \xB5m\x94\r\n\x96 \x80\x9F\r".to_vec(),
        ] {
            assert_eq!(decode_text(&bytes).unwrap(), "a: “5 µm”\n– €Ÿ\n");
        }
    }

    #[test]
    fn what_is_not_text_names_its_cause() {
        for (bytes, cause) in [
            (&b"II*\0\x08\0\0\0"[..], "binary"),
            (b"\xFF\xFEa\0b", "cut short"),
            (b"\xFF\xFE\0\0a\0\0\0", "UTF-32"),
            (b"{\\rtf1 Case()}", "rich text"),
        ] {
            assert!(decode_text(bytes).unwrap_err().contains(cause), "{cause}");
        }
    }
}
