//! Walks the syntax tree, keeping track of the folder, variables and functions.

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};
use std::rc::Rc;

use rable::{ListItem, ListOperator, Node, NodeKind};

use super::word::UNKNOWN;
use super::{Effect, How, Step};
use crate::base::paths;

const MAX_DEPTH: usize = 100;
const MAX_COMMANDS: usize = 20_000;
/// The parser recurses on brackets and operators, so these bound its stack.
const MAX_SUBSTITUTION_DEPTH: usize = 16;
const MAX_BRACKET_DEPTH: usize = 1000;
const MAX_OPERATORS: usize = 10_000;
const MAX_LOOP_ROUNDS: usize = 20;
const MAX_VARIABLE_BYTES: usize = 64 << 10;

/// What a subshell gets a copy of.
#[derive(Clone, Default)]
pub(super) struct Shell {
    /// `None` after a `cd` to a folder that can't be told.
    pub cwd: Option<PathBuf>,
    pub earlier_cwds: Vec<Option<PathBuf>>,
    pub variables: BTreeMap<String, String>,
    pub functions: BTreeMap<String, Rc<Node>>,
}

/// What a command reads from its input or prints, where that can be told.
pub(super) type Stream = Option<String>;

/// Walks the text of a command in one shell's syntax.
pub(super) type Read = fn(&mut Walker, &str) -> Stream;

pub(super) struct Walker {
    pub shell: Shell,
    start: PathBuf,
    steps: Vec<Step>,
    depth: usize,
    commands: usize,
    parsed_bytes: usize,
    stopped: bool,
}

impl Walker {
    pub fn run(command: &str, cwd: &Path, read: Read) -> Vec<Step> {
        let shell = Shell { cwd: Some(cwd.to_owned()), ..Shell::default() };
        let mut walker = Self {
            shell,
            start: cwd.to_owned(),
            steps: Vec::new(),
            depth: 0,
            commands: 0,
            parsed_bytes: 0,
            stopped: false,
        };
        read(&mut walker, command);
        walker.steps
    }

    pub fn note(&mut self, effect: Effect) {
        let step = Step { cwd: self.shell.cwd.as_ref().unwrap_or(&self.start).clone(), effect };
        if self.steps.last() != Some(&step) {
            self.steps.push(step);
        }
    }

    /// Where `word` points, if that can be told. `src/$name.py` can: it is some Python file in `src`.
    pub fn path(&self, word: &str) -> Option<PathBuf> {
        let told = word.rsplit_once(UNKNOWN).is_none_or(|(_, end)| end.contains('.') && !word.starts_with(UNKNOWN));
        let path = paths::from_shell(word.replace(UNKNOWN, "*").as_ref());
        match (told && !word.is_empty(), path.has_root()) {
            (false, _) => None,
            (true, true) => Some(path),
            (true, false) => self.shell.cwd.as_ref().map(|cwd| cwd.join(path)),
        }
    }

    pub fn write(&mut self, word: &str, how: How) {
        match self.path(word) {
            Some(path) if path.starts_with("/dev") && !path.starts_with("/dev/shm") => {}
            Some(_) if word.eq_ignore_ascii_case("nul") => {}
            Some(path) => self.note(Effect::Write(path, how)),
            None if word.is_empty() => {}
            None => self.note(Effect::Script),
        }
    }

    pub fn change_folder(&mut self, word: &str) {
        let target = self.path(word).filter(|_| !word.contains(UNKNOWN));
        self.shell.earlier_cwds.push(std::mem::replace(&mut self.shell.cwd, target));
    }

    pub fn assign(&mut self, name: &str, value: &str) {
        let known = value.len() <= MAX_VARIABLE_BYTES;
        self.shell.variables.insert(name.to_owned(), if known { value.to_owned() } else { UNKNOWN.to_string() });
    }

    pub fn in_subshell<T>(&mut self, walk: impl FnOnce(&mut Self) -> T) -> T {
        let outer = self.shell.clone();
        let result = walk(self);
        self.shell = outer;
        result
    }

