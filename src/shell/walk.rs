//! Walks the syntax tree, keeping track of the folder, variables and functions.

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};
use std::rc::Rc;

use rable::{ListItem, ListOperator, Node, NodeKind};

use super::limits::{Limit, too_deep_to_parse};
use super::word::UNKNOWN;
use super::{Effect, Step, WriteKind};
use crate::base::paths;

const MAX_DEPTH: usize = 100;
const MAX_COMMANDS: usize = 20_000;
pub(super) const MAX_LOOP_ROUNDS: usize = 20;
const MAX_VARIABLE_BYTES: usize = 64 << 10;

/// What a subshell gets a copy of.
#[derive(Clone, Default)]
pub(super) struct ShellState {
    /// `None` after a `cd` to an unknown folder.
    pub cwd: Option<PathBuf>,
    pub earlier_cwds: Vec<Option<PathBuf>>,
    pub variables: BTreeMap<String, String>,
    pub functions: BTreeMap<String, Rc<Node>>,
}

/// What a command reads from its input or prints, if that is known.
pub(super) type Stream = Option<String>;

/// A stream of `items`, one a line; unknown if there are none.
pub(super) fn as_lines(items: &[&str]) -> Stream {
    let text = items.join("\n");
    if text.is_empty() { None } else { Some(text) }
}

#[derive(Clone, Copy)]
pub(super) enum Syntax {
    Bash,
    PowerShell,
}

pub(super) struct Walker {
    pub shell: ShellState,
    start: PathBuf,
    steps: Vec<Step>,
    depth: usize,
    commands: usize,
    parsed_bytes: usize,
    stopped: bool,
}

impl Walker {
    pub fn run(command: &str, cwd: &Path, syntax: Syntax) -> Vec<Step> {
        let shell = ShellState { cwd: Some(cwd.to_owned()), ..ShellState::default() };
        let mut walker = Self {
            shell,
            start: cwd.to_owned(),
            steps: Vec::new(),
            depth: 0,
            commands: 0,
            parsed_bytes: 0,
            stopped: false,
        };
        match syntax {
            Syntax::Bash => walker.bash(command, None),
            Syntax::PowerShell => walker.powershell(command),
        };
        walker.steps
    }

    pub fn record(&mut self, effect: Effect) {
        let step = Step { cwd: self.shell.cwd.as_ref().unwrap_or(&self.start).clone(), effect };
        if self.steps.last() != Some(&step) {
            self.steps.push(step);
        }
    }

    /// Where `word` points, if that is known. `src/$name.py` counts as known: it is some Python file in `src`.
    pub fn path(&self, word: &str) -> Option<PathBuf> {
        let is_known = word.rsplit_once(UNKNOWN).is_none_or(|(_, end)| end.contains('.') && !word.starts_with(UNKNOWN));
        if !is_known || word.is_empty() {
            return None;
        }
        let path = paths::from_shell(word.replace(UNKNOWN, "*").as_ref());
        if path.has_root() {
            return Some(path);
        }
        Some(self.shell.cwd.as_ref()?.join(path))
    }

    pub fn write(&mut self, word: &str, how: WriteKind) {
        match self.path(word) {
            Some(path) if path.starts_with("/dev") && !path.starts_with("/dev/shm") => {}
            Some(_) if word.eq_ignore_ascii_case("nul") => {}
            Some(path) => self.record(Effect::Write(path, how)),
            None if word.is_empty() => {}
            None => self.record(Effect::Script),
        }
    }

    pub fn write_all(&mut self, words: &[&str], how: WriteKind) {
        for word in words {
            self.write(word, how);
        }
    }

    pub fn change_folder(&mut self, word: &str) {
        let target = if word.contains(UNKNOWN) { None } else { self.path(word) };
        let previous = std::mem::replace(&mut self.shell.cwd, target);
        self.shell.earlier_cwds.push(previous);
    }

    pub fn return_to_previous_folder(&mut self) {
        self.shell.cwd = self.shell.earlier_cwds.pop().flatten();
    }

    pub fn assign(&mut self, name: &str, value: &str) {
        let value = if value.len() <= MAX_VARIABLE_BYTES { value.to_owned() } else { UNKNOWN.to_string() };
        self.shell.variables.insert(name.to_owned(), value);
    }

    /// Carries out each `NAME=value` among `words`.
    pub fn assign_all(&mut self, words: &[String]) {
        for (name, value) in words.iter().filter_map(|word| word.split_once('=')) {
            self.assign(name, value);
        }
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
            self.stop(Limit::Nesting);
        } else if self.commands > MAX_COMMANDS {
            self.stop(Limit::CommandCount);
        }
        if self.stopped {
            return None;
        }
        self.depth += 1;
        let printed = walk(self);
        self.depth -= 1;
        printed
    }

    pub fn stop(&mut self, limit: Limit) {
        if !self.stopped {
            self.stopped = true;
            self.record(Effect::PastLimit(limit.description()));
        }
    }

    /// Counts `code` against the limit for all that is parsed, which `eval` could otherwise grow without end.
    pub fn may_parse(&mut self, code: &str) -> bool {
        self.parsed_bytes += code.len();
        self.parsed_bytes <= 2 * super::MAX_COMMAND_BYTES
    }

    pub fn bash(&mut self, code: &str, input: Stream) -> Stream {
        if !self.may_parse(code) || too_deep_to_parse(code) {
            self.stop(Limit::Nesting);
            return None;
        }
        match rable::parse(code, true) {
            Ok(nodes) => {
                let mut printed = None;
                for node in &nodes {
                    printed = self.node(node, input.clone());
                }
                return printed;
            }
            // The parser's error has no variant for its depth limit.
            Err(error) if error.to_string().contains("depth") => self.stop(Limit::Nesting),
            Err(_) => self.record(Effect::Script),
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
                let mut piped = input;
                for stage in commands {
                    piped = self.in_subshell(|walker| walker.node(stage, piped));
                }
                return piped;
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
                self.for_loop(var, words.as_deref().unwrap_or_default(), body);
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

    fn for_loop(&mut self, variable: &str, words: &[Node], body: &Node) {
        let mut values: Vec<String> = words.iter().flat_map(|word| self.fields(word)).collect();
        if values.is_empty() {
            values.push(UNKNOWN.to_string());
        }
        // Nested loops would otherwise use up the limit on commands.
        let rounds = if self.commands < MAX_COMMANDS / 10 { MAX_LOOP_ROUNDS } else { 1 };
        for value in values.iter().take(rounds) {
            self.assign(variable, value);
            self.node(body, None);
        }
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
        if words.is_empty() || assignments.is_empty() {
            self.assign_all(&assignments);
            return self.program(&words, input);
        }
        self.in_subshell(|walker| {
            walker.assign_all(&assignments);
            walker.program(&words, input)
        })
    }

    /// Records the files that `redirects` write, and returns the command's input.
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
                        "<" => input = self.read_patch(&target),
                        ">>" | "&>>" => self.write(&target, WriteKind::Append),
                        ">" | ">|" | "&>" | "<>" => self.write(&target, WriteKind::Replace),
                        ">&" if !names_descriptor => self.write(&target, WriteKind::Replace),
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
    let mut flat = Vec::new();
    let mut pending: Vec<&ListItem> = items.iter().rev().collect();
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
