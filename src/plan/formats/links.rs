//! Joins the tasks of a list by what they, and the plan's section on dependencies, say about each other.

use std::collections::HashSet;
use std::ops::Range;

use crate::base::Result;
use crate::plan::ids;
use crate::plan::model::{DependencyWording, Plan, TaskRole, UnknownDependency};
use crate::plan::reader::{MAX_DEPENDENCIES, over_limit};
use crate::plan::scan::dependencies::{Grammar, IdRange, Statement};
use crate::plan::scan::document::Document;
use crate::plan::scan::words::{self, contains_any, is_one_of};
use crate::plan::scan::{line, tokens};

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
    let mut linker = Linker { plan, grammar: &grammar, linked: HashSet::new(), spent: 0 };
    for (task, lines) in extents.iter().enumerate() {
        let own = &linker.plan.tasks[task];
        if own.role != TaskRole::Repeat && CUES.iter().any(|cue| own.prose.contains(cue)) {
            linker.read_task(document, task, lines.clone())?;
        }
    }
    linker.read_sections(document, outside)
}

struct Linker<'a> {
    plan: &'a mut Plan,
    grammar: &'a Grammar,
    linked: HashSet<(usize, usize)>,
    spent: usize,
}

impl Linker<'_> {
    fn read_task(&mut self, document: &Document, task: usize, lines: Range<usize>) -> Result<()> {
        let mut list_is_open = false;
        for index in lines.clone().filter(|&index| document.lines[index].is_text() || index == lines.start) {
            let text = document.lines[index].text;
            let field = line::field(text).filter(|_| index > lines.start);
            let stated = field.filter(|(label, _)| is_one_of(label, &LABELS)).map(|(_, value)| value);
            let listed = line::item(text).filter(|_| list_is_open && stated.is_none());
            if let Some(value) = stated.or(listed) {
                let spans = self.grammar.field(&tokens::of(value));
                list_is_open = if stated.is_some() { value.is_empty() } else { !spans.is_empty() };
                let is_none = words::says_none(value);
                if stated.is_some() || !spans.is_empty() || field.is_none() {
                    self.declare(task, if is_none { &[] } else { &spans }, index + 1, is_none)?;
                }
                continue;
            }
            list_is_open = false;
            // A list of ids may wrap onto the next line.
            let next = document
                .lines
                .get(index + 1)
                .filter(|next| index + 1 < lines.end && next.is_text() && line::item(next.text).is_none());
            let mut sentence = tokens::of(text);
            if text.trim_end().ends_with(',') || text.ends_with(" on") || text.ends_with("epends") {
                sentence.extend(next.into_iter().flat_map(|next| tokens::of(next.text)));
            }
            for mention in self.grammar.mentions(&sentence) {
                if mention.is_declared {
                    self.declare(task, &mention.spans, index + 1, false)?;
                } else {
                    // A passing remark that points ahead may as well be about the other task.
                    let earlier = self.resolve(&mention.spans, Some(task), index + 1, true)?;
                    earlier
                        .into_iter()
                        .filter(|&first| first < task)
                        .for_each(|first| self.link(first, task, index + 1));
                }
            }
        }
        Ok(())
    }

    fn declare(&mut self, task: usize, spans: &[IdRange], line: usize, is_none: bool) -> Result<()> {
        for first in self.resolve(spans, Some(task), line, false)? {
            self.link(first, task, line);
        }
        let task = &mut self.plan.tasks[task];
        if is_none || !spans.is_empty() {
            task.dependency_wording = DependencyWording::Exact;
        } else if task.dependency_wording == DependencyWording::Unstated {
            (task.dependency_wording, task.depends_line) = (DependencyWording::Vague, line);
        }
        Ok(())
    }

    fn read_sections(&mut self, document: &Document, outside: &[usize]) -> Result<()> {
        let is_about_order: Vec<bool> = document
            .headings
            .iter()
            .map(|heading| heading.level > 1 && contains_any(heading.text, &SECTION_WORDS))
            .collect();
        let (mut arrows, mut column) = (Vec::new(), None);
        for &index in outside {
            let current = &document.lines[index];
            if current.is_hidden()
                || current.is_heading()
                || !document.ancestry(current.heading).any(|heading| is_about_order[heading])
            {
                continue;
            }
            for statement in self.statements(current.text, &mut column) {
                let line = index + 1;
                match statement {
                    Statement::Parallel(one, other) => {
                        let sides = [self.resolve(&one, None, line, true)?, self.resolve(&other, None, line, true)?];
                        self.plan.stated_parallel.push(sides);
                    }
                    Statement::Order { first, then, is_arrow } => {
                        let then = self.resolve(&then, None, line, true)?;
                        let first = self.resolve(&first, then.first().copied(), line, true)?;
                        self.spend(first.len() * then.len())?;
                        let is_single = first.len() == 1 && then.len() == 1 && !is_arrow;
                        let pairs = then.iter().flat_map(|&task| first.iter().map(move |&first| (first, task, line)));
                        for (first, task, line) in pairs.filter(|(first, task, _)| first != task || is_single) {
                            if is_arrow { arrows.push((first, task, line)) } else { self.link(first, task, line) }
                        }
                    }
                }
            }
        }
        // Some authors draw an arrow from a task to what it needs. Most of their arrows then point up the list.
        let point_back = arrows.iter().filter(|(from, to, _)| from > to).count() * 2 > arrows.len();
        for (from, to, line) in arrows {
            let (first, task) = if point_back { (to, from) } else { (from, to) };
            self.plan.tasks[task].diagram_dependencies += usize::from(!self.linked.contains(&(first, task)));
            self.link(first, task, line);
        }
        Ok(())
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

    /// The tasks that `spans` name. An id that is no task is noted as a loose end of `task`.
    fn resolve(&mut self, spans: &[IdRange], task: Option<usize>, line: usize, in_prose: bool) -> Result<Vec<usize>> {
        let mut found = Vec::new();
        for span in spans {
            let range = span.last.and_then(|last| Some((ids::split_counter(span.first)?, ids::split_counter(last)?)));
            let range = range.filter(|((stem, _), (other, _))| other.is_empty() || other == stem);
            let last = match range {
                Some(((stem, _), ("", _))) => span.last.map(|last| format!("{stem}{last}")),
                _ => span.last.map(str::to_owned),
            };
            self.spend(1)?;
            self.resolve_one(span.first, task, line, in_prose, &mut found);
            if let Some(((stem, from), (_, to))) = range {
                let ends_exist = self.plan.find(span.first).is_some()
                    && last.as_ref().is_some_and(|last| self.plan.find(last).is_some());
                let between = from.saturating_add(1)..if ends_exist {
                    to
                } else {
                    to.min(from.saturating_add(self.plan.tasks.len()))
                };
                self.spend(between.len())?;
                found.extend(
                    between
                        .filter_map(|number| self.plan.find(&format!("{stem}{number}")))
                        .filter(|other| in_prose || Some(*other) != task),
                );
            }
            if let Some(last) = last {
                self.resolve_one(&last, task, line, in_prose, &mut found);
            }
        }
        Ok(found)
    }

    fn resolve_one(&mut self, id: &str, task: Option<usize>, line: usize, in_prose: bool, found: &mut Vec<usize>) {
        if let Some(named) = self.plan.find(id) {
            return found.push(named);
        }
        // `T004` may stand for its parts `T004a` and `T004b`, and `2` for the section that holds `2.1`.
        let parts = ('a'..='z').map_while(|letter| self.plan.find(&format!("{id}{letter}")));
        let parts: Vec<usize> =
            parts.chain((1..100).map_while(|part| self.plan.find(&format!("{id}.{part}")))).collect();
        if !parts.is_empty() {
            return found.extend(parts.into_iter().filter(|part| Some(*part) != task));
        }
        let is_bare_number = id.bytes().all(|byte| byte.is_ascii_digit());
        if in_prose && is_bare_number {
            return;
        }
        if let Some(task) = task.filter(|_| !in_prose) {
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
    fn spend(&mut self, count: usize) -> Result<()> {
        self.spent = self.spent.saturating_add(count);
        if self.spent > MAX_DEPENDENCIES {
            Err(over_limit(&self.plan.file, MAX_DEPENDENCIES, "dependencies"))
        } else {
            Ok(())
        }
    }
}
