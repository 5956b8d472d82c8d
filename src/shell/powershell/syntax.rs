//! Splits PowerShell into pipelines of words. Every kind of bracket holds statements, which is near enough to its grammar.

use std::iter::Peekable;
use std::str::Chars;

const MAX_DEPTH: usize = 64;

pub type Pipeline = Vec<Vec<Item>>;

pub enum Item {
    Word(Word),
    Comma,
    /// The next word is a file that output goes to.
    Redirect {
        appends: bool,
    },
    /// `=`, or one of its compounds.
    Assign,
}

#[derive(Default)]
pub struct Word {
    pub parts: Vec<Part>,
    /// It starts with neither a quote, a variable nor a bracket, so it may name a command or a parameter.
    pub is_bare: bool,
}

pub enum Part {
    Text(String),
    /// In lower case, and with the property that is asked of it.
    Variable(String),
    /// `( )`, `$( )` or `@( )`: it stands for what it prints.
    Group(Vec<Pipeline>),
    /// `{ }` or `@{ }`.
    Block(Vec<Pipeline>),
}

impl Word {
    pub fn start(&self) -> &str {
        if let Some(Part::Text(text)) = self.parts.first() { text } else { "" }
    }

    fn push(&mut self, c: char) {
        match self.parts.last_mut() {
            Some(Part::Text(text)) => text.push(c),
            _ => self.parts.push(Part::Text(c.into())),
        }
    }
}

/// `None` if it is nested too deeply.
pub fn parse(code: &str) -> Option<Vec<Pipeline>> {
    // PowerShell takes typographic quotes and dashes for the plain ones.
    let plain = code.replace("\r\n", "\n").replace(['‘', '’'], "'").replace(['“', '”'], "\"").replace(" –", " -");
    Parser { chars: plain.chars(), depth: 0 }.statements(None)
}

struct Parser<'a> {
    chars: Chars<'a>,
    depth: usize,
}

