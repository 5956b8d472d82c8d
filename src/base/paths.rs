//! Paths as the file system sees them, and as reports show them.

use std::cell::RefCell;
use std::ffi::OsString;
use std::io::ErrorKind;
use std::path::{Component, Path, PathBuf};

use super::{Error, Result};

/// How the name of a file starts while it is being written. A kill may leave one behind.
pub const DRAFT_PREFIX: &str = ".phasegate-draft-";

/// The project's root among paths that start there.
pub const ROOT: &str = ".";

const MAX_LINK_HOPS: usize = 40;

/// The absolute `path` with `..` and symlinks resolved. It need not exist, nor need a link's target.
pub fn resolve(path: &Path) -> PathBuf {
    resolve_under(Path::new(""), path)
}

/// Like [`resolve`], for a path under a folder that is resolved already.
pub fn resolve_under(resolved_base: &Path, path: &Path) -> PathBuf {
    Resolver::default().follow(resolved_base.to_owned(), path)
}

#[derive(Default)]
struct Resolver {
    hops: usize,
    /// The last component that was followed does not exist.
    is_missing: bool,
}

impl Resolver {
    fn follow(&mut self, mut resolved: PathBuf, path: &Path) -> PathBuf {
        for component in path.components() {
            self.is_missing = false;
            match component {
                Component::CurDir => {}
                Component::ParentDir => {
                    resolved.pop();
                }
                Component::RootDir | Component::Prefix(_) => resolved.push(component),
                Component::Normal(name) => {
                    resolved.push(name);
                    match read_link(&resolved) {
                        Ok(target) if self.hops < MAX_LINK_HOPS => {
                            self.hops += 1;
                            resolved.pop();
                            resolved = self.follow(resolved, &from_shell(&target));
                        }
                        other => self.is_missing = other == Err(ErrorKind::NotFound),
                    }
                }
            }
        }
        resolved
    }
}

/// A decision passes through the same few folders again and again, so those that are no links are remembered.
fn read_link(path: &Path) -> std::result::Result<PathBuf, ErrorKind> {
    const MAX_CACHED: usize = 32;
    const NOT_A_LINK: ErrorKind = ErrorKind::InvalidInput;
    thread_local!(static NON_LINKS: RefCell<Vec<OsString>> = const { RefCell::new(Vec::new()) });
    NON_LINKS.with_borrow_mut(|non_links| {
        if non_links.iter().any(|cached| cached == path.as_os_str()) {
            return Err(NOT_A_LINK);
        }
        let read = std::fs::read_link(path).map_err(|error| error.kind());
        if read == Err(NOT_A_LINK) && non_links.len() < MAX_CACHED {
            non_links.push(path.into());
        }
        read
    })
}

/// `path` as the system spells it. On Windows, Git Bash says `/c/Users` for `C:\Users`, and a link may lead to `\\?\C:`.
pub fn from_shell(path: &Path) -> PathBuf {
    if cfg!(windows)
        && let Some(native) = path.to_str().and_then(with_drive)
    {
        return PathBuf::from(native);
    }
    path.to_owned()
}

fn with_drive(path: &str) -> Option<String> {
    if let Some(plain) = path.strip_prefix(r"\\?\").filter(|plain| plain.get(1..2) == Some(":")) {
        return Some(plain.to_owned());
    }
    let rest = path.strip_prefix("/cygdrive").unwrap_or(path).strip_prefix('/')?;
    let (drive, rest) = rest.split_once('/').unwrap_or((rest, ""));
    (drive.len() == 1 && drive.starts_with(|c: char| c.is_ascii_alphabetic()))
        .then(|| format!("{}:/{rest}", drive.to_uppercase()))
}

/// Where `path` really is, if that is inside the resolved folder `root`. A relative `path` starts at `root`.
pub fn inside(root: &Path, path: &Path) -> Option<PathBuf> {
    let resolved = resolve_under(root, path.strip_prefix(root).unwrap_or(path));
    resolved.starts_with(root).then_some(resolved)
}

/// Like [`inside`], or an error: a symlink in a cloned repository must not lead a read or a write out of it.
pub fn confine(root: &Path, path: &Path) -> Result<PathBuf> {
    inside(root, path).ok_or_else(|| leads_outside(root, path))
}

/// Like [`confine`], but `None` if nothing is there, which saves the caller a failing `open`.
pub fn confine_existing(root: &Path, path: &Path) -> Result<Option<PathBuf>> {
    let mut resolver = Resolver::default();
    let resolved = resolver.follow(root.to_owned(), path.strip_prefix(root).unwrap_or(path));
    if !resolved.starts_with(root) {
        return Err(leads_outside(root, path));
    }
    Ok(if resolver.is_missing { None } else { Some(resolved) })
}

fn leads_outside(root: &Path, path: &Path) -> Error {
    Error::in_file(path, "leads outside the project, so it is left alone").relative_to(root)
}

