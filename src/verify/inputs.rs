//! The files that a suite's result depends on: its folder, the folders that it needs, and what no suite claims.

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

    pub fn includes(&self, suite: &Suite, path: &str) -> bool {
        [&suite.dir].into_iter().chain(&suite.needs).any(|dir| paths::is_within(path, dir)) || self.is_shared(path)
    }

    fn is_shared(&self, path: &str) -> bool {
        if path == CONFIG_FILE {
            return true;
        }
        let mut parents = path.match_indices('/').map(|(at, _)| &path[..at]);
        !self.dirs.contains(ROOT) && !parents.any(|parent| self.dirs.contains(parent))
    }

    /// The fingerprint of each suite's inputs. For a suite at the root, that is the project's own.
    pub fn fingerprints(&self, suites: &[Suite], content: &Snapshot, with_markdown: bool, whole: &str) -> Vec<String> {
        // Suites share folders, and each is hashed once.
        let mut of_folder: HashMap<&str, String> = HashMap::new();
        let mut of_shared_files = None;
        let mut fingerprints = Vec::new();
        for suite in suites {
            if suite.dir == ROOT {
                fingerprints.push(whole.to_owned());
                continue;
            }
            let mut parts = Vec::new();
            for dir in [&suite.dir].into_iter().chain(&suite.needs) {
                let part =
                    of_folder.entry(dir).or_insert_with(|| snapshot::fingerprint(content.under(dir, with_markdown)));
                parts.push(part.clone());
            }
            let shared = of_shared_files.get_or_insert_with(|| self.shared_fingerprint(content, with_markdown));
            parts.push(shared.clone());
            fingerprints.push(hash::of_parts(parts));
        }
        fingerprints
    }

    fn shared_fingerprint(&self, content: &Snapshot, with_markdown: bool) -> String {
        snapshot::fingerprint(content.entries(with_markdown).filter(|file| self.is_shared(file.path)))
    }
}