impl Parser<'_> {
    fn peek(&self) -> Option<char> {
        self.chars.clone().next()
    }

    fn take(&mut self, start: &str) -> bool {
        self.chars.as_str().strip_prefix(start).inspect(|rest| self.chars = rest.chars()).is_some()
    }

    fn take_until(&mut self, end: &str) -> String {
        let (taken, rest) = self.chars.as_str().split_once(end).unwrap_or((self.chars.as_str(), ""));
        self.chars = rest.chars();
        taken.to_owned()
    }

    fn take_while(&mut self, fits: impl Fn(char) -> bool) -> String {
        let mut ahead: Peekable<Chars> = self.chars.clone().peekable();
        let taken: String = std::iter::from_fn(|| ahead.next_if(|c| fits(*c))).collect();
        self.take(&taken);
        taken
    }

    fn statements(&mut self, closer: Option<char>) -> Option<Vec<Pipeline>> {
        self.depth += 1;
        let mut all: Vec<Pipeline> = vec![vec![Vec::new()]];
        while let Some(c) = self.peek().filter(|_| self.depth <= MAX_DEPTH) {
            let stage = all.last_mut()?.last_mut()?;
            let goes_on = matches!(stage.last(), None | Some(Item::Comma | Item::Assign));
            if Some(c) == closer {
                self.chars.next();
                break;
            } else if self.take("<#") {
                self.take_until("#>");
            } else if c == '#' {
                self.take_while(|c| c != '\n');
            } else if self.take("`\n") {
            } else if c == '\n' && (goes_on || self.chars.as_str().trim_start().starts_with('|')) {
                self.chars.next();
            } else if self.take("\n") || self.take(";") || self.take("&&") || self.take("||") {
                all.push(vec![Vec::new()]);
            } else if self.take("|") {
                all.last_mut()?.push(Vec::new());
            } else if c.is_whitespace() || matches!(c, ')' | '}') {
                self.chars.next();
            } else {
                let item = self.item(stage)?;
                stage.extend(item);
            }
        }
        self.depth -= 1;
        (self.depth < MAX_DEPTH).then_some(all)
    }

    /// The inner `None` is for a redirect of one stream into another.
    fn item(&mut self, before: &[Item]) -> Option<Option<Item>> {
        let rest = self.chars.as_str();
        let redirect = rest.strip_prefix(|c: char| c.is_ascii_digit() || c == '*').unwrap_or(rest).strip_prefix('>');
        if let Some(rest) = redirect {
            self.chars = rest.chars();
            let appends = self.take(">");
            return Some((!self.take("&1") && !self.take("&2")).then_some(Item::Redirect { appends }));
        }
        Some(Some(match () {
            () if self.take(",") => Item::Comma,
            () if before.len() == 1 && ["=", "+=", "-=", "??="].iter().any(|sign| self.take(sign)) => Item::Assign,
            () if self.take("&") => Item::Word(Word { parts: vec![Part::Text("&".into())], is_bare: true }),
            () => Item::Word(self.word(before.is_empty())?),
        }))
    }

    fn word(&mut self, is_first: bool) -> Option<Word> {
        let mut word = Word { is_bare: !self.peek().is_some_and(|c| "'\"$@([{".contains(c)), ..Word::default() };
        while let Some(c) = self.peek() {
            let is_new = word.parts.is_empty();
            let ends_target = is_first && !word.is_bare && (c == '=' || self.chars.as_str().starts_with("+="));
            let ends = c.is_whitespace() || ";|,)}&".contains(c) || (c == '>' && !word.is_bare) || ends_target;
            if ends || self.chars.as_str().starts_with("`\n") {
                break;
            } else if is_new && self.opens_here_string('\'') {
                word.parts.push(Part::Text(self.take_until("\n'@").trim_start_matches('\n').to_owned()));
            } else if is_new && self.opens_here_string('"') {
                word.parts.push(Part::Text(String::new()));
                self.expandable(&mut word, "\n\"@")?;
            } else if self.take("(") || self.take("@(") {
                word.parts.push(Part::Group(self.statements(Some(')'))?));
            } else if word.is_bare && word.start().len() > 1 && self.take("@{") {
                // `stash@{0}`, which is meant as text.
                format!("@{{{}}}", self.take_until("}")).chars().for_each(|c| word.push(c));
            } else if self.take("{") || self.take("@{") {
                word.parts.push(Part::Block(self.statements(Some('}'))?));
            } else if self.take("'") {
                word.parts.push(Part::Text(self.take_until("'")));
                if self.peek() == Some('\'') {
                    word.push('\'');
                }
            } else if self.take("\"") {
                word.parts.push(Part::Text(String::new()));
                self.expandable(&mut word, "\"")?;
            } else if is_new && self.take("@") {
                word.parts.push(Part::Variable(format!("@{}", self.take_while(char::is_alphanumeric).to_lowercase())));
            } else {
                self.character(&mut word, true)?;
            }
        }
        Some(word)
    }

    /// Takes the opening, up to its line break.
    fn opens_here_string(&mut self, quote: char) -> bool {
        let rest = self.chars.as_str().strip_prefix('@').and_then(|rest| rest.strip_prefix(quote));
        let rest = rest.map(|rest| rest.trim_start_matches([' ', '\t'])).filter(|rest| rest.starts_with('\n'));
        rest.inspect(|rest| self.chars = rest.chars()).is_some()
    }

    fn expandable(&mut self, word: &mut Word, end: &str) -> Option<()> {
        while self.peek().is_some() {
            if end == "\"" && self.take("\"\"") {
                word.push('"');
            } else if self.take(end) {
                break;
            } else {
                self.character(word, false)?;
            }
        }
        Some(())
    }

    /// One character, escape, variable or subexpression.
    fn character(&mut self, word: &mut Word, has_properties: bool) -> Option<()> {
        if self.take("$(") {
            word.parts.push(Part::Group(self.statements(Some(')'))?));
        } else if self.take("${") {
            word.parts.push(Part::Variable(self.take_until("}").to_lowercase()));
        } else if self.take("$") {
            let is_name = |c: char| c.is_alphanumeric() || "_:?".contains(c) || (has_properties && c == '.');
            word.parts.push(Part::Variable(self.take_while(is_name).to_lowercase()));
        } else if self.take("`") {
            word.push(self.chars.next().map_or('`', |c| if c == 'n' { '\n' } else { c }));
        } else {
            word.push(self.chars.next()?);
        }
        Some(())
    }
}