/// `path` from `root`, with forward slashes; the whole path when it lies elsewhere.
pub fn relative(root: &Path, path: &Path) -> String {
    let text = if path.is_absolute() { path.strip_prefix(root).unwrap_or(path) } else { path }.to_string_lossy();
    if cfg!(windows) { text.replace('\\', "/") } else { text.into_owned() }
}

/// The folder and the name of a path from the root.
pub fn split(path: &str) -> (&str, &str) {
    path.rsplit_once('/').unwrap_or((ROOT, path))
}

/// The rest of `path`, if it lies inside `dir`.
pub fn strip_dir<'a>(path: &'a str, dir: &str) -> Option<&'a str> {
    if dir != ROOT {
        path.strip_prefix(dir)?.strip_prefix('/')
    } else if path != ROOT {
        Some(path)
    } else {
        None
    }
}

pub fn is_within(path: &str, dir: &str) -> bool {
    path == dir || strip_dir(path, dir).is_some()
}

/// Where `relative` leads from `dir`, by its spelling alone; `None` if that is outside the root.
pub fn joined(dir: &str, relative: &str) -> Option<String> {
    let is_absolute = relative.starts_with(['/', '\\', '~']) || relative.get(1..2) == Some(":");
    if is_absolute {
        return None;
    }
    let mut parts = Vec::new();
    for part in dir.split('/').chain(relative.split(['/', '\\'])) {
        match part {
            "" | "." => {}
            ".." => {
                parts.pop()?;
            }
            _ => parts.push(part),
        }
    }
    Some(if parts.is_empty() { ROOT.to_owned() } else { parts.join("/") })
}

/// Those of `sorted` whose path lies inside `dir`.
pub fn range_under<'a, T>(sorted: &'a [T], dir: &str, path: impl Fn(&T) -> &str) -> &'a [T] {
    if dir == ROOT {
        return sorted;
    }
    let prefix = format!("{dir}/");
    let rest = &sorted[sorted.partition_point(|item| path(item) < prefix.as_str())..];
    &rest[..rest.partition_point(|item| path(item).starts_with(&prefix))]
}

/// The entry of `folder` called `name`, in any letter case. The exact name wins.
pub fn child(folder: &Path, name: &str) -> Option<PathBuf> {
    let exact = folder.join(name);
    if exact.symlink_metadata().is_ok() {
        return Some(exact);
    }
    children(folder).into_iter().find(|path| file_name(path).eq_ignore_ascii_case(name))
}

/// The entries of `folder` in name order; none if it can't be listed.
pub fn children(folder: &Path) -> Vec<PathBuf> {
    let Ok(listing) = std::fs::read_dir(folder) else { return Vec::new() };
    let mut entries: Vec<PathBuf> = listing.flatten().map(|entry| entry.path()).collect();
    entries.sort_unstable_by(|a, b| a.as_os_str().cmp(b.as_os_str()));
    entries
}

/// Like [`children`], for a folder that must be inside the resolved folder `root`.
pub fn children_inside(root: &Path, folder: &Path) -> Vec<PathBuf> {
    inside(root, folder).map(|folder| children(&folder)).unwrap_or_default()
}

/// The last part of `path`; empty if it has none or it is not Unicode.
pub fn file_name(path: &Path) -> &str {
    path.file_name().and_then(|name| name.to_str()).unwrap_or_default()
}

/// Whether the name `path` ends in one of the lower-case `extensions`, in any letter case.
pub fn has_extension(path: &str, extensions: &[&str]) -> bool {
    let Some((_, actual)) = path.rsplit_once('.') else { return false };
    extensions.iter().any(|extension| actual.eq_ignore_ascii_case(extension))
}

pub fn is_markdown(path: &str) -> bool {
    has_extension(path, &["md", "markdown"])
}

/// Where the user's configuration lives.
pub fn config_home() -> Option<PathBuf> {
    user_folder("XDG_CONFIG_HOME", ".config")
}

/// Where the user's installed data lives.
pub fn data_home() -> Option<PathBuf> {
    user_folder("XDG_DATA_HOME", ".local/share")
}

fn user_folder(variable: &str, under_home: &str) -> Option<PathBuf> {
    std::env::var_os(variable)
        .map(PathBuf::from)
        .filter(|path| path.is_absolute())
        .or_else(|| Some(std::env::home_dir()?.join(under_home)))
}

#[cfg(test)]
mod tests {
    use super::with_drive;

    #[test]
    fn a_drive_is_found_in_each_spelling() {
        assert_eq!(with_drive("/c/My Proj/a.py").as_deref(), Some("C:/My Proj/a.py"));
        assert_eq!(with_drive("/cygdrive/d").as_deref(), Some("D:/"));
        assert_eq!(with_drive(r"\\?\C:\a").as_deref(), Some(r"C:\a"));
        assert_eq!(["/dev/null", "c/a", r"\\?\UNC\host"].map(with_drive), [None, None, None]);
    }
}
