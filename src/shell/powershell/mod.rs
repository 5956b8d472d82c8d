//! Reads PowerShell into the same effects as Bash. Its native commands go to the same readers.

mod cmdlets;
mod hosts;
mod parameters;
mod syntax;

use syntax::{Pipeline, Token, Word, WordPart};

use super::limits::Limit;
use super::walk::{MAX_LOOP_ROUNDS, Stream, Walker};
use super::word::UNKNOWN;
use super::{Effect, WriteKind};

const BLOCK_KEYWORDS: &[&str] = &[
    "if", "elseif", "else", "switch", "while", "do", "until", "for", "foreach", "try", "catch", "finally", "trap",
    "function", "filter", "param", "begin", "process", "end",
];
const JUMP_KEYWORDS: &[&str] = &["return", "throw", "exit", "break", "continue"];

/// One argument. A list has several values.
pub struct Argument {
    values: Vec<String>,
    is_bare: bool,
}

impl Argument {
    /// The words that a program, as opposed to a cmdlet, gets for it.
    fn native_words(&self) -> Vec<String> {
        if self.is_bare {
            vec![self.values.join(",").replace('\\', "/")]
        } else if self.values.is_empty() {
            // `$null` still takes its place, as in `curl -o $null`.
            vec![String::new()]
        } else {
            self.values.clone()
        }
    }
}

/// `$variable in values`, as in a `foreach`.
struct LoopHeader {
    variable: String,
    values: Vec<String>,
}

impl Walker {
    pub(super) fn powershell(&mut self, code: &str) -> Stream {
        if let Some(statements) = syntax::parse(code)
            && self.may_parse(code)
        {
            return self.statements(&statements);
        }
        self.stop(Limit::Nesting);
        None
    }

    /// What they print is known only if it is known for each.
    fn statements(&mut self, statements: &[Pipeline]) -> Stream {
        let mut printed: Vec<Stream> = Vec::new();
        for pipeline in statements {
            if pipeline.iter().any(|stage| !stage.is_empty()) {
                printed.push(self.nested(|walker| walker.pipeline(pipeline)));
            }
        }
        let lines: Option<Vec<String>> = printed.into_iter().collect();
        Some(lines?.join("\n"))
    }

    fn pipeline(&mut self, stages: &Pipeline) -> Stream {
        let (first, later) = stages.split_first()?;
        let (target, first) = match first.as_slice() {
            [Token::Word(target), Token::Assign, rest @ ..] => (Some(target), rest),
            all => (None, all),
        };
        let mut printed = self.stage(first, None);
        for stage in later {
            printed = self.piped_stage(stage, printed);
        }
        if let Some(WordPart::Variable(name)) = target.and_then(|target| target.parts.last()) {
            self.assign(name, &printed.clone().unwrap_or_else(|| UNKNOWN.to_string()));
        }
        printed
    }

    /// A block runs with each value from the pipe as `$_`. Anywhere else `$_` is still that of the block around it.
    fn piped_stage(&mut self, tokens: &[Token], input: Stream) -> Stream {
        let has_block =
            |token: &Token| matches!(token, Token::Word(word) if matches!(word.parts.last(), Some(WordPart::Block(_))));
        if !tokens.iter().any(has_block) {
            return self.stage(tokens, input);
        }
        let outer = self.variable("_").unwrap_or_else(|| UNKNOWN.to_string());
        let values = input.filter(|text| !text.is_empty()).unwrap_or_else(|| UNKNOWN.to_string());
        for value in values.lines().take(MAX_LOOP_ROUNDS) {
            self.assign("_", value);
            self.stage(tokens, Some(value.to_owned()));
        }
        self.assign("_", &outer);
        None
    }

    fn stage(&mut self, tokens: &[Token], input: Stream) -> Stream {
        let Some(Token::Word(first)) = tokens.first() else { return None };
        let keyword = if first.is_bare { first.start().to_lowercase() } else { String::new() };
        let is_foreach_cmdlet = keyword == "foreach" && input.is_some();
        if BLOCK_KEYWORDS.contains(&keyword.as_str()) && !is_foreach_cmdlet {
            self.block_statement(tokens);
            return None;
        }
        if JUMP_KEYWORDS.contains(&keyword.as_str()) {
            return self.stage(&tokens[1..], input);
        }
        let arguments = self.arguments(tokens);
        let is_expression = !first.is_bare || keyword.starts_with(|c: char| c.is_ascii_digit() || "-!".contains(c));
        if is_expression {
            return Some(match arguments.as_slice() {
                [only] => only.values.join("\n"),
                _ => UNKNOWN.to_string(),
            });
        }
        let has_call_operator = keyword == "&" || keyword == ".";
        let command = if has_call_operator { arguments.get(1..)? } else { &arguments };
        self.powershell_command(command, input)
    }

