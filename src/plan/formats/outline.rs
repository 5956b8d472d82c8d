//! Turns the entries that a format found into a plan: each task's extent, phase, state and place in the order.

use std::collections::{HashMap, HashSet};
use std::ops::Range;

use super::entry::{self, TaskEntry};
use super::{details, links};
use crate::base::Result;
use crate::base::escape::clipped;
use crate::plan::ids::{self, IdIndex};
use crate::plan::model::{Fault, Format, Phase, Plan, Repair, Task, TaskRole};
use crate::plan::reader::{MAX_TASKS, over_limit};
use crate::plan::scan::document::Document;
use crate::plan::scan::line::{self, Checkbox};
use crate::plan::scan::words::{self, contains_any, is_one_of};
use crate::plan::substance;

/// Every task of a phase gets a copy of its checks, so they are few and short.
const MAX_PHASE_CHECKS: usize = 4;
const MAX_PHASE_CHECK_LENGTH: usize = 600;

pub fn build(format: Format, document: &Document, entries: &[TaskEntry]) -> Result<Plan> {
    let file = &document.source.file;
    if entries.len() > MAX_TASKS {
        return Err(over_limit(file, MAX_TASKS, "tasks"));
    }
    let extents: Vec<Range<usize>> = (0..entries.len()).map(|position| extent(document, entries, position)).collect();
    let mut plan = Plan { format, file: file.clone(), faults: document.faults.clone(), ..Plan::default() };
    plan.tasks =
        entries.iter().zip(&extents).map(|(entry, lines)| details::task(document, entry, lines.clone())).collect();
    give_ids(&mut plan.tasks, document, entries);
    nest(&mut plan.tasks, document, entries);
    let outside = lines_outside(document, &extents);
    place_in_phases(&mut plan, document, entries);
    share_phase_checks(&mut plan.tasks, document, entries, &outside);
    mark_repeats(&mut plan.tasks, document, entries);
    plan.faults.extend(entries.iter().zip(&plan.tasks).filter_map(|(entry, task)| cramped_box(document, entry, task)));
    plan.index = IdIndex::of(&plan.tasks);
    links::connect(&mut plan, document, &extents, &outside)?;
    plan.substance = substance::of(document, &plan.tasks);
    plan.sources.push(document.source.clone());
    Ok(plan)
}

/// A heading's section, or an item with its continuation lines, up to the next task at most.
fn extent(document: &Document, entries: &[TaskEntry], position: usize) -> Range<usize> {
    let start = entries[position].line;
    let limit = entries.get(position + 1).map_or(document.lines.len(), |next| next.line);
    let first = &document.lines[start];
    if let Some(heading) = first.heading.filter(|_| first.is_heading()) {
        return start..document.headings[heading].lines.end.min(limit);
    }
    let indent = line::indent(first.text);
    let ends_item = |index: usize| {
        let (before, current) = (&document.lines[index - 1], &document.lines[index]);
        let text = current.text.trim_start();
        let opens_block = before.is_blank()
            || line::item(text).is_some()
            || text.starts_with("---")
            || line::field(text).is_some_and(|(label, _)| is_phase_check(label));
        let is_outdented = !current.is_blank() && line::indent(current.text) <= indent;
        current.is_heading() || (is_outdented && opens_block && !(current.is_code() && before.is_code()))
    };
    start..(start + 1..limit).find(|&index| ends_item(index)).unwrap_or(limit)
}

/// The indexes of the lines that belong to no task.
fn lines_outside(document: &Document, extents: &[Range<usize>]) -> Vec<usize> {
    let starts = std::iter::once(0).chain(extents.iter().map(|extent| extent.end));
    let ends = extents.iter().map(|extent| extent.start).chain([document.lines.len()]);
    starts.zip(ends).flat_map(|(start, end)| start..end).filter(|&index| !document.lines[index].is_blank()).collect()
}

