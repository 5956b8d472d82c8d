//! The files of a project that git does not ignore. Some may be gone.

use std::path::{Path, PathBuf};

use super::ignore::IgnoreRules;
use super::repo::{self, Repo};
use super::{Project, git};
use crate::base::{Error, Result, in_parallel, paths};
use crate::client::Client;

const MAX_FILES: usize = 1_000_000;
/// Skipped when there is no git to ask.
const NEVER_SOURCE: [&str; 4] = [".git", ".phasegate", "node_modules", ".venv"];

/// The names are never freed: a process takes only a few listings, and is spared a copy of each name.
pub type Files<'a> = &'a [&'static Path];
/// Takes a batch of names. Returns its results for the files, and the names that turned out to be folders: git lists a
/// submodule or a nested repository as one name.
type Visit<'a, T> = &'a (dyn Fn(Files) -> (Vec<T>, Vec<&'static Path>) + Sync);

/// The files' paths, from the project's root.
pub fn all(project: &Project) -> Result<Vec<String>> {
    let gitmodules = project.read(".gitmodules").ok().flatten().unwrap_or_default();
    let root = &project.root;
    map(project, &|names| {
        let mut files = Vec::new();
        let mut folders = Vec::new();
        for &path in names {
            // A `stat` of every file would double the time. A repository has no extension as a rule, or is a submodule.
            let name = paths::file_name(path);
            let may_be_folder = !name.contains('.') || gitmodules.contains(name);
            if may_be_folder && root.join(path).is_dir() {
                folders.push(path);
            } else {
                files.push(paths::relative(Path::new(""), path));
            }
        }
        (files, folders)
    })
}

/// What `visit` makes of the files. It gets the tracked ones while git is still looking for new ones.
pub fn map<T: Send>(project: &Project, visit: Visit<T>) -> Result<Vec<T>> {
    let root = &project.root;
    if project.repo.is_some() && which::which("git").is_ok() {
        return with_git(root, Path::new(""), visit);
    }
    let mut files = Vec::new();
    walk(root, root, &mut IgnoreRules::default(), &mut files);
    check_limit(root, &files)?;
    let (results, _folders) = visit(&files);
    Ok(results)
}

fn check_limit(root: &Path, files: Files) -> Result<()> {
    if files.len() > MAX_FILES {
        return Err(Error::in_file(root, format!("holds more than the limit of {MAX_FILES} source files")));
    }
    Ok(())
}

/// Visits the files under `root/prefix`, those of submodules too.
fn with_git<T: Send>(root: &Path, prefix: &Path, visit: Visit<T>) -> Result<Vec<T>> {
    let (tracked, untracked) = in_parallel(
        || visit_listed(root, prefix, &["ls-files", "-z"], visit),
        || visit_listed(root, prefix, &["ls-files", "-z", "--others", "--exclude-standard"], visit),
    );
    let mut results = tracked?;
    results.extend(untracked?);
    Ok(results)
}

/// Visits the files that git lists for `args`, and then those of each repository among them.
fn visit_listed<T: Send>(root: &Path, prefix: &Path, args: &[&str], visit: Visit<T>) -> Result<Vec<T>> {
    let listing = git::bytes(&root.join(prefix), args)?.leak();
    let files = split_listing(listing, prefix);
    check_limit(root, &files)?;
    let (mut results, folders) = visit(&files);
    for folder in folders {
        if is_nested_repository(root, folder) {
            results.extend(with_git(root, folder, visit)?);
        }
    }
    Ok(results)
}

/// The NUL-terminated names in `listing`, each under `prefix`.
fn split_listing(listing: &'static [u8], prefix: &Path) -> Vec<&'static Path> {
    let mut files = Vec::new();
    let mut start = 0;
    for end in memchr::memchr_iter(0, listing) {
        let name = as_path(&listing[start..end]);
        files.push(if prefix.as_os_str().is_empty() { name } else { leak(prefix.join(name)) });
        start = end + 1;
    }
    files
}

fn leak(path: PathBuf) -> &'static Path {
    Box::leak(path.into_boxed_path())
}

fn as_path(name: &'static [u8]) -> &'static Path {
    let name = name.strip_suffix(b"/").unwrap_or(name);
    #[cfg(unix)]
    let path = Path::new(<std::ffi::OsStr as std::os::unix::ffi::OsStrExt>::from_bytes(name));
    #[cfg(not(unix))]
    let path = leak(String::from_utf8_lossy(name).into_owned().into());
    path
}

/// Whether the repository at `path` is checked out, and is no worktree.
fn is_nested_repository(root: &Path, path: &Path) -> bool {
    let full = root.join(path);
    !full.is_symlink()
        && repo::is_top(&full)
        && Repo::around(&full).is_some_and(|inner| inner.main_checkout().is_none())
        && !path.starts_with(Client::default().folder_name())
}

/// Adds the files under `folder` to `files`, without git.
fn walk(root: &Path, folder: &Path, rules: &mut IgnoreRules, files: &mut Vec<&'static Path>) {
    rules.enter(folder);
    for child in std::fs::read_dir(folder).into_iter().flatten().flatten() {
        let path = child.path();
        let is_folder = child.file_type().is_ok_and(|file_type| file_type.is_dir());
        let is_skipped = NEVER_SOURCE.contains(&paths::file_name(&path)) || rules.ignores(&path, is_folder);
        if is_skipped || files.len() > MAX_FILES {
            continue;
        }
        if is_folder {
            if !path.join("CACHEDIR.TAG").exists() {
                walk(root, &path, rules, files);
            }
        } else if let Ok(relative) = path.strip_prefix(root) {
            files.push(leak(relative.to_owned()));
        }
    }
    rules.leave();
}
