//! What carries no value in RON: spaces, comments and attributes.

use super::parser::Parser;
use crate::diagnostic::Finding;

impl Parser<'_> {
    pub(super) fn skip_blanks(&mut self) -> Result<(), Finding> {
        loop {
            self.cursor.skip_spaces();
            let start = self.cursor.at;
            // In an override, `//` is more likely part of a path.
            if self.is_override() {
                return Ok(());
            } else if self.cursor.eat("//") {
                self.cursor.take_while(|c| c != '\n');
            } else if self.cursor.eat("/*") {
                let opening = self.span_from(start);
                let mut open = 1;
                while open > 0 {
                    if self.cursor.eat("/*") {
                        open += 1;
                    } else if self.cursor.eat("*/") {
                        open -= 1;
                    } else if self.cursor.bump().is_none() {
                        let message = "this comment is never closed";
                        return Err(Finding::error(opening, message, "end it with `*/`"));
                    }
                }
            } else {
                return Ok(());
            }
        }
    }

    /// Steps over `#![..]` if that comes next. None changes what a case means.
    pub(super) fn attribute(&mut self) -> Result<bool, Finding> {
        let start = self.cursor;
        for token in ["#", "!", "["] {
            if !self.cursor.eat(token) {
                self.cursor = start;
                return Ok(false);
            }
            self.skip_blanks()?;
        }
        while !self.cursor.eat("]") {
            if self.is_at_string() {
                self.string()?;
            } else if self
                .cursor
                .take_while(|c| c.is_alphanumeric() || "_(),=".contains(c))
                .is_empty()
            {
                return Err(self.unexpected("`]`", "write `#![enable(implicit_some)]`"));
            }
            self.skip_blanks()?;
        }
        self.skip_blanks()?;
        Ok(true)
    }
}