/// A task without an id is named for its position. Numbers that start again from 1 get the round they are in.
fn give_ids(tasks: &mut [Task], document: &Document, entries: &[TaskEntry]) {
    let is_numbered = entries.iter().any(|entry| entry.id.is_some());
    let list_of = |entry: &TaskEntry| {
        document
            .headings_over(entry.line)
            .find(|heading| heading.lines.start != entry.line)
            .map(|heading| heading.lines.start)
    };
    let (mut round, mut round_list) = (0, None);
    for (position, (task, entry)) in tasks.iter_mut().zip(entries).enumerate() {
        if entry.id == Some("1") && (round == 0 || list_of(entry) != round_list) {
            (round, round_list) = (round + 1, list_of(entry));
        }
        task.id = match entry.id {
            Some(id) if round > 1 && id.bytes().all(|byte| byte.is_ascii_digit()) => format!("part{round}-{id}"),
            Some(id) => id.to_owned(),
            None if is_numbered => format!("item-{}", position + 1),
            None => (position + 1).to_string(),
        };
    }
}

/// Finds the tasks that hold others, by indentation, by heading level, or as `2` holds `2.1`.
fn nest(tasks: &mut [Task], document: &Document, entries: &[TaskEntry]) {
    let holds = |outer: &TaskEntry, inner: &TaskEntry| {
        let (outer_line, inner_line) = (&document.lines[outer.line], &document.lines[inner.line]);
        if outer_line.is_heading() {
            return document.headings_over(inner.line).any(|heading| heading.lines.start == outer.line);
        }
        let extends = outer.id.zip(inner.id).is_some_and(|(outer, inner)| {
            outer.starts_with(|c: char| c.is_ascii_digit())
                && inner.strip_prefix(outer).is_some_and(|rest| rest.starts_with('.'))
        });
        outer_line.heading == inner_line.heading
            && (extends || line::indent(inner_line.text) > line::indent(outer_line.text) + 1)
    };
    let mut open: Vec<usize> = Vec::new();
    for position in 0..=entries.len() {
        while let Some(closed) =
            open.pop_if(|outer| !entries.get(position).is_some_and(|inner| holds(&entries[*outer], inner)))
        {
            if closed + 1 < position {
                let task = &mut tasks[closed];
                (task.role, task.last_child, task.parallel_group) = (TaskRole::Parent, Some(position - 1), None);
            }
        }
        open.push(position);
    }
}

fn place_in_phases(plan: &mut Plan, document: &Document, entries: &[TaskEntry]) {
    let mut phase_of_heading = HashMap::new();
    for (position, heading) in document.headings.iter().enumerate() {
        let is_nested = document.ancestry(heading.parent).any(|outer| phase_of_heading.contains_key(&outer));
        if let Some((number, title)) =
            entry::labelled(heading.text, "phase").filter(|_| heading.level > 1 && !is_nested)
        {
            phase_of_heading.insert(position, plan.phases.len());
            plan.phases.push(Phase { number: number.to_owned(), title: title.to_owned(), tasks: Vec::new() });
        }
    }
    let is_setup: Vec<bool> = plan.phases.iter().map(|phase| details::is_setup_title(&phase.title)).collect();
    for (position, (task, entry)) in plan.tasks.iter_mut().zip(entries).enumerate() {
        let over = document.ancestry(document.lines[entry.line].heading);
        if let Some(&phase) = over.filter_map(|heading| phase_of_heading.get(&heading)).next() {
            plan.phases[phase].tasks.push(position);
            task.is_setup |= is_setup[phase];
        }
    }
    // A summary or a list of phase dependencies repeats the headings without their tasks.
    let filled: HashSet<String> =
        plan.phases.iter().filter(|phase| !phase.tasks.is_empty()).map(|phase| phase.number.clone()).collect();
    plan.phases.retain(|phase| !phase.tasks.is_empty() || !filled.contains(&phase.number));
}

pub fn is_phase_check(label: &str) -> bool {
    contains_any(label, &["independent test", "checkpoint"])
}