    /// Takes one step down, unless a limit is reached.
    pub fn nested(&mut self, walk: impl FnOnce(&mut Self) -> Stream) -> Stream {
        self.commands += 1;
        if self.depth >= MAX_DEPTH {
            self.stop("it is nested too deeply");
        } else if self.commands > MAX_COMMANDS {
            self.stop("it holds too many commands");
        }
        if self.stopped {
            return None;
        }
        self.depth += 1;
        let printed = walk(self);
        self.depth -= 1;
        printed
    }

    pub fn stop(&mut self, limit: &'static str) {
        if !std::mem::replace(&mut self.stopped, true) {
            self.note(Effect::PastLimit(limit));
        }
    }

    /// Code that makes code has a bound on how much is read in all.
    pub fn may_parse(&mut self, code: &str) -> bool {
        self.parsed_bytes += code.len();
        self.parsed_bytes <= 2 * super::MAX_COMMAND_BYTES
    }

    pub fn source(&mut self, code: &str, input: Stream) -> Stream {
        if !self.may_parse(code) || too_deep_to_parse(code) {
            self.stop("it is nested too deeply");
            return None;
        }
        match rable::parse(code, true) {
            Ok(nodes) => return nodes.iter().fold(None, |_, node| self.node(node, input.clone())),
            Err(error) if error.to_string().contains("depth") => self.stop("it is nested too deeply"),
            Err(_) => self.note(Effect::Script),
        }
        None
    }

    pub fn node(&mut self, node: &Node, input: Stream) -> Stream {
        self.nested(|walker| walker.visit(node, input))
    }

    fn visit(&mut self, node: &Node, input: Stream) -> Stream {
        match &node.kind {
            NodeKind::Command { assignments, words, redirects } => {
                return self.simple(assignments, words, redirects, input);
            }
            NodeKind::Pipeline { commands, .. } => {
                return commands
                    .iter()
                    .fold(input, |piped, stage| self.in_subshell(|walker| walker.node(stage, piped)));
            }
            NodeKind::Subshell { body, redirects } => {
                let input = self.redirects(redirects, input);
                return self.in_subshell(|walker| walker.node(body, input));
            }
            NodeKind::BraceGroup { body, redirects } => {
                let input = self.redirects(redirects, input);
                return self.node(body, input);
            }
            NodeKind::Negation { pipeline: inner }
            | NodeKind::Time { pipeline: inner, .. }
            | NodeKind::Coproc { command: inner, .. } => {
                return self.node(inner, input);
            }
            NodeKind::List { items } => {
                for item in flattened(items) {
                    match item.operator {
                        Some(ListOperator::Background) => self.in_subshell(|walker| walker.node(&item.command, None)),
                        _ => self.node(&item.command, input.clone()),
                    };
                }
            }
            NodeKind::If { condition, then_body, else_body, redirects } => {
                self.compound(redirects, [condition, then_body].into_iter().chain(else_body).map(AsRef::as_ref));
            }
            NodeKind::While { condition, body, redirects } | NodeKind::Until { condition, body, redirects } => {
                let input = self.redirects(redirects, input);
                self.node(condition, input);
                self.node(body, None);
            }
            NodeKind::ForArith { body, redirects, .. } => self.compound(redirects, [body.as_ref()]),
            NodeKind::For { var, words, body, redirects } | NodeKind::Select { var, words, body, redirects } => {
                self.redirects(redirects, None);
                let mut values: Vec<String> = words.iter().flatten().flat_map(|word| self.fields(word)).collect();
                if values.is_empty() {
                    values.push(UNKNOWN.to_string());
                }
                for value in values.iter().take(if self.commands < MAX_COMMANDS / 10 { MAX_LOOP_ROUNDS } else { 1 }) {
                    self.assign(var, value);
                    self.node(body, None);
                }
            }
            NodeKind::Case { word, patterns, redirects } => {
                self.text(word);
                self.compound(redirects, patterns.iter().filter_map(|pattern| pattern.body.as_ref()));
            }
            NodeKind::Function { name, body } => {
                self.shell.functions.insert(name.clone(), Rc::new(body.as_ref().clone()));
            }
            NodeKind::ConditionalExpr { body, redirects } => self.compound(redirects, [body.as_ref()]),
            NodeKind::ArithmeticCommand { redirects, .. } => self.compound(redirects, []),
            NodeKind::BinaryTest { left, right, .. }
            | NodeKind::CondAnd { left, right }
            | NodeKind::CondOr { left, right } => {
                self.compound(&[], [left.as_ref(), right]);
            }
            NodeKind::UnaryTest { operand, .. }
            | NodeKind::CondNot { operand }
            | NodeKind::CondParen { inner: operand } => {
                self.compound(&[], [operand.as_ref()]);
            }
            NodeKind::CondTerm { value, .. } => self.substitutions_in(value),
            _ => {}
        }
        None
    }

