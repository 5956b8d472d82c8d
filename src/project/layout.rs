//! What a path is to the gates: source, a plan, a record or none of their business.

use std::path::Path;

use super::config::Config;
use super::{CONFIG_FILE, LOCAL_FOLDER, file_kind};
use crate::base::paths;

pub const REVIEW_RECORD: &str = ".review-gate.md";
pub const CHECKPOINT: &str = ".claude-checkpoint.md";
pub const PLAN_RECORD: &str = ".plan-gate.md";
pub const STATE_FILE: &str = "state.yaml";
/// Where a project overrides the checklists. They set the question of a review, so they count as configuration.
pub const CHECKLISTS: &str = ".dev/checklists";
pub const PLAN_FILES: [&str; 3] = ["spec.md", "plan.md", "tasks.md"];

const PLAN_FOLDERS: [&str; 12] = [
    ".superpowers",
    "_bmad-output",
    "design/spec",
    "design/tasks",
    "design/state",
    ".specify",
    ".kiro",
    "openspec",
    ".planning",
    ".dev",
    "docs/plans",
    "docs/superpowers/plans",
];
const RECORDS: [&str; 4] = [REVIEW_RECORD, CHECKPOINT, "design/state/plan-check.md", "design/state/progress.md"];
const NOT_SOURCE: [&str; 4] = [".git", ".claude", ".active-spec", ".design-state.yaml"];
/// Tools leave these behind, and they are nobody's work even where no `.gitignore` says so.
const CACHES: [&str; 8] = [
    "__pycache__",
    ".pytest_cache",
    ".mypy_cache",
    ".ruff_cache",
    ".hypothesis",
    "node_modules",
    ".coverage",
    ".DS_Store",
];

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Role {
    Source,
    /// Source only for a feature that delivers documents.
    Markdown,
    Plan,
    /// Written by phasegate alone.
    Record,
    /// A feature's `state.yaml`: the user's, but for its two gates.
    State,
    Config,
    Other,
}

/// The role of the project-relative `path`, leaving aside whether git ignores it.
pub fn role(root: &Path, config: &Config, path: &str) -> Role {
    let (folder, name) = path.rsplit_once('/').unwrap_or(("", path));
    let is_plan = || {
        PLAN_FOLDERS.into_iter().chain(config.plans.iter().map(String::as_str)).any(|plans| is_under(path, plans))
            || is_in_spec_folder(root, path)
    };
    if is_under(path, LOCAL_FOLDER)
        || name.eq_ignore_ascii_case(PLAN_RECORD)
        || RECORDS.iter().any(|record| path.eq_ignore_ascii_case(record))
    {
        Role::Record
    } else if path.eq_ignore_ascii_case(CONFIG_FILE) || is_under(path, CHECKLISTS) {
        Role::Config
    } else if NOT_SOURCE.iter().any(|other| is_under(path, other))
        || name.starts_with(paths::DRAFT_PREFIX)
        || path.split('/').any(|part| CACHES.contains(&part) || part.ends_with(".egg-info"))
    {
        Role::Other
    } else if name.eq_ignore_ascii_case(STATE_FILE)
        && (is_plan() || (!folder.is_empty() && holds_plan(&root.join(folder))))
    {
        Role::State
    } else if is_plan() {
        Role::Plan
    } else if paths::is_markdown(
        name.rsplit_once('.')
            .filter(|_| paths::has_extension(name, &["tmp", "bak", "new", "orig"]))
            .map_or(name, |(original, _)| original),
    ) && !config.source.matches(path)
    {
        Role::Markdown
    } else {
        Role::Source
    }
}

/// Whether every file right in `folder` that has a [plain name](is_plain_name) is source. It spares a scan most calls of [`role`].
pub fn holds_plain_source(root: &Path, config: &Config, folder: &str) -> bool {
    !folder.is_empty() && role(root, config, &format!("{folder}/a.a")) == Role::Source
}