/// A phase's `Independent Test` or `Checkpoint` verifies those of its tasks that have no check of their own.
fn share_phase_checks(tasks: &mut [Task], document: &Document, entries: &[TaskEntry], outside: &[usize]) {
    let part_of = |index: usize| {
        let mut over = document.ancestry(document.lines[index].heading);
        over.find(|&heading| {
            let heading = &document.headings[heading];
            heading.level <= 2 || is_one_of(words::first(heading.text), &["phase"])
        })
    };
    let mut checks = HashMap::<Option<usize>, Vec<(String, usize)>>::new();
    let in_sections = entries.iter().filter(|entry| document.lines[entry.line].is_heading());
    let last_sections = in_sections.flat_map(|entry| {
        (entry.line + 1..document.lines.len()).take_while(|&index| !document.lines[index].is_heading())
    });
    for index in outside.iter().copied().chain(last_sections).filter(|&index| document.lines[index].is_text()) {
        if let Some((_, value)) = line::field(document.lines[index].text).filter(|(label, _)| is_phase_check(label)) {
            let of_part = checks.entry(part_of(index)).or_default();
            let below = || {
                document
                    .text_lines(index + 1..document.lines.len())
                    .take(2)
                    .map(|(_, text)| line::without_marker(text))
                    .find(|text| !text.is_empty())
            };
            if let Some(check) = Some(value)
                .filter(|value| !value.is_empty())
                .or_else(below)
                .filter(|_| of_part.len() < MAX_PHASE_CHECKS)
            {
                of_part.push((clipped(check, MAX_PHASE_CHECK_LENGTH), index + 1));
            }
        }
    }
    for (task, entry) in tasks.iter_mut().zip(entries).filter(|(task, _)| task.criteria.is_empty()) {
        for (check, line) in checks.get(&part_of(entry.line)).into_iter().flatten() {
            task.add_criterion(check, *line);
        }
    }
}

/// A status summary may list tasks a second time. That is no clash of ids.
fn mark_repeats(tasks: &mut [Task], document: &Document, entries: &[TaskEntry]) {
    let reports: Vec<bool> = document
        .headings
        .iter()
        .map(|heading| {
            heading.level > 1
                && entry::labelled(heading.text, "phase").is_none()
                && words::split(heading.text).any(|word| {
                    is_one_of(
                        word,
                        &[
                            "summary",
                            "status",
                            "progress",
                            "complete",
                            "completed",
                            "remaining",
                            "checklist",
                            "example",
                            "examples",
                        ],
                    )
                })
        })
        .collect();
    let in_report = |entry: &TaskEntry| {
        document
            .ancestry(document.lines[entry.line].heading)
            .any(|heading| reports[heading] && document.headings[heading].lines.start != entry.line)
    };
    if !entries.iter().any(in_report) {
        return;
    }
    let listed: HashSet<String> =
        entries.iter().filter(|entry| !in_report(entry)).filter_map(|entry| entry.id).map(ids::key).collect();
    for (task, entry) in tasks.iter_mut().zip(entries) {
        if in_report(entry) && listed.contains(&ids::key(&task.id)) {
            task.role = TaskRole::Repeat;
        }
    }
}

fn cramped_box(document: &Document, entry: &TaskEntry, task: &Task) -> Option<Fault> {
    let text = document.lines[entry.line].text;
    let checkbox = Checkbox::of(text).filter(|checkbox| checkbox.is_cramped)?;
    let (bullet, brackets) = text[..=checkbox.mark.end]
        .trim_start()
        .split_at_checked(checkbox.mark.start - 1 - (text.len() - text.trim_start().len()))?;
    Some(Fault {
        task: Some(task.id.clone()),
        repair: Some(Repair::Replace {
            line: task.line,
            old: format!("{bullet}{brackets}"),
            new: format!("{bullet} {brackets}"),
        }),
        ..document.fault(
            entry.line,
            format!("{} has no space before its box, so Markdown sees no task", task.id),
            format!("Put a space after the `{bullet}`."),
        )
    })
}
