//! Joins the tasks of a list by what they, and the plan's section on dependencies, say about each other.

use std::collections::HashSet;
use std::ops::Range;

use crate::base::Result;
use crate::plan::ids;
use crate::plan::model::{DependencyWording, Plan, Task, TaskRole, UnknownDependency};
use crate::plan::reader::{MAX_DEPENDENCIES, over_limit};
use crate::plan::scan::dependencies::{Grammar, IdRange, Statement};
use crate::plan::scan::document::Document;
use crate::plan::scan::line;
use crate::plan::scan::tokens::{self, Token};
use crate::plan::scan::words::{self, contains_any, is_one_of};

const LABELS: [&str; 12] = [
    "dependencies",
    "dependency",
    "depends on",
    "depends_on",
    "depends",
    "deps",
    "blocked by",
    "prerequisites",
    "dependencias",
    "依赖",
    "依存",
    "依存関係",
];
const SECTION_WORDS: [&str; 7] = ["depend", "order", "parallel", "sequenc", "critical path", "依赖", "依存"];
/// A line without one of these says nothing about order, and is not worth cutting into tokens.
const CUES: [&str; 8] = [" dep", " blocked ", " after ", " require", " needs ", " prerequisites ", "依赖", "依存"];

pub fn connect(plan: &mut Plan, document: &Document, extents: &[Range<usize>], outside: &[usize]) -> Result<()> {
    let grammar = Grammar::of(plan.tasks.iter().map(|task| task.id.as_str()));
    let mut linker = Linker { plan, grammar: &grammar, linked: HashSet::new(), dependency_count: 0 };
    for (task, lines) in extents.iter().enumerate() {
        let Task { role, prose, .. } = &linker.plan.tasks[task];
        if *role != TaskRole::Repeat && CUES.iter().any(|cue| prose.contains(cue)) {
            linker.read_task(document, task, lines.clone())?;
        }
    }
    linker.read_sections(document, outside)
}

/// An arrow between two tasks in a diagram, which may point either way.
struct Arrow {
    from: usize,
    to: usize,
    line: usize,
}

struct Linker<'a> {
    plan: &'a mut Plan,
    grammar: &'a Grammar,
    linked: HashSet<(usize, usize)>,
    dependency_count: usize,
}

