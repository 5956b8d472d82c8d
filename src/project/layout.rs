//! What a path is to the gates: source, a plan, a record or none of their business.

use std::path::Path;

use super::config::Config;
use super::{CONFIG_FILE, LOCAL_FOLDER, file_kind};
use crate::base::paths;
use crate::client::Client;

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
const NOT_SOURCE: [&str; 3] = [".git", ".active-spec", ".design-state.yaml"];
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
/// Editors and tools add one of these to the name of a copy.
const BACKUP_EXTENSIONS: [&str; 4] = ["tmp", "bak", "new", "orig"];
const LICENCE_NAMES: [&str; 5] = ["LICENSE", "LICENCE", "COPYING", "NOTICE", "UNLICENSE"];
const CI_FOLDERS: [&str; 14] = [
    ".github",
    ".gitlab",
    ".gitea",
    ".forgejo",
    ".circleci",
    ".buildkite",
    ".woodpecker",
    ".azure-pipelines",
    ".azuredevops",
    ".teamcity",
    ".tekton",
    ".semaphore",
    ".drone",
    ".ci",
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
    if is_record(path, name) {
        return Role::Record;
    }
    if path.eq_ignore_ascii_case(CONFIG_FILE) || is_under(path, CHECKLISTS) {
        return Role::Config;
    }
    if is_tool_state(path, name) {
        return Role::Other;
    }
    let is_plan = is_in_plan_folder(config, path) || is_in_spec_folder(root, path);
    if name.eq_ignore_ascii_case(STATE_FILE) && (is_plan || (!folder.is_empty() && holds_plan(&root.join(folder)))) {
        Role::State
    } else if is_plan {
        Role::Plan
    } else if paths::is_markdown(without_backup_extension(name))
        && !config.source.matches(path)
        && !file_kind::is_markdown_for_tests(path)
    {
        Role::Markdown
    } else {
        Role::Source
    }
}

fn is_record(path: &str, name: &str) -> bool {
    is_under(path, LOCAL_FOLDER)
        || name.eq_ignore_ascii_case(PLAN_RECORD)
        || RECORDS.iter().any(|record| path.eq_ignore_ascii_case(record))
}

/// Whether git, the client or another tool keeps `path` for itself.
fn is_tool_state(path: &str, name: &str) -> bool {
    NOT_SOURCE.iter().any(|other| is_under(path, other))
        || is_under(path, Client::default().folder_name())
        || name.starts_with(paths::DRAFT_PREFIX)
        || path.split('/').any(|part| CACHES.contains(&part) || part.ends_with(".egg-info"))
}

fn is_in_plan_folder(config: &Config, path: &str) -> bool {
    PLAN_FOLDERS.iter().any(|folder| is_under(path, folder)) || config.plans.iter().any(|folder| is_under(path, folder))
}

fn without_backup_extension(name: &str) -> &str {
    match name.rsplit_once('.') {
        Some((original, _)) if paths::has_extension(name, &BACKUP_EXTENSIONS) => original,
        _ => name,
    }
}

/// Whether every file right in `folder` that has a [plain name](is_plain_name) is source.
/// It spares a scan most calls of [`role`].
pub fn holds_plain_source(root: &Path, config: &Config, folder: &str) -> bool {
    !folder.is_empty() && role(root, config, &format!("{folder}/a.a")) == Role::Source
}

/// Whether the file `name` has no bearing on its [`role`], so that its folder alone decides.
pub fn is_plain_name(name: &str) -> bool {
    let Some(dot) = memchr::memrchr(b'.', name.as_bytes()) else { return false };
    let extension = &name[dot + 1..];
    let affects_role =
        matches!(extension, "md" | "markdown" | "yaml" | "egg-info") || BACKUP_EXTENSIONS.contains(&extension);
    !name.starts_with('.') && !affects_role && !extension.bytes().any(|byte| byte.is_ascii_uppercase())
}

/// Whether the source `path` needs no plan: an ignore file, a licence, documentation or another tool's state. A folder
/// ends in a slash.
pub fn is_housekeeping(path: &str) -> bool {
    let (folders, name) = path.rsplit_once('/').unwrap_or(("", path));
    let is_ignore_file = name.starts_with('.') && name.ends_with("ignore");
    let hidden_folder = folders.split('/').find(|folder| folder.starts_with('.'));
    is_ignore_file
        || is_licence(folders, name)
        || is_under(folders, "docs")
        || hidden_folder.is_some_and(|folder| !CI_FOLDERS.contains(&folder))
}

fn is_licence(folder: &str, name: &str) -> bool {
    let stem = name.split(['.', '-']).next().unwrap_or_default();
    LICENCE_NAMES.iter().any(|licence| stem.eq_ignore_ascii_case(licence))
        && (name.starts_with(char::is_uppercase) || folder.is_empty())
        && !file_kind::is_code(name)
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

pub(super) fn is_plan_file(name: &str) -> bool {
    PLAN_FILES.iter().any(|plan_file| name.eq_ignore_ascii_case(plan_file))
}

fn is_in_spec_folder(root: &Path, path: &str) -> bool {
    if !is_under(path, "specs") {
        return false;
    }
    let mut folders = Path::new(path).ancestors().take_while(|folder| folder.components().count() > 1);
    // A numbered folder is a feature's from the start, before its first document is written.
    let feature = path.split('/').nth(1).unwrap_or_default();
    let is_numbered = feature.bytes().take_while(u8::is_ascii_digit).count() >= 3 && !feature.contains('.');
    is_numbered
        || is_plan_file(paths::file_name(Path::new(path)))
        || folders.any(|folder| holds_plan(&root.join(folder)))
}

/// Whether a small `folder` holds only plans and Markdown.
pub fn holds_no_source(root: &Path, config: &Config, folder: &Path) -> bool {
    const MAX_ENTRIES: usize = 500;
    let mut pending = vec![folder.to_owned()];
    for _ in 0..MAX_ENTRIES {
        let Some(path) = pending.pop() else { return true };
        if path.is_dir() && !path.is_symlink() {
            pending.extend(paths::children(&path));
        } else if !matches!(role(root, config, &paths::relative(root, &path)), Role::Markdown | Role::Plan) {
            return false;
        }
    }
    false
}
