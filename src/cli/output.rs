//! Printing. A closed pipe is no error, and colour goes only to a terminal.

use std::io::Write;

use anstyle::{AnsiColor, Style};
use serde_json::Value;

use crate::base::page::Tone;
use crate::base::{Error, escape};
use crate::gate::State;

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

/// Prints text that its renderer has made safe already.
pub fn verbatim(text: &str) {
    if !text.is_empty() {
        let _ = writeln!(std::io::stdout().lock(), "{}", text.trim_end_matches('\n'));
    }
}

pub fn paint(style: Style, text: &str) -> String {
    format!("{style}{}{style:#}", escape::printable(text))
}

/// The colour and the mark that show `state`.
pub fn style_and_mark(state: State) -> (Style, &'static str) {
    (style_of(state.tone()), state.mark())
}

pub fn style_of(tone: Tone) -> Style {
    match tone {
        Tone::Good => GOOD,
        Tone::Doubtful => DOUBTFUL,
        Tone::Bad => BAD,
        Tone::Plain => DIM,
    }
}

/// Indented rows in columns, each after its mark.
pub fn table<const N: usize>(rows: &[((Style, &str), [String; N])]) -> String {
    let mut widths = [0; N];
    for (_, cells) in rows {
        for (width, cell) in widths.iter_mut().zip(cells) {
            *width = cell.chars().count().max(*width);
        }
    }
    let mut lines = Vec::new();
    for ((style, mark), cells) in rows {
        let mut columns = String::new();
        for (cell, width) in cells.iter().zip(widths) {
            columns += &format!("{:width$}  ", escape::one_line(cell));
        }
        lines.push(format!("  {} {}", paint(*style, mark), columns.trim_end()));
    }
    lines.join("\n")
}

/// Prints [`paint`]ed text beside the output of a running program.
pub fn progress(text: &str) {
    let _ = writeln!(anstream::stderr(), "{text}");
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
