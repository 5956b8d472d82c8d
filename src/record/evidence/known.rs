//! The failures that the user accepted, and that have not passed since.

use std::collections::{BTreeMap, BTreeSet};

use serde::{Deserialize, Serialize};

use crate::record::failure::{Failure, FailureScope};

#[derive(Debug, Clone, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(default)]
pub struct KnownFailures {
    #[serde(rename = "known")]
    ids: BTreeSet<String>,
    /// How each failed when it was accepted. Formats 1 and 2 have only the ids.
    #[serde(rename = "known_wordings")]
    wordings: BTreeMap<String, u64>,
}

impl KnownFailures {
    pub fn is_empty(&self) -> bool {
        self.ids.is_empty()
    }

    pub fn add(&mut self, failure: &Failure) {
        self.ids.insert(failure.id.clone());
        self.wordings.extend(failure.wording.map(|wording| (failure.id.clone(), wording)));
    }

    /// Whether `failure` is one of these, and still fails in the same way.
    pub fn excuses(&self, failure: &Failure) -> bool {
        match self.wordings.get(&failure.id) {
            _ if failure.scope == FailureScope::Run => false,
            Some(wording) => failure.wording == Some(*wording),
            None => self.id_without_wording(failure).is_some(),
        }
    }

    /// Formats 1 and 2 named some runners' tests without their task, file or groups.
    fn id_without_wording<'a>(&self, failure: &'a Failure) -> Option<&'a str> {
        let endings = failure.id.match_indices(" > ").map(|(at, separator)| &failure.id[at + separator.len()..]);
        let without_task = failure.id.split_once(' ').map(|(_, rest)| rest);
        let mut names = [failure.id.as_str()].into_iter().chain(endings).chain(without_task);
        names.find(|name| self.ids.contains(*name) && !self.wordings.contains_key(*name))
    }

    /// Gives each that has no wording yet the one that it has in `failing`.
    pub fn learn_from(&mut self, failing: &[Failure]) {
        for failure in failing.iter().filter(|failure| failure.scope != FailureScope::Run) {
            if let Some(id) = self.id_without_wording(failure) {
                self.ids.remove(id);
                self.add(failure);
            }
        }
    }

    /// Forgets those that are not among `failing`, which a complete run gave.
    pub fn keep_only(&mut self, failing: &[Failure]) {
        let still_failing: BTreeSet<&String> = failing.iter().map(|failure| &failure.id).collect();
        self.ids.retain(|id| still_failing.contains(id));
        self.wordings.retain(|id, _| still_failing.contains(id));
    }
}