pub fn is_plain_name(name: &str) -> bool {
    let extension = memchr::memrchr(b'.', name.as_bytes()).map(|at| &name[at + 1..]);
    let says_more = |own: &str| matches!(own, "md" | "markdown" | "yaml" | "tmp" | "bak" | "new" | "orig" | "egg-info");
    !name.starts_with('.')
        && extension.is_some_and(|own| !says_more(own) && !own.bytes().any(|byte| byte.is_ascii_uppercase()))
}

/// Whether the source `path` needs no plan: an ignore file, a licence, documentation or another tool's state. A folder
/// ends in a slash.
pub fn is_housekeeping(path: &str) -> bool {
    const OF_CI: &str = ".github .gitlab .gitea .forgejo .circleci .buildkite .woodpecker .azure-pipelines .azuredevops \
                         .teamcity .tekton .semaphore .drone .ci";
    let (folders, name) = path.rsplit_once('/').unwrap_or(("", path));
    let is_licence = ["LICENSE", "LICENCE", "COPYING", "NOTICE", "UNLICENSE"]
        .iter()
        .any(|own| name.split(['.', '-']).next().is_some_and(|stem| stem.eq_ignore_ascii_case(own)));
    let hidden = folders.split('/').find(|folder| folder.starts_with('.'));
    (name.starts_with('.') && name.ends_with("ignore"))
        || (is_licence && (name.starts_with(char::is_uppercase) || folders.is_empty()) && !file_kind::is_code(name))
        || is_under(folders, "docs")
        || hidden.is_some_and(|folder| !OF_CI.split_whitespace().any(|own| own == folder))
}

/// Whether `path` is `folder` or lies in it, in any letter case.
pub fn is_under(path: &str, folder: &str) -> bool {
    path.split_at_checked(folder.len())
        .is_some_and(|(head, rest)| (rest.is_empty() || rest.starts_with('/')) && head.eq_ignore_ascii_case(folder))
}

pub fn holds_plan(folder: &Path) -> bool {
    PLAN_FILES.iter().any(|name| folder.join(name).exists())
        || paths::children(folder).iter().any(|child| is_plan_file(paths::file_name(child)))
}

fn is_plan_file(name: &str) -> bool {
    PLAN_FILES.iter().any(|own| name.eq_ignore_ascii_case(own))
}

fn is_in_spec_folder(root: &Path, path: &str) -> bool {
    if !is_under(path, "specs") {
        return false;
    }
    let mut folders = Path::new(path).ancestors().take_while(|folder| folder.components().count() > 1);
    // A numbered folder is a feature's from the start, before its first document is written.
    let is_numbered = path
        .split('/')
        .nth(1)
        .is_some_and(|name| name.bytes().take_while(u8::is_ascii_digit).count() >= 3 && !name.contains('.'));
    is_numbered
        || is_plan_file(paths::file_name(Path::new(path)))
        || folders.any(|folder| holds_plan(&root.join(folder)))
}

/// Whether a small `folder` holds only plans and Markdown.
pub fn holds_no_source(root: &Path, config: &Config, folder: &Path) -> bool {
    const MAX_ENTRIES: usize = 500;
    let mut pending = vec![folder.to_owned()];
    for _ in 0..MAX_ENTRIES {
        match pending.pop() {
            None => return true,
            Some(path) if path.is_dir() && !path.is_symlink() => pending.extend(paths::children(&path)),
            Some(path) if matches!(role(root, config, &paths::relative(root, &path)), Role::Markdown | Role::Plan) => {}
            Some(_) => break,
        }
    }
    false
}

/// Whether `path` looks like something that a test run or a build writes. Lockfiles are among those.
pub fn is_by_product(path: &str) -> bool {
    file_kind::is_named_as_output(path) || file_kind::FileKind::of(path) == file_kind::FileKind::Lockfile
}
