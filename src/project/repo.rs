//! The git repository around a project. What an ordinary edit needs is read from its files, without running git.

use std::cell::{LazyCell, OnceCell};
use std::io::{Read, Seek, SeekFrom};
use std::path::{Path, PathBuf};

use super::git;
use super::settings::{self, Settings};
use crate::base::stamp::Stamp;
use crate::base::{paths, text};

pub const USUAL_BASES: [&str; 4] = ["main", "master", "develop", "trunk"];
const REFLOG_TAIL_BYTES: u64 = 16 << 10;
/// The folders in which git keeps the state of a rebase.
const REBASE_FOLDERS: [&str; 2] = ["rebase-merge", "rebase-apply"];
const CONFIG_VARIABLES: [&str; 4] =
    ["GIT_CONFIG_COUNT", "GIT_CONFIG_GLOBAL", "GIT_CONFIG_SYSTEM", "GIT_CONFIG_PARAMETERS"];

/// A checkout or a rename of a branch, from the reflog. Each end is a branch or a commit id.
struct HeadMove {
    from: String,
    to: String,
}

impl HeadMove {
    fn parse(reflog_line: &str) -> Option<Self> {
        let message = reflog_line.rsplit('\t').next()?;
        let ends = message
            .strip_prefix("checkout: moving from ")
            .or_else(|| message.strip_prefix("Branch: renamed refs/heads/"))?;
        let (from, to) = ends.split_once(" to ")?;
        Some(Self { from: from.to_owned(), to: to.trim_start_matches("refs/heads/").to_owned() })
    }
}

#[derive(Debug, Clone)]
pub struct Repo {
    pub top: PathBuf,
    git_dir: PathBuf,
    common_dir: OnceCell<PathBuf>,
    branch: OnceCell<Option<String>>,
    settings: OnceCell<Settings>,
}

impl Repo {
    pub fn around(folder: &Path) -> Option<Self> {
        folder.ancestors().filter(|top| is_top(top)).find_map(Self::at)
    }

    fn at(top: &Path) -> Option<Self> {
        let mut git_dir = top.join(".git");
        if !git_dir.is_dir() {
            let link = first_line(&git_dir)?;
            git_dir = paths::resolve_under(top, Path::new(link.strip_prefix("gitdir:")?.trim()));
        }
        Some(Self {
            top: top.to_owned(),
            git_dir,
            common_dir: OnceCell::new(),
            branch: OnceCell::new(),
            settings: OnceCell::new(),
        })
    }

    /// The folder that all worktrees of the repository share.
    pub fn common_dir(&self) -> PathBuf {
        let read = || match first_line(&self.git_dir.join("commondir")) {
            Some(path) => paths::resolve_under(&self.git_dir, Path::new(&path)),
            None => self.git_dir.clone(),
        };
        self.common_dir.get_or_init(read).clone()
    }

    /// For a linked worktree, the checkout that it was made from, or the bare repository if there is none.
    pub fn main_checkout(&self) -> Option<PathBuf> {
        if self.git_dir == self.top.join(".git") {
            return None;
        }
        let common = self.common_dir();
        if common == self.git_dir {
            return None;
        }
        match common.parent() {
            Some(checkout) if common.ends_with(".git") => Some(checkout.to_owned()),
            _ => Some(common),
        }
    }

    /// The file that changes whenever HEAD moves.
    pub fn head_log(&self) -> PathBuf {
        self.git_dir.join(if self.uses_reftable() { "reftable" } else { "logs/HEAD" })
    }

    /// The branch that is checked out or being rebased; `None` on a detached HEAD.
    pub fn branch(&self) -> Option<&str> {
        self.branch.get_or_init(|| self.read_branch()).as_deref()
    }

    fn read_branch(&self) -> Option<String> {
        let head = first_line(&self.git_dir.join("HEAD"))?;
        let checked_out = match head.strip_prefix("ref: ") {
            // With reftable, the file `HEAD` is only a placeholder.
            Some("refs/heads/.invalid") => git::text(&self.top, &["symbolic-ref", "-q", "HEAD"]),
            other => other.map(str::to_owned),
        };
        let full_name = checked_out.or_else(|| self.rebased_ref())?;
        full_name.strip_prefix("refs/heads/").map(str::to_owned)
    }

    fn rebased_ref(&self) -> Option<String> {
        REBASE_FOLDERS.iter().find_map(|folder| first_line(&self.git_dir.join(folder).join("head-name")))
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
        const PICK_REFS: [&str; 2] = ["CHERRY_PICK_HEAD", "REVERT_HEAD"];
        let exists = |name: &str| self.git_dir.join(name).exists();
        exists("MERGE_HEAD")
            || REBASE_FOLDERS.into_iter().any(exists)
            || PICK_REFS.into_iter().any(exists)
            || (self.uses_reftable() && PICK_REFS.iter().any(|name| self.commit(name).is_some()))
    }

    /// The branch that the user was on before first coming to `branch`.
    pub fn came_from(&self, branch: &str) -> Option<String> {
        let first_arrival = self.recent_moves().into_iter().find(|moved| moved.to == branch && moved.from != branch)?;
        Some(first_arrival.from)
    }

    /// The branch that the user was last on.
    pub fn detached_from(&self) -> Option<String> {
        self.recent_moves().into_iter().map(|moved| moved.from).rfind(|from| !is_commit_id(from))
    }

    /// Oldest first, as far as the end of the reflog shows.
    fn recent_moves(&self) -> Vec<HeadMove> {
        if self.uses_reftable() {
            let newest_first = git::text(&self.top, &["log", "-g", "-100", "--format=%gs", "HEAD"]).unwrap_or_default();
            return newest_first.lines().rev().filter_map(HeadMove::parse).collect();
        }
        let reflog = tail(&self.git_dir.join("logs/HEAD")).unwrap_or_default();
        reflog.lines().filter_map(HeadMove::parse).collect()
    }

