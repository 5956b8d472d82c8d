//! A run's output as lines, sorted by the task that printed them where a task runner ran several at once.

use std::collections::{BTreeMap, HashSet};

use super::expectation::Expectation;
use super::patterns;
use crate::base::Result;
use crate::verify::lines::Pattern;
use crate::verify::runners;

pub struct Transcript<'a> {
    /// As a terminal would show them.
    printed: Vec<&'a str>,
    /// The lines of each task, without its prefix. Those of no task are under the empty name.
    pub tasks: BTreeMap<&'a str, Vec<&'a str>>,
    /// The same, one task after the other.
    pub lines: Vec<&'a str>,
}

impl<'a> Transcript<'a> {
    pub fn of(output: &'a str, expectation: &Expectation) -> Result<Self> {
        let printed: Vec<&str> = output.lines().map(after_last_carriage_return).collect();
        let mut tasks = split_by_prefix(&printed, expectation)?;
        if tasks.len() < 2
            && expectation.runs_tasks
            && let Some(by_heading) = split_by_heading(&printed)?
        {
            tasks = by_heading;
        }
        let lines = tasks.values().flatten().copied().collect();
        Ok(Self { printed, tasks, lines })
    }

    pub fn find(&self, pattern: &Pattern) -> Option<&'a str> {
        self.lines.iter().copied().find(|line| pattern.matches(line))
    }

    pub fn has(&self, pattern: &Pattern) -> bool {
        self.find(pattern).is_some()
    }

    pub fn count(&self, pattern: &Pattern) -> usize {
        self.lines.iter().filter(|line| pattern.matches(line)).count()
    }

    /// Of the lines with their prefixes.
    pub fn count_printed(&self, pattern: &Pattern) -> usize {
        self.printed.iter().filter(|line| pattern.matches(line)).count()
    }

    /// The prefixes are looked at too, since they tell a cached test from a cached build.
    pub fn shows_cache_hit(&self) -> Result<bool> {
        let cache_hit = patterns::of_any_runner(|output| output.cache_hit)?;
        Ok(self.printed.iter().any(|line| cache_hit.matches(line)))
    }
}

/// A progress bar writes over its line.
fn after_last_carriage_return(line: &str) -> &str {
    line.rsplit('\r').find(|part| !part.is_empty()).unwrap_or_default()
}

/// `None` unless a task runner printed each task's lines together, under its name.
fn split_by_heading<'a>(printed: &[&'a str]) -> Result<Option<BTreeMap<&'a str, Vec<&'a str>>>> {
    let of_runners = runners::ALL.iter().flat_map(|runner| runner.output.task_heading);
    let headings: Vec<Pattern> = of_runners.map(|pattern| Pattern::new(pattern)).collect::<Result<_>>()?;
    let Some(heading) = headings.iter().find(|heading| printed.iter().any(|line| heading.matches(line))) else {
        return Ok(None);
    };
    let mut tasks: BTreeMap<&str, Vec<&str>> = BTreeMap::new();
    let mut task = "";
    for line in printed {
        if let Some([name]) = heading.groups(line) {
            task = name;
        }
        tasks.entry(task).or_default().push(line);
    }
    Ok(Some(tasks))
}

fn split_by_prefix<'a>(printed: &[&'a str], expectation: &Expectation) -> Result<BTreeMap<&'a str, Vec<&'a str>>> {
    let prefix = patterns::task_prefix()?;
    let names = task_names(printed, &prefix, expectation)?;
    if names.is_empty() {
        return Ok(BTreeMap::from([("", printed.to_vec())]));
    }
    let mut tasks: BTreeMap<&str, Vec<&str>> = BTreeMap::new();
    for line in printed {
        match split_prefix(line, &prefix) {
            Some((name, rest)) if names.contains(name) => tasks.entry(name).or_default().push(rest),
            _ => tasks.entry("").or_default().push(line),
        }
    }
    Ok(tasks)
}

/// Much looks like a prefix. One names a task only if it stands before a runner's summary or a failed test.
fn task_names<'a>(printed: &[&'a str], prefix: &Pattern, expectation: &Expectation) -> Result<HashSet<&'a str>> {
    let summary = patterns::any_summary()?;
    // A runner that the command starts itself has no prefix.
    let behind_tasks = expectation.possible.iter().filter(|runner| !expectation.starts(runner.name));
    let failed_test = Pattern::any_of(behind_tasks.flat_map(|runner| runner.output.failed_test).copied())?;
    let mut names = HashSet::new();
    for line in printed {
        // Much quicker than the pattern, and false for most lines.
        let may_have_prefix = line.contains(": ") || line.contains(['[', '|']);
        if may_have_prefix
            && let Some((name, rest)) = split_prefix(line, prefix)
            && (summary.matches(rest) || (name.contains("test") && failed_test.matches(rest)))
            && !summary.matches(line)
        {
            names.insert(name);
        }
    }
    Ok(names)
}

fn split_prefix<'a>(line: &'a str, prefix: &Pattern) -> Option<(&'a str, &'a str)> {
    let [found] = prefix.groups(line)?;
    Some((found.trim_end(), &line[found.len()..]))
}
