//! Numbers and strings of RON.

use super::parser::Parser;
use super::tree::Kind;
use crate::cursor::plain;
use crate::diagnostic::{Finding, Span};

impl Parser<'_> {
    pub(super) fn number(&mut self) -> Result<Kind, Finding> {
        let start = self.cursor.at;
        let sign = if self.cursor.eat("-") { "-" } else { "" };
        if sign.is_empty() {
            self.cursor.eat("+");
        }
        let prefixes = [("0x", 16), ("0o", 8), ("0b", 2)];
        let radix = prefixes
            .iter()
            .find(|(prefix, _)| self.cursor.eat(prefix))
            .map_or(10, |&(_, radix)| radix);
        let digits = match radix {
            10 => self.cursor.decimal(),
            _ => self.cursor.take_while(|c| c.is_ascii_hexdigit() || c == '_').replace('_', ""),
        };
        self.skip_type_suffix();
        let text = format!("{sign}{digits}");
        let fits_ron = |n: &i128| (i64::MIN.into()..=u64::MAX.into()).contains(n);
        if let Some(integer) = i128::from_str_radix(&text, radix).ok().filter(fits_ron) {
            return Ok(Kind::Integer(integer));
        }
        let message = match text.parse::<f64>() {
            Ok(value) if radix == 10 && value.is_finite() => return Ok(Kind::Float(value)),
            Ok(_) => "this number is too large",
            Err(_) => "this is not a number",
        };
        Err(Finding::error(self.span_from(start), message, "write it like 12, -0.5 or 1e-6"))
    }

    /// Steps over the `u32` of `16u32`. The key decides the type of its value.
    fn skip_type_suffix(&mut self) {
        const TYPES: [&str; 12] =
            ["i8", "i16", "i32", "i64", "i128", "u8", "u16", "u32", "u64", "u128", "f32", "f64"];
        let mut ahead = self.cursor;
        if TYPES.contains(&ahead.take_while(char::is_alphanumeric)) {
            self.cursor = ahead;
        }
    }

    pub(super) fn is_at_string(&self) -> bool {
        let mut ahead = self.cursor;
        if ahead.eat("r") {
            ahead.take_while(|c| c == '#');
        }
        ahead.eat("\"")
    }

    pub(super) fn unclosed_string(span: Span) -> Finding {
        Finding::error(span, "this string is not closed", "end it with `\"`")
    }

    pub(super) fn string(&mut self) -> Result<Kind, Finding> {
        let start = self.cursor.at;
        let raw_closer =
            self.cursor.eat("r").then(|| format!("\"{}", self.cursor.take_while(|c| c == '#')));
        let opens_straight = self.cursor.bump() == Some('"');
        let first = self.cursor.at;
        if let Some(closer) = raw_closer {
            let rest = self.cursor.rest();
            let length =
                rest.find(&closer).ok_or_else(|| Self::unclosed_string(self.span_from(start)))?;
            self.cursor.at += length + closer.len();
            return Ok(Kind::Text { text: rest[..length].into(), origin: Some(first) });
        }
        let (mut text, mut origin, mut inner_quote) = (String::new(), Some(first), false);
        loop {
            let at = self.cursor.at;
            match self.cursor.bump() {
                None => return Err(Self::unclosed_string(self.span_from(start))),
                Some('"') => break,
                Some('\\') if self.cursor.eat("\n") => {
                    origin = None;
                    let rest = self.cursor.rest();
                    self.cursor.at += rest.len() - rest.trim_start_matches([' ', '\t', '\n']).len();
                }
                Some('\\') => {
                    origin = None;
                    text.push(self.escape().ok_or_else(|| {
                        let help = "in a path, write `/` or `\\\\` between folders";
                        Finding::error(self.span_from(at), "unknown escape in a string", help)
                    })?);
                }
                Some(c) if plain(c) == '"' && (self.mends_quotes || !opens_straight) => {
                    // Autocorrection often curls only the closing quote.
                    let mut ahead = self.cursor;
                    ahead.take_while(|c| c == ' ');
                    let ends_value = ahead.peek().is_none_or(|next| ",:)]}\n".contains(next));
                    if !opens_straight || (ends_value && !inner_quote) {
                        break;
                    }
                    inner_quote = !inner_quote;
                    text.push(c);
                }
                Some(c) => {
                    if c == '\n' && self.long_string.is_none() {
                        self.long_string = Some(self.span_from(start));
                    }
                    text.push(c);
                }
            }
        }
        Ok(Kind::Text { text, origin })
    }

    /// Steps over the `c3\xa9` of `\xc3\xa9`, if its bytes are one character in UTF-8.
    fn utf8_escapes(&mut self) -> Option<char> {
        let (mut ahead, mut bytes) = (self.cursor, Vec::new());
        while bytes.len() < 4 && (bytes.is_empty() || ahead.eat("\\x")) {
            bytes.push(u8::from_str_radix(ahead.rest().get(..2)?, 16).ok()?);
            ahead.at += 2;
            if let Ok(text) = str::from_utf8(&bytes) {
                self.cursor = ahead;
                return text.chars().next();
            }
        }
        None
    }

    fn escape(&mut self) -> Option<char> {
        let digits = match self.cursor.bump()? {
            c @ ('"' | '\'' | '\\') => return Some(c),
            'n' => return Some('\n'),
            'r' => return Some('\r'),
            't' => return Some('\t'),
            '0' => return Some('\0'),
            'x' => {
                if let Some(c) = self.utf8_escapes() {
                    return Some(c);
                }
                let digits = self.cursor.rest().get(..2)?;
                self.cursor.at += 2;
                digits
            }
            'u' if self.cursor.eat("{") => {
                let digits = self.cursor.take_while(|c| c.is_ascii_hexdigit());
                self.cursor.eat("}").then_some(digits)?
            }
            _ => return None,
        };
        char::from_u32(u32::from_str_radix(digits, 16).ok()?)
    }
}