impl Linker<'_> {
    fn read_task(&mut self, document: &Document, task: usize, lines: Range<usize>) -> Result<()> {
        // Whether list items are the values of a `Dependencies:` line above them.
        let mut list_is_open = false;
        for index in lines.clone().filter(|&index| document.lines[index].is_text() || index == lines.start) {
            let text = document.lines[index].text;
            let field = if index == lines.start { None } else { line::field(text) };
            if let Some((label, value)) = field
                && is_one_of(label, &LABELS)
            {
                let ranges = self.grammar.field(&tokens::of(value));
                list_is_open = value.is_empty();
                self.declare_value(task, value, &ranges, index + 1)?;
            } else if list_is_open && let Some(value) = line::item(text) {
                let ranges = self.grammar.field(&tokens::of(value));
                list_is_open = !ranges.is_empty();
                if !ranges.is_empty() || field.is_none() {
                    self.declare_value(task, value, &ranges, index + 1)?;
                }
            } else {
                list_is_open = false;
                self.read_sentence(task, &sentence_at(document, index, lines.end), index + 1)?;
            }
        }
        Ok(())
    }

    fn read_sentence(&mut self, task: usize, sentence: &[Token], line: usize) -> Result<()> {
        for mention in self.grammar.mentions(sentence) {
            if mention.is_declared {
                self.declare(task, &mention.ranges, line)?;
                continue;
            }
            for first in self.resolve(&mention.ranges, Some(task), line, true)? {
                // A passing remark that points ahead may as well be about the other task.
                if first < task {
                    self.link(first, task, line);
                }
            }
        }
        Ok(())
    }

    fn declare_value(&mut self, task: usize, value: &str, ranges: &[IdRange], line: usize) -> Result<()> {
        if words::says_none(value) {
            self.plan.tasks[task].dependency_wording = DependencyWording::Exact;
            return Ok(());
        }
        self.declare(task, ranges, line)
    }

    fn declare(&mut self, task: usize, ranges: &[IdRange], line: usize) -> Result<()> {
        for first in self.resolve(ranges, Some(task), line, false)? {
            self.link(first, task, line);
        }
        let task = &mut self.plan.tasks[task];
        if !ranges.is_empty() {
            task.dependency_wording = DependencyWording::Exact;
        } else if task.dependency_wording == DependencyWording::Unstated {
            task.dependency_wording = DependencyWording::Vague;
            task.depends_line = line;
        }
        Ok(())
    }

    fn read_sections(&mut self, document: &Document, outside: &[usize]) -> Result<()> {
        let is_about_order: Vec<bool> = document
            .headings
            .iter()
            .map(|heading| heading.level > 1 && contains_any(heading.text, &SECTION_WORDS))
            .collect();
        let mut arrows = Vec::new();
        let mut column = None;
        for &index in outside {
            let current = &document.lines[index];
            if current.is_hidden()
                || current.is_heading()
                || !document.ancestry(current.heading).any(|heading| is_about_order[heading])
            {
                continue;
            }
            for statement in self.statements(current.text, &mut column) {
                self.read_statement(statement, index + 1, &mut arrows)?;
            }
        }
        self.link_arrows(&arrows);
        Ok(())
    }

    fn read_statement(&mut self, statement: Statement, line: usize, arrows: &mut Vec<Arrow>) -> Result<()> {
        match statement {
            Statement::Parallel(one, other) => {
                let sides = [self.resolve(&one, None, line, true)?, self.resolve(&other, None, line, true)?];
                self.plan.stated_parallel.push(sides);
            }
            Statement::Order { first, then, is_arrow } => {
                let later = self.resolve(&then, None, line, true)?;
                let earlier = self.resolve(&first, later.first().copied(), line, true)?;
                self.count_dependencies(earlier.len() * later.len())?;
                // Ranges overlap by accident, so only a statement of one pair makes a task depend on itself.
                let is_one_pair = earlier.len() == 1 && later.len() == 1;
                for &task in &later {
                    for &first in &earlier {
                        if is_arrow {
                            if first != task {
                                arrows.push(Arrow { from: first, to: task, line });
                            }
                        } else if first != task || is_one_pair {
                            self.link(first, task, line);
                        }
                    }
                }
            }
        }
        Ok(())
    }

    fn link_arrows(&mut self, arrows: &[Arrow]) {
        // Some authors draw an arrow from a task to what it needs. Most of their arrows then point up the list.
        let point_back = arrows.iter().filter(|arrow| arrow.from > arrow.to).count() * 2 > arrows.len();
        for &Arrow { from, to, line } in arrows {
            let (first, task) = if point_back { (to, from) } else { (from, to) };
            if !self.linked.contains(&(first, task)) {
                self.plan.tasks[task].diagram_dependencies += 1;
            }
            self.link(first, task, line);
        }
    }

    /// What a line says. `column` remembers which column of the current table holds dependencies.
    fn statements<'t>(&self, text: &'t str, column: &mut Option<usize>) -> Vec<Statement<'t>> {
        if !text.trim_start().starts_with('|') {
            *column = None;
            let has_id = text.bytes().any(|byte| byte.is_ascii_digit());
            return if has_id { self.grammar.statements(&tokens::of(line::without_marker(text))) } else { Vec::new() };
        }
        let cells: Vec<&str> = line::cells(text).collect();
        let Some(value) = column.and_then(|column| cells.get(column)) else {
            *column =
                cells.iter().position(|cell| is_one_of(cell.trim_matches('*'), &LABELS)).filter(|column| *column > 0);
            return Vec::new();
        };
        let then = self.grammar.list(&tokens::of(cells[0]), 0).0;
        let first = if then.is_empty() { Vec::new() } else { self.grammar.field(&tokens::of(value)) };
        vec![Statement::Order { first, then, is_arrow: false }]
    }

    /// The tasks that `ranges` name. An id that is no task is recorded as an unknown dependency of `task`.
    fn resolve(&mut self, ranges: &[IdRange], task: Option<usize>, line: usize, in_prose: bool) -> Result<Vec<usize>> {
        let mut found = Vec::new();
        for range in ranges {
            self.count_dependencies(1)?;
            self.resolve_one(range.first, task, line, in_prose, &mut found);
            let Some(last) = range.last else { continue };
            let mut last = last.to_owned();
            if let Some((stem, from)) = ids::split_counter(range.first)
                && let Some((last_stem, mut to)) = ids::split_counter(&last)
                && (last_stem.is_empty() || last_stem == stem)
            {
                // `T003-007` ends at `T007`.
                if last_stem.is_empty() {
                    last.insert_str(0, stem);
                }
                if self.plan.find(range.first).is_none() || self.plan.find(&last).is_none() {
                    to = to.min(from.saturating_add(self.plan.tasks.len()));
                }
                let between = from.saturating_add(1)..to;
                self.count_dependencies(between.len())?;
                for number in between {
                    if let Some(other) = self.plan.find(&format!("{stem}{number}"))
                        && (in_prose || Some(other) != task)
                    {
                        found.push(other);
                    }
                }
            }
            self.resolve_one(&last, task, line, in_prose, &mut found);
        }
        Ok(found)
    }

    fn resolve_one(&mut self, id: &str, task: Option<usize>, line: usize, in_prose: bool, found: &mut Vec<usize>) {
        if let Some(named) = self.plan.find(id) {
            found.push(named);
            return;
        }
        // `T004` may stand for its parts `T004a` and `T004b`, and `2` for the section that holds `2.1`.
        let parts = ('a'..='z').map_while(|letter| self.plan.find(&format!("{id}{letter}")));
        let parts: Vec<usize> =
            parts.chain((1..100).map_while(|part| self.plan.find(&format!("{id}.{part}")))).collect();
        if !parts.is_empty() {
            found.extend(parts.into_iter().filter(|part| Some(*part) != task));
            return;
        }
        let is_bare_number = id.bytes().all(|byte| byte.is_ascii_digit());
        if in_prose && is_bare_number {
            return;
        }
        if let Some(task) = task
            && !in_prose
        {
            self.plan.tasks[task].depends_on.push(id.to_owned());
        }
        self.plan.unknown_dependencies.push(UnknownDependency {
            task,
            id: id.to_owned(),
            file: self.plan.file.clone(),
            line,
            in_prose,
        });
    }

    fn link(&mut self, first: usize, task: usize, line: usize) {
        if self.linked.insert((first, task)) {
            let id = self.plan.tasks[first].id.clone();
            let task = &mut self.plan.tasks[task];
            if task.depends_on.is_empty() {
                task.depends_line = line;
            }
            task.depends_on.push(id);
            task.dependency_wording = DependencyWording::Exact;
        }
    }

    /// Ranges multiply, so a short plan could otherwise name billions of dependencies.
    fn count_dependencies(&mut self, count: usize) -> Result<()> {
        self.dependency_count = self.dependency_count.saturating_add(count);
        if self.dependency_count > MAX_DEPENDENCIES {
            Err(over_limit(&self.plan.file, MAX_DEPENDENCIES, "dependencies"))
        } else {
            Ok(())
        }
    }
}

/// The tokens of line `index`, and those of the next line before `end` if a list of ids wraps onto it.
fn sentence_at<'a>(document: &Document<'a>, index: usize, end: usize) -> Vec<Token<'a>> {
    let text = document.lines[index].text;
    let mut sentence = tokens::of(text);
    let wraps = text.trim_end().ends_with(',') || text.ends_with(" on") || text.ends_with("epends");
    if wraps && index + 1 < end {
        let next = &document.lines[index + 1];
        if next.is_text() && line::item(next.text).is_none() {
            sentence.extend(tokens::of(next.text));
        }
    }
    sentence
}
