//! What git's history says of the plans: which ones a branch has worked on, and which were built long ago.

use std::collections::HashMap;

use super::config::Config;
use super::{Project, git, plan_places};
use crate::base::clock::NANOS_PER_SECOND;
use crate::base::stamp::Stamp;
use crate::plan::Plan;

const MAX_COMMITS: &str = "--max-count=5000";
const MAX_NAMED_FILES: usize = 1_500;

/// The commits of `range` that changed any of `paths`, newest first: the time of each, and its files.
fn commits(project: &Project, range: &str, paths: &[&str]) -> Vec<(i64, Vec<String>)> {
    let log = [
        "log",
        "--no-renames",
        "--name-only",
        "--relative",
        "--format=%x01%ct",
        "--no-show-signature",
        MAX_COMMITS,
        range,
        "--",
    ];
    let commit = |text: &str| {
        let mut lines = text.lines().filter(|line| !line.is_empty());
        Some((lines.next()?.parse().ok()?, lines.map(str::to_owned).collect()))
    };
    git::text(&project.root, &[&log, paths].concat()).unwrap_or_default().split('\x01').filter_map(commit).collect()
}

/// The features whose plans changed since `fork`, the latest first, each with a rank that those of one moment share.
/// `seen` is a file that a session wrote, which git may ignore.
pub fn touched(
    project: &Project,
    config: &Config,
    fork: Option<&str>,
    seen: Option<&str>,
) -> Vec<(String, (i64, i64))> {
    let (root, places) = (&project.root, plan_places::roots(config).chain(["specs"]).collect::<Vec<_>>());
    let is_untracked = |file: &&str| project.repo.is_none() || git::text(root, &["ls-files", "--", file]).is_none();
    let mut uncommitted = Vec::from_iter(seen.filter(is_untracked).map(str::to_owned));
    if project.repo.is_some() {
        let new =
            git::names(root, &[&["ls-files", "-z", "--others", "--exclude-standard", "--"], &places[..]].concat());
        uncommitted.extend(new.into_iter().chain(git::modified(root, Some("HEAD"), &places)).flatten());
    }
    let mut files: Vec<_> =
        uncommitted.into_iter().map(|file| ((Stamp::of_path(&root.join(&file)).modified, 0), file)).collect();
    let committed = fork.map(|fork| commits(project, &format!("{fork}..HEAD"), &places)).unwrap_or_default();
    for ((seconds, changed), age) in committed.into_iter().zip(1..) {
        files.extend(changed.into_iter().map(|file| ((seconds.saturating_mul(NANOS_PER_SECOND), -age), file)));
    }
    files.sort_by(|a, b| b.cmp(a));
    let mut found: Vec<(String, (i64, i64))> = Vec::new();
    for (rank, file) in files.iter().filter(|(_, file)| project.has(file)) {
        let owner = plan_places::owner(config, file).filter(|owner| found.iter().all(|(known, _)| known != owner));
        found.extend(owner.map(|owner| (owner.to_owned(), *rank)));
    }
    found
}

/// For each of `plans`, whether it has no tick although, up to `base`, later commits changed most of its files.
pub fn were_built(project: &Project, base: &str, plans: &[&Plan]) -> Vec<bool> {
    let named = |plan: &Plan| {
        let mut files: Vec<String> = plan.tasks.iter().flat_map(|task| task.files.clone()).collect();
        files.retain(|file| crate::base::paths::joined(".", file).as_ref() == Some(file));
        files.sort();
        files.dedup();
        if plan.tasks.iter().any(|task| task.done()) { Vec::new() } else { files }
    };
    let files: Vec<Vec<String>> = plans.iter().map(|plan| named(plan)).collect();
    let own = plans.iter().zip(&files).filter(|(_, files)| !files.is_empty());
    let paths: Vec<&str> =
        own.flat_map(|(plan, files)| [&plan.file].into_iter().chain(files)).map(String::as_str).collect();
    // For each file, how many commits ago it was last changed, and first.
    let mut ages: HashMap<String, (usize, usize)> = HashMap::new();
    let paths = if paths.len() > MAX_NAMED_FILES { vec!["."] } else { paths };
    let history = if paths.is_empty() { Vec::new() } else { commits(project, base, &paths) };
    for (age, (_, changed)) in history.into_iter().enumerate() {
        changed.into_iter().for_each(|file| ages.entry(file).or_insert((age, age)).1 = age);
    }
    let was_built = |(plan, files): (&&Plan, &Vec<String>)| {
        let written = plan.tasks.first().and_then(|task| ages.get(&task.file)).map_or(0, |(_, first)| *first);
        files.iter().filter(|file| ages.get(*file).is_some_and(|(last, _)| *last < written)).count() * 2 > files.len()
    };
    plans.iter().zip(&files).map(was_built).collect()
}

pub fn holds(project: &Project, commit: &str, path: &str) -> bool {
    git::text(&project.root, &["rev-parse", "-q", "--verify", &format!("{commit}:./{path}")]).is_some()
}
