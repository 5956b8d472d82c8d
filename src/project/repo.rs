//! The git repository around a project. What an ordinary edit needs is read from its files, without running git.

use std::cell::OnceCell;
use std::io::{Read, Seek, SeekFrom};
use std::path::{Path, PathBuf};

use super::git;
use super::settings::Settings;
use crate::base::stamp::Stamp;
use crate::base::{paths, text};

pub const USUAL_BASES: [&str; 4] = ["main", "master", "develop", "trunk"];
const REFLOG_TAIL_BYTES: u64 = 16 << 10;

#[derive(Debug, Clone)]
pub struct Repo {
    pub top: PathBuf,
    git_dir: PathBuf,
    branch: OnceCell<Option<String>>,
    settings: OnceCell<Settings>,
}

impl Repo {
    pub fn around(folder: &Path) -> Option<Self> {
        folder.ancestors().filter(|top| is_top(top)).find_map(|top| {
            let marker = top.join(".git");
            let git_dir = if marker.is_dir() {
                marker
            } else {
                paths::resolve_under(top, Path::new(first_line(&marker)?.strip_prefix("gitdir:")?.trim()))
            };
            Some(Self { top: top.to_owned(), git_dir, branch: OnceCell::new(), settings: OnceCell::new() })
        })
    }

    /// The folder that all worktrees of the repository share.
    pub fn common_dir(&self) -> PathBuf {
        let named = first_line(&self.git_dir.join("commondir"));
        named.map_or_else(|| self.git_dir.clone(), |name| paths::resolve_under(&self.git_dir, Path::new(&name)))
    }

    /// For a linked worktree, the checkout that it was made from. A bare repository stands in for its own.
    pub fn main_checkout(&self) -> Option<PathBuf> {
        let common = (self.git_dir != self.top.join(".git"))
            .then(|| self.common_dir())
            .filter(|common| *common != self.git_dir)?;
        Some(common.parent().filter(|_| common.ends_with(".git")).map_or(common.clone(), Path::to_owned))
    }

    /// The file that changes whenever HEAD moves.
    pub fn head_log(&self) -> PathBuf {
        self.git_dir.join(if self.uses_reftable() { "reftable" } else { "logs/HEAD" })
    }

    /// The branch that is checked out or being rebased; `None` on a detached HEAD.
    pub fn branch(&self) -> Option<&str> {
        let read = || {
            let name = match first_line(&self.git_dir.join("HEAD"))?.strip_prefix("ref: ") {
                Some("refs/heads/.invalid") => git::text(&self.top, &["symbolic-ref", "-q", "HEAD"]),
                other => other.map(str::to_owned),
            };
            let rebased = || {
                ["rebase-merge", "rebase-apply"]
                    .iter()
                    .find_map(|state| first_line(&self.git_dir.join(state).join("head-name")))
            };
            name.or_else(rebased)?.strip_prefix("refs/heads/").map(str::to_owned)
        };
        self.branch.get_or_init(read).as_deref()
    }

    fn uses_reftable(&self) -> bool {
        self.git_dir.join("reftable").is_dir()
    }

    /// When the branch was checked out, in nanoseconds since 1970.
    pub fn checked_out_at(&self) -> i64 {
        if !self.uses_reftable() {
            return Stamp::of_path(&self.git_dir.join("HEAD")).modified;
        }
        let entry = git::text(
            &self.top,
            &["log", "-g", "-1", "--grep-reflog=^checkout:", "--date=unix", "--format=%gd", "HEAD"],
        );
        let seconds =
            entry.and_then(|entry| entry.trim_start_matches("HEAD@{").trim_end_matches('}').parse::<i64>().ok());
        seconds.unwrap_or_default().saturating_mul(crate::base::clock::NANOS_PER_SECOND)
    }

    /// Whether a merge, rebase, cherry-pick or revert waits to be concluded.
    pub fn is_mid_merge(&self) -> bool {
        const PICKS: [&str; 2] = ["CHERRY_PICK_HEAD", "REVERT_HEAD"];
        ["MERGE_HEAD", "rebase-merge", "rebase-apply"].iter().chain(&PICKS).any(|name| self.git_dir.join(name).exists())
            || (self.uses_reftable() && PICKS.iter().any(|name| self.commit(name).is_some()))
    }

