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
use crate::plan::scan::document::{Document, Heading};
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
    plan.faults
        .extend(entries.iter().zip(&plan.tasks).filter_map(|(entry, task)| box_without_space(document, entry, task)));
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
    if let Some(heading) = first.heading
        && first.is_heading()
    {
        return start..document.headings[heading].lines.end.min(limit);
    }
    let indent = line::indent(first.text);
    let ends_item = |index: usize| {
        let before = &document.lines[index - 1];
        let current = &document.lines[index];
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
    let mut round = 0;
    let mut round_list = None;
    for (position, (task, entry)) in tasks.iter_mut().zip(entries).enumerate() {
        if entry.id == Some("1") && (round == 0 || list_of(entry) != round_list) {
            round += 1;
            round_list = list_of(entry);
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
    let mut open: Vec<usize> = Vec::new();
    // The step past the last entry closes whatever is still open.
    for position in 0..=entries.len() {
        while let Some(&outer) = open.last() {
            if entries.get(position).is_some_and(|inner| is_nested_in(document, inner, &entries[outer])) {
                break;
            }
            open.pop();
            if outer + 1 < position {
                let task = &mut tasks[outer];
                task.role = TaskRole::Parent;
                task.last_child = Some(position - 1);
                task.parallel_group = None;
            }
        }
        open.push(position);
    }
}

fn is_nested_in(document: &Document, inner: &TaskEntry, outer: &TaskEntry) -> bool {
    let outer_line = &document.lines[outer.line];
    let inner_line = &document.lines[inner.line];
    if outer_line.is_heading() {
        return document.headings_over(inner.line).any(|heading| heading.lines.start == outer.line);
    }
    let extends_number = outer.id.zip(inner.id).is_some_and(|(outer, inner)| {
        outer.starts_with(|c: char| c.is_ascii_digit())
            && inner.strip_prefix(outer).is_some_and(|rest| rest.starts_with('.'))
    });
    let is_indented = line::indent(inner_line.text) > line::indent(outer_line.text) + 1;
    outer_line.heading == inner_line.heading && (extends_number || is_indented)
}

fn place_in_phases(plan: &mut Plan, document: &Document, entries: &[TaskEntry]) {
    let mut phase_of_heading = HashMap::new();
    for (position, heading) in document.headings.iter().enumerate() {
        let is_nested = document.ancestry(heading.parent).any(|outer| phase_of_heading.contains_key(&outer));
        if heading.level > 1
            && !is_nested
            && let Some((number, title)) = entry::labelled(heading.text, "phase")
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
    // A task that is a heading takes in the phase's closing lines too.
    let mut candidates = outside.to_vec();
    for entry in entries.iter().filter(|entry| document.lines[entry.line].is_heading()) {
        let below = entry.line + 1..document.lines.len();
        candidates.extend(below.take_while(|&index| !document.lines[index].is_heading()));
    }
    let mut checks_by_phase = HashMap::<Option<usize>, Vec<(String, usize)>>::new();
    for index in candidates {
        let Some(check) = phase_check_at(document, index) else { continue };
        let checks = checks_by_phase.entry(phase_heading(document, index)).or_default();
        if checks.len() < MAX_PHASE_CHECKS {
            checks.push((clipped(check, MAX_PHASE_CHECK_LENGTH), index + 1));
        }
    }
    for (task, entry) in tasks.iter_mut().zip(entries) {
        if task.criteria.is_empty()
            && let Some(checks) = checks_by_phase.get(&phase_heading(document, entry.line))
        {
            for (check, line) in checks {
                task.add_criterion(check, *line);
            }
        }
    }
}

/// The nearest heading over line `index` that names a phase or is of level 1 or 2.
fn phase_heading(document: &Document, index: usize) -> Option<usize> {
    document.ancestry(document.lines[index].heading).find(|&heading| {
        let heading = &document.headings[heading];
        heading.level <= 2 || is_one_of(words::first(heading.text), &["phase"])
    })
}

/// The check whose label is on line `index`. It follows the label, or stands just below.
fn phase_check_at<'a>(document: &Document<'a>, index: usize) -> Option<&'a str> {
    let current = &document.lines[index];
    if !current.is_text() {
        return None;
    }
    let (_, value) = line::field(current.text).filter(|(label, _)| is_phase_check(label))?;
    if !value.is_empty() {
        return Some(value);
    }
    let below = document.text_lines(index + 1..document.lines.len()).take(2);
    below.map(|(_, text)| line::without_marker(text)).find(|text| !text.is_empty())
}

fn is_summary(heading: &Heading) -> bool {
    const SUMMARY_WORDS: [&str; 9] =
        ["summary", "status", "progress", "complete", "completed", "remaining", "checklist", "example", "examples"];
    heading.level > 1
        && entry::labelled(heading.text, "phase").is_none()
        && words::split(heading.text).any(|word| is_one_of(word, &SUMMARY_WORDS))
}

/// A status summary may list tasks a second time. That is no clash of ids.
fn mark_repeats(tasks: &mut [Task], document: &Document, entries: &[TaskEntry]) {
    let summaries: Vec<bool> = document.headings.iter().map(is_summary).collect();
    let in_summary = |entry: &TaskEntry| {
        document
            .ancestry(document.lines[entry.line].heading)
            .any(|heading| summaries[heading] && document.headings[heading].lines.start != entry.line)
    };
    if !entries.iter().any(in_summary) {
        return;
    }
    let listed: HashSet<String> =
        entries.iter().filter(|entry| !in_summary(entry)).filter_map(|entry| entry.id).map(ids::key).collect();
    for (task, entry) in tasks.iter_mut().zip(entries) {
        if in_summary(entry) && listed.contains(&ids::key(&task.id)) {
            task.role = TaskRole::Repeat;
        }
    }
}

fn box_without_space(document: &Document, entry: &TaskEntry, task: &Task) -> Option<Fault> {
    let text = document.lines[entry.line].text;
    let checkbox = Checkbox::of(text).filter(|checkbox| checkbox.lacks_space)?;
    let bullet = text[..checkbox.mark.start - 1].trim_start();
    let brackets = &text[checkbox.mark.start - 1..=checkbox.mark.end];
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
