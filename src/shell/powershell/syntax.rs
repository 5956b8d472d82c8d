//! Splits PowerShell into pipelines of words. Every kind of bracket holds statements, which is near enough to its grammar.

use std::str::Chars;

const MAX_DEPTH: usize = 64;

/// Its stages, each a list of tokens.
pub type Pipeline = Vec<Vec<Token>>;

pub enum Token {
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
    pub parts: Vec<WordPart>,
    /// It starts with neither a quote, a variable nor a bracket, so it may name a command or a parameter.
    pub is_bare: bool,
}

pub enum WordPart {
    Text(String),
    /// In lower case, and with the property that is asked of it.
    Variable(String),
    /// `( )`, `$( )` or `@( )`: it stands for what it prints.
    Group(Vec<Pipeline>),
    /// `{ }` or `@{ }`.
    Block(Vec<Pipeline>),
}

impl Word {
    /// The literal text that it starts with.
    pub fn start(&self) -> &str {
        if let Some(WordPart::Text(text)) = self.parts.first() { text } else { "" }
    }

    fn push(&mut self, c: char) {
        match self.parts.last_mut() {
            Some(WordPart::Text(text)) => text.push(c),
            _ => self.parts.push(WordPart::Text(c.into())),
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

    /// Moves past `start`, if that comes next.
    fn take(&mut self, start: &str) -> bool {
        let Some(rest) = self.chars.as_str().strip_prefix(start) else { return false };
        self.chars = rest.chars();
        true
    }

    fn take_until(&mut self, end: &str) -> String {
        let (taken, rest) = self.chars.as_str().split_once(end).unwrap_or((self.chars.as_str(), ""));
        self.chars = rest.chars();
        taken.to_owned()
    }

    fn take_while(&mut self, fits: impl Fn(char) -> bool) -> String {
        let taken: String = self.chars.clone().take_while(|c| fits(*c)).collect();
        self.take(&taken);
        taken
    }

    fn statements(&mut self, closer: Option<char>) -> Option<Vec<Pipeline>> {
        self.depth += 1;
        let mut pipelines: Vec<Pipeline> = vec![vec![Vec::new()]];
        while self.depth <= MAX_DEPTH
            && let Some(c) = self.peek()
        {
            let stage = pipelines.last_mut()?.last_mut()?;
            let is_incomplete = matches!(stage.last(), None | Some(Token::Comma | Token::Assign));
            if Some(c) == closer {
                self.chars.next();
                break;
            } else if self.take("<#") {
                self.take_until("#>");
            } else if c == '#' {
                self.take_while(|c| c != '\n');
            } else if self.take("`\n") {
                // The statement continues on the next line.
            } else if c == '\n' && (is_incomplete || self.chars.as_str().trim_start().starts_with('|')) {
                self.chars.next();
            } else if self.take("\n") || self.take(";") || self.take("&&") || self.take("||") {
                pipelines.push(vec![Vec::new()]);
            } else if self.take("|") {
                pipelines.last_mut()?.push(Vec::new());
            } else if c.is_whitespace() || matches!(c, ')' | '}') {
                self.chars.next();
            } else if self.take_redirect_sign() {
                let appends = self.take(">");
                let joins_streams = self.take("&1") || self.take("&2");
                if !joins_streams {
                    stage.push(Token::Redirect { appends });
                }
            } else {
                let token = self.token(stage)?;
                stage.push(token);
            }
        }
        self.depth -= 1;
        (self.depth < MAX_DEPTH).then_some(pipelines)
    }

    /// Moves past `>`, `2>` or `*>`, if that comes next.
    fn take_redirect_sign(&mut self) -> bool {
        let rest = self.chars.as_str();
        let after_stream = rest.strip_prefix(|c: char| c.is_ascii_digit() || c == '*').unwrap_or(rest);
        let Some(after_sign) = after_stream.strip_prefix('>') else { return false };
        self.chars = after_sign.chars();
        true
    }

    fn token(&mut self, before: &[Token]) -> Option<Token> {
        if self.take(",") {
            Some(Token::Comma)
        } else if before.len() == 1 && ["=", "+=", "-=", "??="].iter().any(|sign| self.take(sign)) {
            Some(Token::Assign)
        } else if self.take("&") {
            Some(Token::Word(Word { parts: vec![WordPart::Text("&".into())], is_bare: true }))
        } else {
            self.word(before.is_empty()).map(Token::Word)
        }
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
                word.parts.push(WordPart::Text(self.take_until("\n'@").trim_start_matches('\n').to_owned()));
            } else if is_new && self.opens_here_string('"') {
                word.parts.push(WordPart::Text(String::new()));
                self.expandable(&mut word, "\n\"@")?;
            } else if self.take("(") || self.take("@(") {
                word.parts.push(WordPart::Group(self.statements(Some(')'))?));
            } else if word.is_bare && word.start().len() > 1 && self.take("@{") {
                // `stash@{0}`, which is meant as text.
                for c in format!("@{{{}}}", self.take_until("}")).chars() {
                    word.push(c);
                }
            } else if self.take("{") || self.take("@{") {
                word.parts.push(WordPart::Block(self.statements(Some('}'))?));
            } else if self.take("'") {
                word.parts.push(WordPart::Text(self.take_until("'")));
                if self.peek() == Some('\'') {
                    word.push('\'');
                }
            } else if self.take("\"") {
                word.parts.push(WordPart::Text(String::new()));
                self.expandable(&mut word, "\"")?;
            } else if is_new && self.take("@") {
                word.parts
                    .push(WordPart::Variable(format!("@{}", self.take_while(char::is_alphanumeric).to_lowercase())));
            } else {
                self.character(&mut word, true)?;
            }
        }
        Some(word)
    }

    /// Takes the opening, up to its line break.
    fn opens_here_string(&mut self, quote: char) -> bool {
        let rest = self.chars.as_str().strip_prefix('@').and_then(|rest| rest.strip_prefix(quote));
        let Some(rest) = rest else { return false };
        let rest = rest.trim_start_matches([' ', '\t']);
        if !rest.starts_with('\n') {
            return false;
        }
        self.chars = rest.chars();
        true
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
            word.parts.push(WordPart::Group(self.statements(Some(')'))?));
        } else if self.take("${") {
            word.parts.push(WordPart::Variable(self.take_until("}").to_lowercase()));
        } else if self.take("$") {
            let is_name = |c: char| c.is_alphanumeric() || "_:?".contains(c) || (has_properties && c == '.');
            word.parts.push(WordPart::Variable(self.take_while(is_name).to_lowercase()));
        } else if self.take("`") {
            word.push(self.chars.next().map_or('`', |c| if c == 'n' { '\n' } else { c }));
        } else {
            word.push(self.chars.next()?);
        }
        Some(())
    }
}
