//! Task ids, compared as people mean them: `t17` is `T017`, and `Task 1.2` is `1.2`.

use std::collections::HashMap;

use super::model::{Task, TaskRole};
use super::scan::words::strip_prefix_ignoring_case;

/// What two spellings of one id have in common.
pub fn key(id: &str) -> String {
    let id = id.trim();
    let id = strip_prefix_ignoring_case(id, "task ").unwrap_or(id).trim_start();
    let mut key = String::with_capacity(id.len());
    let mut chars = id.chars().peekable();
    while let Some(c) = chars.next() {
        let pads = c == '0'
            && !key.ends_with(|last: char| last.is_ascii_digit())
            && chars.peek().is_some_and(char::is_ascii_digit);
        if !pads {
            key.push(c.to_ascii_lowercase());
        }
    }
    key
}

/// What comes before the first digit: `T` of `T017`.
pub fn prefix(id: &str) -> &str {
    id.find(|c: char| c.is_ascii_digit()).map_or(id, |at| &id[..at])
}

/// `id` cut before the number that ends it: `1.` and 4 for `1.4`.
pub fn split_counter(id: &str) -> Option<(&str, usize)> {
    let stem = id.trim_end_matches(|c: char| c.is_ascii_digit());
    Some((stem, id[stem.len()..].parse().ok()?))
}

#[derive(Debug, Clone, Default)]
pub struct IdIndex(HashMap<String, usize>);

impl IdIndex {
    /// Of several tasks with one id the first is found, unless it only repeats another.
    pub fn of(tasks: &[Task]) -> Self {
        let mut index = HashMap::with_capacity(tasks.len());
        for (position, task) in tasks.iter().enumerate() {
            let first = index.entry(key(&task.id)).or_insert(position);
            if tasks[*first].role == TaskRole::Repeat {
                *first = position;
            }
        }
        Self(index)
    }

    pub fn find(&self, id: &str) -> Option<usize> {
        self.0.get(&key(id)).copied()
    }
}
