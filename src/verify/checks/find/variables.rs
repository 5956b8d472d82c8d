//! The variables that a shell script sets to plain text, so that `ruff check $SOURCES` can be run by itself.

use crate::verify::script;

#[derive(Default)]
pub struct Variables(Vec<(String, String)>);

impl Variables {
    /// Takes note of the simple `command` if it only sets one. The first value stays, since a later one is mostly under an `if`.
    pub fn note(&mut self, command: &str) {
        let Some((name, value)) = command.trim_start_matches("export ").split_once('=') else { return };
        let is_one_word = !script::without_quoted_text(value).trim_matches([' ', '"', '\'']).contains(' ');
        let value = value.trim_matches(['"', '\'']);
        let is_plain = value.chars().all(|c| c.is_alphanumeric() || " _-./,=:".contains(c));
        if name.chars().all(is_in_name) && is_one_word && is_plain && self.value(name).is_none() {
            self.0.push((name.to_owned(), value.to_owned()));
        }
    }

    fn value(&self, name: &str) -> Option<&str> {
        self.0.iter().find(|(known, _)| known == name).map(|(_, value)| value.as_str())
    }

    /// `command` with the values of those that are known.
    pub fn fill_in(&self, command: &str) -> String {
        let mut parts = command.split('$');
        let mut filled = parts.next().unwrap_or_default().to_owned();
        for part in parts {
            let unbraced = || part.split_at(part.find(|c| !is_in_name(c)).unwrap_or(part.len()));
            let (name, rest) = part.strip_prefix('{').and_then(|inner| inner.split_once('}')).unwrap_or_else(unbraced);
            match self.value(name) {
                Some(value) => filled.extend([value, rest]),
                None => filled.extend(["$", part]),
            }
        }
        filled
    }
}

fn is_in_name(c: char) -> bool {
    c.is_ascii_alphanumeric() || c == '_'
}
