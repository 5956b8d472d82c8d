//! What git's history says of the plans: which ones a branch has worked on, and which were built long ago.

use std::collections::HashMap;

use super::config::Config;
use super::{Project, git, plan_places};
use crate::base::clock::NANOS_PER_SECOND;
use crate::base::paths;
use crate::base::stamp::Stamp;
use crate::plan::Plan;

const MAX_COMMITS: &str = "--max-count=5000";
const MAX_NAMED_FILES: usize = 1_500;

/// When a file was changed, in nanoseconds, and then minus its commit's position in the log. Greater is later.
pub type Recency = (i64, i64);

struct Commit {
    seconds: i64,
    files: Vec<String>,
}

impl Commit {
    fn parse(log_entry: &str) -> Option<Self> {
        let mut lines = log_entry.lines().filter(|line| !line.is_empty());
        let seconds = lines.next()?.parse().ok()?;
        Some(Self { seconds, files: lines.map(str::to_owned).collect() })
    }
}

/// How many commits ago a file was changed.
struct FileAge {
    first_change: usize,
    last_change: usize,
}

/// The commits of `range` that changed any of `paths`, newest first.
fn commits(project: &Project, range: &str, paths: &[&str]) -> Vec<Commit> {
    let mut args = vec!["log", "--no-renames", "--name-only", "--relative", "--format=%x01%ct", "--no-show-signature"];
    args.extend([MAX_COMMITS, range, "--"]);
    args.extend(paths);
    let log = git::text(&project.root, &args).unwrap_or_default();
    log.split('\x01').filter_map(Commit::parse).collect()
}

/// The features whose plans changed since `fork`, the latest first. Those of one commit have the same recency.
/// `written` is a file that a session wrote, which git may ignore.
pub fn touched(
    project: &Project,
    config: &Config,
    fork: Option<&str>,
    written: Option<&str>,
) -> Vec<(String, Recency)> {
    let plan_roots: Vec<&str> = plan_places::roots(config).chain(["specs"]).collect();
    let mut changes: Vec<(Recency, String)> = Vec::new();
    for file in uncommitted_files(project, &plan_roots, written) {
        let modified = Stamp::of_path(&project.root.join(&file)).modified;
        changes.push(((modified, 0), file));
    }
    if let Some(fork) = fork {
        for (commit, position) in commits(project, &format!("{fork}..HEAD"), &plan_roots).into_iter().zip(1..) {
            let recency = (commit.seconds.saturating_mul(NANOS_PER_SECOND), -position);
            changes.extend(commit.files.into_iter().map(|file| (recency, file)));
        }
    }
    changes.sort_by(|a, b| b.cmp(a));

    let mut features: Vec<(String, Recency)> = Vec::new();
    for (recency, file) in changes {
        let Some(feature) = plan_places::feature_of_file(config, &file) else { continue };
        let is_new = features.iter().all(|(known, _)| known != feature);
        if is_new && project.has(&file) {
            features.push((feature.to_owned(), recency));
        }
    }
    features
}

/// The new and modified files under `folders`, and `written` unless git tracks it.
fn uncommitted_files(project: &Project, folders: &[&str], written: Option<&str>) -> Vec<String> {
    let root = &project.root;
    let mut files = Vec::new();
    if let Some(file) = written
        && (project.repo.is_none() || git::text(root, &["ls-files", "--", file]).is_none())
    {
        files.push(file.to_owned());
    }
    if project.repo.is_some() {
        let list_untracked = [&["ls-files", "-z", "--others", "--exclude-standard", "--"], folders].concat();
        files.extend(git::names(root, &list_untracked).unwrap_or_default());
        files.extend(git::modified(root, Some("HEAD"), folders).unwrap_or_default());
    }
    files
}

/// For each of `plans`, whether it has no tick although, up to `base`, later commits changed most of its files.
pub fn were_built(project: &Project, base: &str, plans: &[&Plan]) -> Vec<bool> {
    let files_by_plan: Vec<Vec<&str>> = plans.iter().map(|plan| files_of_unticked(plan)).collect();
    let mut paths = Vec::new();
    for (plan, files) in plans.iter().zip(&files_by_plan) {
        if !files.is_empty() {
            paths.push(plan.file.as_str());
            paths.extend(files);
        }
    }
    let ages = file_ages(project, base, &paths);
    plans.iter().zip(&files_by_plan).map(|(plan, files)| most_changed_after(plan, files, &ages)).collect()
}

/// The files inside the project that the tasks of `plan` name; none if any task is ticked.
fn files_of_unticked(plan: &Plan) -> Vec<&str> {
    if plan.tasks.iter().any(|task| task.is_done()) {
        return Vec::new();
    }
    let mut files: Vec<&str> = plan.tasks.iter().flat_map(|task| &task.files).map(String::as_str).collect();
    files.retain(|file| paths::joined(paths::ROOT, file).as_deref() == Some(file));
    files.sort_unstable();
    files.dedup();
    files
}

fn file_ages(project: &Project, base: &str, paths: &[&str]) -> HashMap<String, FileAge> {
    let mut ages = HashMap::new();
    if paths.is_empty() {
        return ages;
    }
    let paths = if paths.len() > MAX_NAMED_FILES { &["."] } else { paths };
    for (age, commit) in commits(project, base, paths).into_iter().enumerate() {
        for file in commit.files {
            let file_age = ages.entry(file).or_insert(FileAge { first_change: age, last_change: age });
            file_age.first_change = age;
        }
    }
    ages
}

/// Whether most of `files` changed after `plan` was first committed.
fn most_changed_after(plan: &Plan, files: &[&str], ages: &HashMap<String, FileAge>) -> bool {
    let Some(plan_age) = plan.tasks.first().and_then(|task| ages.get(&task.file)) else { return false };
    let changed_later =
        files.iter().filter_map(|file| ages.get(*file)).filter(|age| age.last_change < plan_age.first_change);
    changed_later.count() * 2 > files.len()
}

pub fn exists_in_commit(project: &Project, commit: &str, path: &str) -> bool {
    git::text(&project.root, &["rev-parse", "-q", "--verify", &format!("{commit}:./{path}")]).is_some()
}
