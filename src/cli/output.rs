//! Printing. A closed pipe is no error, and colour goes only to a terminal.

use std::io::Write;

use anstyle::{AnsiColor, Style};
use serde_json::Value;

use crate::base::{Error, escape};

pub const BOLD: Style = Style::new().bold();
pub const DIM: Style = Style::new().dimmed();
pub const GOOD: Style = AnsiColor::Green.on_default();
pub const BAD: Style = AnsiColor::Red.on_default();
pub const DOUBTFUL: Style = AnsiColor::Yellow.on_default();

/// Prints text that may hold a user's words.
pub fn line(text: &str) {
    styled(&escape::printable(text));
}

/// Prints text made of [`paint`]ed parts, or of parts that are known to be printable.
pub fn styled(text: &str) {
    let _ = writeln!(anstream::stdout().lock(), "{}", text.trim_end_matches('\n'));
}

pub fn paint(style: Style, text: &str) -> String {
    format!("{style}{}{style:#}", escape::printable(text))
}

/// Prints the object `fields` under the version of our JSON.
pub fn json(fields: Value) {
    let mut object = serde_json::Map::from_iter([("version".to_owned(), 1.into())]);
    if let Value::Object(fields) = fields {
        object.extend(fields);
    }
    let _ = writeln!(std::io::stdout().lock(), "{:#}", Value::Object(object));
}

pub fn warning(text: &str) {
    let _ = writeln!(anstream::stderr(), "{} {}", paint(DOUBTFUL.bold(), "warning:"), escape::printable(text));
}

pub fn error(error: &Error) {
    let _ = writeln!(anstream::stderr(), "{} {}", paint(BAD.bold(), "error:"), escape::printable(&error.to_string()));
}
