//! The files of a project that git does not ignore. Some may be gone.

use std::path::{Path, PathBuf};

use super::ignore::Rules;
use super::repo::{self, Repo};
use super::{Project, git};
use crate::base::{Error, Result, both, paths};

const MAX_FILES: usize = 1_000_000;

/// The names are never freed: a process takes only a few listings, and is spared a copy of each name.
pub type Files<'a> = &'a [&'static Path];
/// What it makes of some names, and those of them that are folders. Git names a repository inside its own so.
type Visit<'a, T> = &'a (dyn Fn(Files) -> (Vec<T>, Vec<&'static Path>) + Sync);

/// From the project's root.
pub fn all(project: &Project) -> Result<Vec<String>> {
    // A look at every file would double the time. A repository has no extension as a rule, or is a listed submodule.
    let listed = project.read(".gitmodules").ok().flatten().unwrap_or_default();
    let root = &project.root;
    let may_be_folder = |name: &str| !name.contains('.') || listed.contains(name);
    let is_folder = |path: &&Path| may_be_folder(paths::file_name(path)) && root.join(path).is_dir();
    map(project, &|files| {
        let (folders, files): (Vec<&Path>, Vec<&Path>) = files.iter().copied().partition(is_folder);
        (files.iter().map(|file| paths::relative("".as_ref(), file)).collect(), folders)
    })
}

/// What `visit` makes of the files. It gets the tracked ones while git is still looking for new ones.
pub fn map<T: Send>(project: &Project, visit: Visit<T>) -> Result<Vec<T>> {
    let root = &project.root;
    if project.repo.is_some() && which::which("git").is_ok() {
        return with_git(root, Path::new(""), visit);
    }
    let mut files = Vec::new();
    by_walking(root, root, &mut Rules::default(), &mut files);
    Ok(visit(within_limit(root, &files.into_iter().map(kept).collect::<Vec<_>>())?).0)
}

fn within_limit<'a>(root: &Path, files: Files<'a>) -> Result<Files<'a>> {
    let too_many = || Error::in_file(root, format!("holds more than the limit of {MAX_FILES} source files"));
    (files.len() <= MAX_FILES).then_some(files).ok_or_else(too_many)
}

/// Visits the files under `root/prefix`, those of submodules too.
fn with_git<T: Send>(root: &Path, prefix: &Path, visit: Visit<T>) -> Result<Vec<T>> {
    let part = |options: &[&str]| {
        let listing = &*git::bytes(&root.join(prefix), &[&["ls-files", "-z"], options].concat())?.leak();
        let mut start = 0;
        let names =
            memchr::memchr_iter(0, listing).map(|end| as_path(&listing[std::mem::replace(&mut start, end + 1)..end]));
        let files: Vec<_> =
            names.map(|name| if prefix.as_os_str().is_empty() { name } else { kept(prefix.join(name)) }).collect();
        let (mut found, folders) = visit(within_limit(root, &files)?);
        for path in folders.iter().filter(|path| is_part(root, path)) {
            found.extend(with_git(root, path, visit)?);
        }
        Ok::<_, Error>(found)
    };
    let (tracked, new) = both(|| part(&[]), || part(&["--others", "--exclude-standard"]));
    let mut all = tracked?;
    all.extend(new?);
    Ok(all)
}

fn kept(path: PathBuf) -> &'static Path {
    Box::leak(path.into_boxed_path())
}

fn as_path(name: &'static [u8]) -> &'static Path {
    let name = name.strip_suffix(b"/").unwrap_or(name);
    #[cfg(unix)]
    let path = Path::new(<std::ffi::OsStr as std::os::unix::ffi::OsStrExt>::from_bytes(name));
    #[cfg(not(unix))]
    let path = kept(String::from_utf8_lossy(name).into_owned().into());
    path
}

/// Whether the repository at `path` is checked out, and is no worktree.
fn is_part(root: &Path, path: &Path) -> bool {
    let full = root.join(path);
    !full.is_symlink()
        && repo::is_top(&full)
        && Repo::around(&full).is_some_and(|inner| inner.main_checkout().is_none())
        && !path.starts_with(".claude")
}

fn by_walking(root: &Path, folder: &Path, rules: &mut Rules, files: &mut Vec<PathBuf>) {
    const NEVER_SOURCE: [&str; 4] = [".git", ".phasegate", "node_modules", ".venv"];
    rules.enter(folder);
    for child in std::fs::read_dir(folder).into_iter().flatten().flatten() {
        let (path, is_folder) = (child.path(), child.file_type().is_ok_and(|kind| kind.is_dir()));
        if files.len() > MAX_FILES || NEVER_SOURCE.contains(&paths::file_name(&path)) || rules.ignores(&path, is_folder)
        {
            continue;
        }
        if !is_folder {
            files.extend(path.strip_prefix(root).map(Path::to_owned));
        } else if !path.join("CACHEDIR.TAG").exists() {
            by_walking(root, &path, rules, files);
        }
    }
    rules.leave();
}
