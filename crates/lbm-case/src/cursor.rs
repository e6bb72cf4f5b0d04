//! Stepping through text as editors and word processors save it.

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
        '\u{200B}' | '\u{200E}' | '\u{200F}' | '\u{FEFF}' => ' ',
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
            if ahead.take_while(|c| c.is_ascii_digit() || c == '_').contains(|c| c != '_') {
                *self = ahead;
            }
        }
        self.text[start..self.at].chars().map(plain).filter(|&c| c != '_').collect()
    }
}
