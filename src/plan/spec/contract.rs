//! The lines of a component's "Interface Contract", and what a task can cite each by.

use pulldown_cmark::{Event, Options, Parser, Tag, TagEnd};

use crate::plan::model::Source;
use crate::plan::scan::section::Sections;
use crate::plan::scan::words::{self, contains_any, is_one_of};

const METHODS: [&str; 7] = ["GET", "POST", "PUT", "PATCH", "DELETE", "HEAD", "OPTIONS"];
const DECLARATIONS: [&str; 15] = [
    "fn",
    "def",
    "func",
    "function",
    "class",
    "struct",
    "interface",
    "enum",
    "trait",
    "type",
    "const",
    "message",
    "rpc",
    "event",
    "table",
];

#[derive(Debug, Clone)]
pub struct ContractLine {
    /// Plain text, with code in backticks.
    pub text: String,
    pub file: String,
    pub line: usize,
    /// `IC-2`
    pub label: Option<String>,
    /// `POST /login`, `find_user`
    pub identifier: Option<String>,
}

pub fn lines(source: &Source) -> Vec<ContractLine> {
    let sections = Sections::of(&source.text);
    let Some(section) = sections.0.iter().find(|section| contains_any(&section.name, &["interface contract"])) else {
        return Vec::new();
    };
    let mut lines = Vec::new();
    let mut counted_up_to = 0;
    let mut line = 1;
    for item in items(&source.text[section.body.clone()]) {
        if !says_something(&item) {
            continue;
        }
        let offset = (section.body.start + item.offset).max(counted_up_to);
        line += source.text.as_bytes()[counted_up_to..offset].iter().filter(|byte| **byte == b'\n').count();
        counted_up_to = offset;
        let text = item.text.trim().to_owned();
        let identifier = match routes(&text).next() {
            Some(route) => Some(route),
            None if item.is_code => declared_name(&text),
            None => named_in_prose(&text),
        };
        lines.push(ContractLine { label: label(&text), identifier, text, file: source.file.clone(), line });
    }
    lines
}

fn says_something(item: &ContractItem) -> bool {
    let text = item.text.trim();
    let is_short = words::split(text).count() <= 2;
    let is_comment = item.is_code && text.starts_with(['/', '#', '*', '-', '@']);
    let is_lead_in = !item.is_code && is_short && text.ends_with(':') && !text.contains('`');
    let is_none = is_short && words::says_none(&item.text);
    !is_comment && !is_lead_in && !is_none
}

/// An item, a table row or a line of code.
struct ContractItem {
    offset: usize,
    text: String,
    is_code: bool,
}

fn items(markdown: &str) -> Vec<ContractItem> {
    let mut items: Vec<ContractItem> = Vec::new();
    let mut is_open = false;
    let mut in_code = false;
    for (event, range) in
        Parser::new_ext(markdown, Options::ENABLE_TABLES | Options::ENABLE_TASKLISTS).into_offset_iter()
    {
        let open_item = if is_open { items.last_mut() } else { None };
        match (event, open_item) {
            (Event::Start(Tag::Item | Tag::TableRow), _) => {
                items.push(ContractItem { offset: range.start, text: String::new(), is_code: false });
                is_open = true;
            }
            (Event::End(TagEnd::Item | TagEnd::TableRow), _) => is_open = false,
            (Event::Start(Tag::CodeBlock(_)), _) => {
                is_open = false;
                in_code = true;
            }
            (Event::End(TagEnd::CodeBlock), _) => in_code = false,
            (Event::Text(code), _) if in_code => {
                let mut offset = range.start;
                for text in code.split_inclusive('\n') {
                    items.push(ContractItem { offset: offset.min(range.end), text: text.to_owned(), is_code: true });
                    offset += text.len();
                }
            }
            (Event::Text(text) | Event::InlineHtml(text), Some(item)) => item.text.push_str(&text),
            (Event::Code(code), Some(item)) => item.text.extend(["`", &code, "`"]),
            (Event::SoftBreak | Event::HardBreak | Event::End(TagEnd::TableCell), Some(item)) => item.text.push(' '),
            _ => {}
        }
    }
    items
}

fn label(text: &str) -> Option<String> {
    terms(text).next().filter(|term| is_label(term)).map(str::to_owned)
}

pub fn is_label(term: &str) -> bool {
    term.rsplit_once('-').is_some_and(|(name, number)| {
        name.starts_with(|c: char| c.is_ascii_uppercase())
            && !name.contains(char::is_lowercase)
            && number.starts_with(|c: char| c.is_ascii_digit())
    })
}

/// The words of `text`, with `IC-2` and `find_user` kept whole.
pub fn terms(text: &str) -> impl Iterator<Item = &str> {
    text.split(|c: char| !c.is_alphanumeric() && !matches!(c, '_' | '-'))
        .map(|term| term.trim_matches('-'))
        .filter(|term| !term.is_empty())
}

/// Each `POST /login` in `text`.
pub fn routes(text: &str) -> impl Iterator<Item = String> {
    let words = || {
        text.split(|c: char| c.is_whitespace() || matches!(c, '`' | '"' | '(' | ')' | '*' | '|'))
            .filter(|word| !word.is_empty())
    };
    words().zip(words().skip(1)).filter(|(method, path)| is_one_of(method, &METHODS) && path.starts_with('/')).map(
        |(method, path)| {
            let path = path.split('?').next().unwrap_or(path).trim_end_matches(['.', ',', ';', ':']);
            format!("{} {path}", method.to_ascii_uppercase())
        },
    )
}

/// What a line of code declares or calls.
fn declared_name(code: &str) -> Option<String> {
    let is_name = |c: char| c.is_alphanumeric() || c == '_';
    let code = code.trim();
    // A Go method has its receiver first.
    let code = code.strip_prefix("func (").and_then(|rest| rest.split_once(')')).map_or(code, |(_, rest)| rest);
    let names = || code.split(|c: char| !is_name(c)).filter(|name| !name.is_empty());
    let declared = names().zip(names().skip(1)).take(4).find(|(keyword, name)| {
        is_one_of(keyword, &DECLARATIONS) && !DECLARATIONS.contains(name) && !code.contains(&format!("{keyword}:"))
    });
    let called = || {
        code.split_once('(')?.0.split('<').next()?.rsplit(|c: char| !is_name(c)).next().filter(|name| !name.is_empty())
    };
    declared.map(|(_, name)| name).or_else(called).map(str::to_owned)
}

/// The first name in backticks, else a word that can only be code.
fn named_in_prose(text: &str) -> Option<String> {
    let is_name = |term: &&str| term.starts_with(|c: char| c.is_alphabetic() || c == '_') && !is_label(term);
    let in_code = |code: &str| {
        declared_name(code).or_else(|| {
            let head = code.split_whitespace().next()?;
            terms(head.split(['<', '[', '{']).next()?).filter(is_name).last().map(str::to_owned)
        })
    };
    let is_code_word = |term: &&str| {
        let is_camel =
            term.starts_with(char::is_lowercase) && term.len() > 4 && term.chars().skip(2).any(char::is_uppercase);
        term.trim_matches('_').contains('_')
            || is_camel
            || text.contains(&format!("{term}(")) && !text.contains(&format!("{term}(s)"))
    };
    text.split('`')
        .skip(1)
        .step_by(2)
        .find_map(in_code)
        .or_else(|| terms(text).take(40).filter(is_name).find(is_code_word).map(str::to_owned))
}