    fn compound<'a>(&mut self, redirects: &[Node], parts: impl IntoIterator<Item = &'a Node>) {
        self.redirects(redirects, None);
        for part in parts {
            self.node(part, None);
        }
    }

    fn simple(&mut self, assignments: &[Node], words: &[Node], redirects: &[Node], input: Stream) -> Stream {
        let assignments: Vec<String> = assignments.iter().map(|word| self.text(word)).collect();
        let words: Vec<String> = words.iter().flat_map(|word| self.fields(word)).collect();
        let input = self.redirects(redirects, input);
        let assign_all = |walker: &mut Self| {
            assignments
                .iter()
                .filter_map(|text| text.split_once('='))
                .for_each(|(name, value)| walker.assign(name, value));
        };
        if words.is_empty() || assignments.is_empty() {
            assign_all(self);
            return self.program(&words, input);
        }
        self.in_subshell(|walker| {
            assign_all(walker);
            walker.program(&words, input)
        })
    }

    /// Notes the files that `redirects` write, and returns the command's input.
    fn redirects(&mut self, redirects: &[Node], mut input: Stream) -> Stream {
        for redirect in redirects {
            match &redirect.kind {
                NodeKind::HereDoc { content, quoted, .. } => {
                    if !quoted {
                        self.substitutions_in(content);
                    }
                    input = Some(content.clone());
                }
                NodeKind::Redirect { op, target, .. } => {
                    let target = self.text(target);
                    let names_descriptor = target.trim_end_matches('-').bytes().all(|byte| byte.is_ascii_digit());
                    match op.trim_start_matches(|c: char| c.is_ascii_digit()) {
                        "<<<" => input = Some(target),
                        "<" => input = self.patch_file(&target),
                        ">>" | "&>>" => self.write(&target, How::Append),
                        ">" | ">|" | "&>" | "<>" => self.write(&target, How::Replace),
                        ">&" if !names_descriptor => self.write(&target, How::Replace),
                        _ => {}
                    }
                }
                _ => {}
            }
        }
        input
    }
}

/// The commands of a list in order. The parser nests a long chain to the left, one level a command.
fn flattened(items: &[ListItem]) -> Vec<&ListItem> {
    let (mut flat, mut pending): (Vec<&ListItem>, Vec<&ListItem>) = (Vec::new(), items.iter().rev().collect());
    while let Some(item) = pending.pop() {
        match &item.command.kind {
            NodeKind::List { items } if item.operator != Some(ListOperator::Background) => {
                pending.extend(items.iter().rev())
            }
            _ => flat.push(item),
        }
    }
    flat
}

/// Counts quoted brackets and operators too, which is safe since the limits are far above real use.
fn too_deep_to_parse(code: &str) -> bool {
    let (mut open, mut substitutions, mut operators, mut previous) = (Vec::new(), 0, 0, 0);
    for byte in code.bytes() {
        match (previous, byte) {
            (b'$', b'(' | b'{' | b'[') | (b'<' | b'>', b'(') => {
                open.push(1);
                substitutions += 1;
            }
            (_, b'(' | b'{' | b'[') => open.push(0),
            (_, b')' | b'}' | b']') => substitutions -= open.pop().unwrap_or(0),
            (b'&', b'&') | (b'|', b'|') | (b'!', b' ' | b'\t') => operators += 1,
            _ => {}
        }
        if substitutions > MAX_SUBSTITUTION_DEPTH || open.len() > MAX_BRACKET_DEPTH || operators > MAX_OPERATORS {
            return true;
        }
        previous = byte;
    }
    false
}
