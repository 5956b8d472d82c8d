//! The files that a suite's result depends on: its folder, the folders that it needs, and what no suite claims.

use std::cell::RefCell;
use std::collections::{HashMap, HashSet};

use super::suite::Suite;
use crate::base::hash;
use crate::base::paths::{self, ROOT};
use crate::project::CONFIG_FILE;
use crate::project::snapshot::{self, Snapshot};

pub struct Inputs<'a> {
    dirs: HashSet<&'a str>,
}

impl<'a> Inputs<'a> {
    pub fn of(suites: &'a [Suite]) -> Self {
        Self { dirs: suites.iter().map(|suite| suite.dir.as_str()).collect() }
    }

    pub fn include(&self, suite: &Suite, path: &str) -> bool {
        [&suite.dir].into_iter().chain(&suite.needs).any(|dir| paths::is_within(path, dir)) || self.is_shared(path)
    }

    fn is_shared(&self, path: &str) -> bool {
        let is_claimed =
            || self.dirs.contains(ROOT) || path.match_indices('/').any(|(at, _)| self.dirs.contains(&path[..at]));
        path == CONFIG_FILE || !is_claimed()
    }

    /// The fingerprint of each suite's inputs. For a suite at the root, that is the project's own.
    pub fn fingerprints(&self, suites: &[Suite], content: &Snapshot, with_markdown: bool, whole: &str) -> Vec<String> {
        let known: RefCell<HashMap<Option<&str>, String>> = RefCell::default();
        let part = |dir| {
            let take = || match dir {
                Some(dir) => snapshot::fingerprint(content.under(dir, with_markdown)),
                None => snapshot::fingerprint(content.entries(with_markdown).filter(|own| self.is_shared(own.path))),
            };
            known.borrow_mut().entry(dir).or_insert_with(take).clone()
        };
        let mut prints = Vec::new();
        for Suite { dir, needs, .. } in suites {
            let dirs = [dir].into_iter().chain(needs).map(|dir| Some(dir.as_str()));
            prints.push(if dir == ROOT { whole.to_owned() } else { hash::of_parts(dirs.chain([None]).map(part)) });
        }
        prints
    }
}