    pub fn local_branches(&self) -> Vec<String> {
        let listed = git::text(&self.top, &["for-each-ref", "--format=%(refname:lstrip=2)", "refs/heads"]);
        listed.unwrap_or_default().lines().map(str::to_owned).collect()
    }

    pub fn commit(&self, revision: &str) -> Option<String> {
        git::text(&self.top, &["rev-parse", "-q", "--verify", "--end-of-options", &format!("{revision}^{{commit}}")])
    }

    /// The commit that is checked out. Git runs only if the branch is no loose ref.
    pub fn head(&self) -> Option<String> {
        let head = first_line(&self.git_dir.join("HEAD")).unwrap_or_default();
        if let Some(branch) = head.strip_prefix("ref: refs/heads/")
            && let Some(id) = first_line(&self.common_dir().join("refs/heads").join(branch))
            && is_commit_id(&id)
        {
            return Some(id);
        }
        self.commit("HEAD")
    }

    fn default_branch_of(&self, remote: &str) -> Option<String> {
        let folder = format!("refs/remotes/{remote}/");
        let head = format!("{folder}HEAD");
        let target = if self.uses_reftable() {
            git::text(&self.top, &["symbolic-ref", "-q", &head])?
        } else {
            first_line(&self.common_dir().join(head))?
        };
        target.trim_start_matches("ref: ").strip_prefix(&folder).map(str::to_owned)
    }

    /// Whether `branch` is the base branch. Git runs only when that is in real doubt.
    pub fn is_base(&self, branch: &str, configured: Option<&str>) -> bool {
        match configured.map(str::to_owned).or_else(|| self.default_branch_of("origin")) {
            Some(base) => base == branch,
            None if !USUAL_BASES.contains(&branch) => false,
            None => self.nearest_usual_base().is_none_or(|base| base == branch),
        }
    }

    pub fn base_branch(&self, configured: Option<&str>) -> Option<String> {
        configured.map(str::to_owned).or_else(|| self.default_branch_of("origin")).or_else(|| self.nearest_usual_base())
    }

    fn nearest_usual_base(&self) -> Option<String> {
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
        let mut refs = vec![format!("refs/heads/{branch}"), format!("refs/remotes/origin/{branch}")];
        if self.uses_reftable() {
            refs.retain(|name| self.commit(name).is_some());
            return refs;
        }
        let common = self.common_dir();
        let packed_refs = LazyCell::new(|| std::fs::read_to_string(common.join("packed-refs")).unwrap_or_default());
        refs.retain(|name| common.join(name).is_file() || packed_refs.contains(&format!(" {name}\n")));
        refs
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
        self.run_with_refs(&["rev-list", "--count", "HEAD", "--not"], &self.shipped_refs(base))?.parse().ok()
    }

    /// The commit at which HEAD left what `base` has shipped. On a base that has no remote there is none.
    pub fn fork_point(&self, base: &str) -> Option<String> {
        let mut refs = self.shipped_refs(base);
        if let Some(branch) = self.branch() {
            refs.retain(|name| name.strip_prefix("refs/heads/") != Some(branch));
        }
        self.run_with_refs(&["merge-base", "HEAD"], &refs)
    }

    /// What git prints for `command` followed by `refs`; `None` if there are no refs.
    fn run_with_refs(&self, command: &[&str], refs: &[String]) -> Option<String> {
        if refs.is_empty() {
            return None;
        }
        let mut args = command.to_vec();
        args.extend(refs.iter().map(String::as_str));
        git::text(&self.top, &args)
    }

    pub fn is_shallow(&self) -> bool {
        self.common_dir().join("shallow").exists()
    }

    pub fn settings(&self) -> &Settings {
        self.settings.get_or_init(|| Settings::of(&self.top, &[]))
    }

    /// Whether any setting can have one of the lower-case `words` in it. If not, git need not be asked.
    pub fn may_set(&self, words: &[&str]) -> bool {
        // Outside Linux the system's file is wherever git was installed.
        if !cfg!(target_os = "linux") || CONFIG_VARIABLES.iter().any(|name| std::env::var_os(name).is_some()) {
            return true;
        }
        let others = [self.common_dir().join("config"), self.git_dir.join("config.worktree"), "/etc/gitconfig".into()];
        for file in settings::user_files().chain(others) {
            let Ok(Some(source)) = text::read(&file) else { continue };
            let source = source.to_lowercase();
            if source.contains("include") || words.iter().any(|word| source.contains(word)) {
                return true;
            }
        }
        false
    }

    /// The branches that hold shipped work: each remote's default, and the usual ones.
    pub fn shared_branches(&self) -> Vec<String> {
        let mut branches: Vec<String> =
            self.remotes().iter().filter_map(|remote| self.default_branch_of(remote)).collect();
        branches.extend(USUAL_BASES.map(str::to_owned));
        branches
    }

    fn remotes(&self) -> Vec<String> {
        if self.uses_reftable() {
            return git::text(&self.top, &["remote"]).unwrap_or_default().lines().map(str::to_owned).collect();
        }
        let folders = paths::children(&self.common_dir().join("refs/remotes"));
        folders.iter().map(|folder| paths::file_name(folder).to_owned()).collect()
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
    let mut file = std::fs::File::open(path).ok()?;
    let start = file.metadata().ok()?.len().saturating_sub(REFLOG_TAIL_BYTES);
    file.seek(SeekFrom::Start(start)).ok()?;
    let mut bytes = Vec::new();
    file.read_to_end(&mut bytes).ok()?;
    Some(String::from_utf8_lossy(&bytes).into_owned())
}