    /// The branch that the user was on before first coming to `branch`.
    pub fn came_from(&self, branch: &str) -> Option<String> {
        self.recent_moves().into_iter().find(|(from, to)| to == branch && from != branch).map(|(from, _)| from)
    }

    /// The branch that the user was last on.
    pub fn detached_from(&self) -> Option<String> {
        self.recent_moves().into_iter().map(|(from, _)| from).rfind(|from| !is_commit_id(from))
    }

    /// From where to where HEAD was moved, oldest first, as far as the end of the reflog shows.
    fn recent_moves(&self) -> Vec<(String, String)> {
        let log = if self.uses_reftable() {
            git::text(&self.top, &["log", "-g", "-100", "--format=%gs", "HEAD"])
                .map(|log| log.lines().rev().collect::<Vec<_>>().join("\n"))
        } else {
            tail(&self.git_dir.join("logs/HEAD"))
        };
        let moved = |line: &str| {
            let message = line.rsplit('\t').next()?;
            let ends = message
                .strip_prefix("checkout: moving from ")
                .or_else(|| message.strip_prefix("Branch: renamed refs/heads/"))?;
            ends.split_once(" to ").map(|(from, to)| (from.to_owned(), to.trim_start_matches("refs/heads/").to_owned()))
        };
        log.unwrap_or_default().lines().filter_map(moved).collect()
    }

    pub fn local_branches(&self) -> Vec<String> {
        let listed = git::text(&self.top, &["for-each-ref", "--format=%(refname:lstrip=2)", "refs/heads"]);
        listed.unwrap_or_default().lines().map(str::to_owned).collect()
    }

    pub fn commit(&self, revision: &str) -> Option<String> {
        git::text(&self.top, &["rev-parse", "-q", "--verify", "--end-of-options", &format!("{revision}^{{commit}}")])
    }

    /// The commit that is checked out. A branch that has a file of its own spares a run of git.
    pub fn head(&self) -> Option<String> {
        let target = first_line(&self.git_dir.join("HEAD")).unwrap_or_default();
        let own = target
            .strip_prefix("ref: refs/heads/")
            .and_then(|name| first_line(&self.common_dir().join("refs/heads").join(name)));
        own.filter(|id| is_commit_id(id)).or_else(|| self.commit("HEAD"))
    }

    fn default_of(&self, remote: &str) -> Option<String> {
        let (folder, head) = (format!("refs/remotes/{remote}/"), format!("refs/remotes/{remote}/HEAD"));
        let target = if self.uses_reftable() {
            git::text(&self.top, &["symbolic-ref", "-q", &head])?
        } else {
            first_line(&self.common_dir().join(head))?
        };
        target.trim_start_matches("ref: ").strip_prefix(&folder).map(str::to_owned)
    }

    /// Whether `branch` is the base branch. Git runs only when that is in real doubt.
    pub fn is_base(&self, branch: &str, configured: Option<&str>) -> bool {
        match configured.map(str::to_owned).or_else(|| self.default_of("origin")) {
            Some(base) => base == branch,
            None if !USUAL_BASES.contains(&branch) => false,
            None => self.forked_from().is_none_or(|base| base == branch),
        }
    }

    pub fn base_branch(&self, configured: Option<&str>) -> Option<String> {
        configured.map(str::to_owned).or_else(|| self.default_of("origin")).or_else(|| self.forked_from())
    }

    fn forked_from(&self) -> Option<String> {
        if let Some(branch) = self.branch().filter(|branch| USUAL_BASES.contains(branch)) {
            return Some(branch.to_owned());
        }
        let present: Vec<&str> = USUAL_BASES.into_iter().filter(|base| !self.refs_of(base).is_empty()).collect();
        if present.len() < 2 {
            return present.first().map(|base| base.to_string());
        }
        present.into_iter().min_by_key(|base| self.commits_since(base).unwrap_or(usize::MAX)).map(str::to_owned)
    }

    /// The local and the `origin` ref of `branch`, those that exist.
    fn refs_of(&self, branch: &str) -> Vec<String> {
        let common = self.common_dir();
        let packed = OnceCell::new();
        let exists = |name: &String| {
            if self.uses_reftable() {
                return self.commit(name).is_some();
            }
            let packed =
                || packed.get_or_init(|| std::fs::read_to_string(common.join("packed-refs")).unwrap_or_default());
            common.join(name).is_file() || packed().contains(&format!(" {name}\n"))
        };
        [format!("refs/heads/{branch}"), format!("refs/remotes/origin/{branch}")].into_iter().filter(exists).collect()
    }