    fn powershell_command(&mut self, command: &[Argument], input: Stream) -> Stream {
        let (name, arguments) = command.split_first()?;
        let Some(name) = name.values.first().filter(|name| !name.starts_with(UNKNOWN)) else {
            self.record(Effect::Script);
            return None;
        };
        let name = name.to_lowercase();
        if let Some(printed) = self.cmdlet(&name, arguments, &input) {
            return printed;
        }
        let mut words = vec![name];
        words.extend(arguments.iter().flat_map(Argument::native_words).filter(|word| word != "--%"));
        self.program(&words, input)
    }

    /// Every condition and every body may run. The body of `foreach ($x in ...)` runs for each value.
    fn block_statement(&mut self, tokens: &[Token]) {
        // Outside a `foreach`, a body runs once.
        let mut header = LoopHeader { variable: String::new(), values: vec![String::new()] };
        for token in tokens {
            let Token::Word(word) = token else { continue };
            for part in &word.parts {
                match part {
                    WordPart::Group(condition) => {
                        if let Some(found) = self.condition(condition) {
                            header = found;
                        }
                    }
                    WordPart::Block(body) => {
                        for value in &header.values {
                            self.assign(&header.variable, value);
                            self.statements(body);
                        }
                    }
                    WordPart::Text(_) | WordPart::Variable(_) => {}
                }
            }
        }
    }

    /// Walks what stands in brackets after a keyword, and returns it if it is the header of a `foreach`.
    fn condition(&mut self, condition: &[Pipeline]) -> Option<LoopHeader> {
        let first_stage = condition.first().and_then(|pipeline| pipeline.first());
        if let Some([Token::Word(name), Token::Word(keyword), list @ ..]) = first_stage.map(Vec::as_slice)
            && keyword.start().eq_ignore_ascii_case("in")
        {
            let Some(WordPart::Variable(variable)) = name.parts.first() else { return None };
            let printed = self.stage(list, None).unwrap_or_else(|| UNKNOWN.to_string());
            let values = printed.lines().take(MAX_LOOP_ROUNDS).map(str::to_owned).collect();
            return Some(LoopHeader { variable: variable.clone(), values });
        }
        self.statements(condition);
        None
    }

    /// Records what is redirected, and returns the rest.
    fn arguments(&mut self, tokens: &[Token]) -> Vec<Argument> {
        let mut arguments: Vec<Argument> = Vec::new();
        let mut before = None;
        for token in tokens {
            if let Token::Word(word) = token {
                let value = self.value(word);
                let is_list = matches!(word.parts.as_slice(), [WordPart::Group(_) | WordPart::Variable(_)]);
                let values = if is_list { value.lines().map(str::to_owned).collect() } else { vec![value.clone()] };
                match (before, arguments.last_mut()) {
                    (Some(&Token::Redirect { appends }), _) => {
                        self.write_powershell_path(&value, if appends { WriteKind::Append } else { WriteKind::Replace })
                    }
                    (Some(&Token::Comma), Some(list)) => list.values.extend(values),
                    _ => arguments.push(Argument { values, is_bare: word.is_bare }),
                }
            }
            before = Some(token);
        }
        arguments
    }

    fn value(&mut self, word: &Word) -> String {
        let mut value = String::new();
        for part in &word.parts {
            let known = match part {
                WordPart::Text(text) => Some(text.clone()),
                WordPart::Variable(name) => self.powershell_variable(name),
                WordPart::Group(inner) => {
                    let printed = self.statements(inner);
                    if let Some(arguments) = &printed {
                        self.file_method(&value, arguments);
                    }
                    let is_static_call = value.contains("::");
                    if is_static_call { None } else { printed }
                }
                WordPart::Block(body) => {
                    self.statements(body);
                    None
                }
            };
            value += &known.unwrap_or_else(|| UNKNOWN.to_string());
        }
        value
    }

    fn powershell_variable(&self, name: &str) -> Option<String> {
        let without_property = name.strip_suffix(".fullname").or_else(|| name.strip_suffix(".path"));
        match without_property.unwrap_or(name) {
            "null" => Some(String::new()),
            "pwd" => self.variable("PWD"),
            "home" | "env:userprofile" | "env:home" => self.variable("HOME"),
            "psitem" => self.variable("_"),
            // A list that is splatted is the same as one that is passed.
            name => self.variable(name.trim_start_matches('@')),
        }
    }
}
