//! Where a push goes, by git's own rules and without asking the remote.

use super::repo::Repo;
use super::settings::Settings;
use crate::shell::Push;

/// The refspec that pushes each branch to the one of the same name.
const MATCHING_BRANCHES: &str = ":";

/// One branch of the remote that a push updates.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct BranchUpdate {
    pub remote: String,
    /// A `*` stands for any branch, and a `?` for what can't be told.
    pub target: String,
    /// Empty for a deletion.
    pub source: String,
}

/// `branch` is the one that is checked out by then, or `?`.
pub fn updates(repo: &Repo, push: &Push, branch: Option<&str>) -> Vec<BranchUpdate> {
    let needs_settings = push.remote.is_none() || !push.settings.is_empty() || repo.may_set(&["push", "mirror"]);
    let settings = if needs_settings { Settings::of(&repo.top, &push.settings) } else { Settings::default() };
    let remote = push.remote.as_deref().unwrap_or_else(|| default_remote(&settings, branch));
    let rules = PushRules {
        repo,
        settings: &settings,
        branch,
        remote,
        configured_refspecs: settings.all(&format!("remote.{remote}.push")).collect(),
        push_default: settings.get("push.default").unwrap_or_default(),
    };
    rules.refspecs(push).into_iter().filter_map(|refspec| rules.update(refspec)).collect()
}

fn default_remote<'a>(settings: &'a Settings, branch: Option<&str>) -> &'a str {
    let of_branch = |name: &str| settings.get(&format!("branch.{}.{name}", branch?));
    of_branch("pushremote").or(settings.get("remote.pushdefault")).or(of_branch("remote")).unwrap_or("origin")
}

/// What git's configuration says of a push from `branch` to `remote`.
struct PushRules<'a> {
    repo: &'a Repo,
    settings: &'a Settings,
    branch: Option<&'a str>,
    remote: &'a str,
    configured_refspecs: Vec<&'a str>,
    push_default: &'a str,
}

impl<'a> PushRules<'a> {
    /// The refspecs that the command gives, or else those that git would use.
    fn refspecs(&self, push: &'a Push) -> Vec<&'a str> {
        if push.all_branches || self.settings.is_on(&format!("remote.{}.mirror", self.remote)) {
            return vec![MATCHING_BRANCHES];
        }
        if !push.refspecs.is_empty() {
            return push.refspecs.iter().map(String::as_str).collect();
        }
        if !self.configured_refspecs.is_empty() {
            return self.configured_refspecs.clone();
        }
        match self.push_default {
            "matching" => vec![MATCHING_BRANCHES],
            "nothing" => Vec::new(),
            _ => Vec::from_iter(self.branch),
        }
    }

    fn update(&self, refspec: &str) -> Option<BranchUpdate> {
        let (source, target) = match split_refspec(refspec) {
            ("", Some("")) => ("*", "*".to_owned()),
            (source, Some("HEAD" | "@")) | (source @ ("HEAD" | "@"), None) => (source, self.branch?.to_owned()),
            (source, Some(target)) => (source, target.replace("refs/*", "*")),
            (source, None) => (source, self.default_target(source)),
        };
        Some(BranchUpdate { remote: self.remote.to_owned(), target, source: source.to_owned() })
    }

    /// A branch that is named without a target may still go to one of another name.
    fn default_target(&self, source: &str) -> String {
        if let Some(target) = self.configured_refspecs.iter().find_map(|refspec| apply_refspec(refspec, source)) {
            return target;
        }
        if matches!(self.push_default, "upstream" | "tracking") {
            if let Some(upstream) = self.settings.get(&format!("branch.{source}.merge")) {
                return short_name(upstream).to_owned();
            }
            if self.repo.commit(source).is_none() {
                // The same command is about to create the branch, perhaps with an upstream.
                return "?".to_owned();
            }
        }
        source.to_owned()
    }
}

/// Where `refspec` sends `branch`, if it applies to it.
fn apply_refspec(refspec: &str, branch: &str) -> Option<String> {
    let (source, Some(target)) = split_refspec(refspec) else { return None };
    match source.split_once('*') {
        Some((start, end)) => Some(target.replace('*', branch.strip_prefix(start)?.strip_suffix(end)?)),
        None => (source == branch).then(|| target.to_owned()),
    }
}

/// The source, and the target if there is one.
fn split_refspec(refspec: &str) -> (&str, Option<&str>) {
    let refspec = refspec.trim_start_matches('+');
    match refspec.split_once(':') {
        Some((source, target)) => (short_name(source), Some(short_name(target))),
        None => (short_name(refspec), None),
    }
}

fn short_name(name: &str) -> &str {
    name.strip_prefix("refs/heads/").or_else(|| name.strip_prefix("heads/")).unwrap_or(name)
}
