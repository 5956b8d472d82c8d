//! A run's output as lines, sorted by the task that printed them where a task runner ran several at once.

use std::collections::{BTreeMap, HashSet};

use super::patterns;
use crate::base::Result;
use crate::verify::lines::Pattern;

pub struct Transcript<'a> {
    /// As a terminal would show them.
    printed: Vec<&'a str>,
    /// The lines of each task, without its prefix. Those of no task are under the empty name.
    pub tasks: BTreeMap<&'a str, Vec<&'a str>>,
    /// The same, one task after the other.
    pub lines: Vec<&'a str>,
}

impl<'a> Transcript<'a> {
    pub fn of(output: &'a str) -> Result<Self> {
        let printed: Vec<&str> = output.lines().map(after_last_carriage_return).collect();
        let tasks = split_by_task(&printed)?;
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

fn split_by_task<'a>(printed: &[&'a str]) -> Result<BTreeMap<&'a str, Vec<&'a str>>> {
    let prefix = patterns::task_prefix()?;
    let names = task_names(printed, &prefix)?;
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

/// Much looks like a prefix. One names a task only if it stands before a runner's summary.
fn task_names<'a>(printed: &[&'a str], prefix: &Pattern) -> Result<HashSet<&'a str>> {
    let summary = patterns::any_summary()?;
    let mut names = HashSet::new();
    for line in printed {
        // Much quicker than the pattern, and false for most lines.
        let may_have_prefix = line.contains(": ") || line.contains(['[', '|']);
        if may_have_prefix
            && let Some((name, rest)) = split_prefix(line, prefix)
            && summary.matches(rest)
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