    /// The refs that hold work which is shipped already. On the base branch itself that is only the remote's.
    fn shipped_refs(&self, base: &str) -> Vec<String> {
        let mut refs = self.refs_of(base);
        if self.branch() == Some(base) && refs.len() > 1 {
            refs.remove(0);
        }
        refs
    }

    pub fn commits_since(&self, base: &str) -> Option<usize> {
        let refs = self.shipped_refs(base);
        let args: Vec<&str> =
            ["rev-list", "--count", "HEAD", "--not"].into_iter().chain(refs.iter().map(String::as_str)).collect();
        git::text(&self.top, &args).filter(|_| !refs.is_empty())?.parse().ok()
    }

    /// The commit at which HEAD left what `base` has shipped. On a base that has no remote there is none.
    pub fn fork_point(&self, base: &str) -> Option<String> {
        let mut refs = self.shipped_refs(base);
        refs.retain(|name| self.branch().is_none() || self.branch() != name.strip_prefix("refs/heads/"));
        let args: Vec<&str> = ["merge-base", "HEAD"].into_iter().chain(refs.iter().map(String::as_str)).collect();
        (!refs.is_empty()).then(|| git::text(&self.top, &args)).flatten()
    }

    pub fn is_shallow(&self) -> bool {
        self.common_dir().join("shallow").exists()
    }

    pub fn settings(&self) -> &Settings {
        self.settings.get_or_init(|| Settings::of(&self.top, &[]))
    }

    /// Whether any setting can have one of the lower-case `words` in it. If not, git need not be asked.
    pub fn may_set(&self, words: &[&str]) -> bool {
        let user = [
            std::env::home_dir().map(|home| home.join(".gitconfig")),
            paths::config_home().map(|home| home.join("git/config")),
        ];
        let others = [self.common_dir().join("config"), self.git_dir.join("config.worktree"), "/etc/gitconfig".into()];
        let mentions = |text: String| words.iter().chain(&["include"]).any(|word| text.contains(word));
        // Elsewhere the system's file is wherever git was installed.
        !cfg!(target_os = "linux")
            || ["COUNT", "GLOBAL", "SYSTEM", "PARAMETERS"]
                .iter()
                .any(|name| std::env::var_os(format!("GIT_CONFIG_{name}")).is_some())
            || user
                .into_iter()
                .flatten()
                .chain(others)
                .filter_map(|file| text::read(&file).ok()?)
                .map(|text| text.to_lowercase())
                .any(mentions)
    }

    /// The branches that hold shipped work: each remote's default, and the usual ones.
    pub fn shared_branches(&self) -> Vec<String> {
        let remotes: Vec<String> = if self.uses_reftable() {
            git::text(&self.top, &["remote"]).unwrap_or_default().lines().map(str::to_owned).collect()
        } else {
            paths::children(&self.common_dir().join("refs/remotes"))
                .iter()
                .map(|own| paths::file_name(own).into())
                .collect()
        };
        remotes.iter().filter_map(|remote| self.default_of(remote)).chain(USUAL_BASES.map(str::to_owned)).collect()
    }
}

/// Whether `folder` is the top of a work tree. Sandboxes leave an empty `.git` behind, which git too takes for nothing.
pub fn is_top(folder: &Path) -> bool {
    let marker = folder.join(".git");
    marker.metadata().is_ok_and(|found| if found.is_dir() { marker.join("HEAD").exists() } else { found.len() > 0 })
}

pub fn is_commit_id(name: &str) -> bool {
    name.len() >= 40 && name.bytes().all(|byte| byte.is_ascii_hexdigit())
}

fn first_line(path: &Path) -> Option<String> {
    Some(text::read(path).ok()??.lines().next()?.trim().to_owned())
}

fn tail(path: &Path) -> Option<String> {
    let (mut file, mut bytes) = (std::fs::File::open(path).ok()?, Vec::new());
    file.seek(SeekFrom::Start(file.metadata().ok()?.len().saturating_sub(REFLOG_TAIL_BYTES))).ok()?;
    file.read_to_end(&mut bytes).ok()?;
    Some(String::from_utf8_lossy(&bytes).into_owned())
}
