//! Which files changed, under their exact names, and where their new and old versions are.

use std::collections::{BTreeSet, HashMap};
use std::path::{Path, PathBuf};

use crate::base::Result;
use crate::project::git;

/// Comparing the index with a commit runs none of the repository's filters, and this form no diff driver.
const RAW_DIFF: [&str; 8] =
    ["diff", "--cached", "--raw", "-z", "--no-abbrev", "--no-relative", "--find-renames", "--ignore-submodules"];

/// Where the content that is to be searched is.
pub enum NewVersion {
    /// With the id of its blob.
    Index(String),
    WorkTree,
}

pub struct ChangedFile {
    /// For people and patterns. Bytes that are not UTF-8 are replaced.
    pub name: String,
    pub path: PathBuf,
    pub new_version: NewVersion,
    /// The id of its blob at the commit, if the diff gave that. It follows a rename.
    old_id: Option<String>,
}

impl ChangedFile {
    /// True of a staged file that was only renamed, or only changed its mode.
    fn has_same_content(&self) -> bool {
        match &self.new_version {
            NewVersion::Index(id) => self.old_id.as_ref() == Some(id),
            NewVersion::WorkTree => false,
        }
    }
}

/// What is staged since `commit`, and the files `in_work_tree` in place of their staged versions.
pub fn changed(top: &Path, commit: Option<&str>, in_work_tree: &BTreeSet<String>) -> Result<Vec<ChangedFile>> {
    let mut files = Vec::new();
    let mut old_ids = HashMap::new();
    for file in staged(top, commit)? {
        if in_work_tree.contains(&file.name) {
            old_ids.insert(file.path, file.old_id);
        } else if !file.has_same_content() {
            files.push(file);
        }
    }
    for path in exact_paths(top, in_work_tree)? {
        let old_id = old_ids.remove(&path).flatten();
        files.push(ChangedFile {
            name: path.to_string_lossy().into_owned(),
            path,
            new_version: NewVersion::WorkTree,
            old_id,
        });
    }
    Ok(files)
}

/// The regular files of the index that differ from `commit`.
fn staged(top: &Path, commit: Option<&str>) -> Result<Vec<ChangedFile>> {
    let listing = git::bytes(top, &[&RAW_DIFF, commit.as_slice(), &["--"]].concat())?;
    let mut fields = listing.split(|byte| *byte == 0);
    let mut files = Vec::new();
    while let Some(header) = fields.next() {
        let header = String::from_utf8_lossy(header);
        let [_, mode, old_id, new_id, status] = header.split(' ').collect::<Vec<_>>()[..] else { continue };
        // A rename or a copy gives the old name first.
        if status.starts_with(['R', 'C']) {
            fields.next();
        }
        let Some(name) = fields.next() else { break };
        let is_regular_file = mode.starts_with("100");
        if is_regular_file {
            files.push(ChangedFile {
                name: String::from_utf8_lossy(name).into_owned(),
                path: as_path(name),
                new_version: NewVersion::Index(new_id.to_owned()),
                old_id: (status != "A").then(|| old_id.to_owned()),
            });
        }
    }
    Ok(files)
}

/// A name that is not UTF-8 has lost bytes on its way here, so git is asked for those again.
fn exact_paths(top: &Path, names: &BTreeSet<String>) -> Result<BTreeSet<PathBuf>> {
    let is_garbled = |name: &str| name.contains(char::REPLACEMENT_CHARACTER);
    let mut paths: BTreeSet<PathBuf> = names.iter().filter(|name| !is_garbled(name)).map(PathBuf::from).collect();
    if names.iter().any(|name| is_garbled(name)) {
        let listing = git::bytes(top, &["ls-files", "-z", "--cached", "--others", "--exclude-standard"])?;
        let listed = listing.split(|byte| *byte == 0);
        paths.extend(listed.filter(|name| names.contains(&*String::from_utf8_lossy(name))).map(as_path));
    }
    Ok(paths)
}

fn as_path(name: &[u8]) -> PathBuf {
    #[cfg(unix)]
    let name = <std::ffi::OsStr as std::os::unix::ffi::OsStrExt>::from_bytes(name);
    #[cfg(not(unix))]
    let name = String::from_utf8_lossy(name).into_owned();
    PathBuf::from(name)
}

/// The blobs of a commit. They are listed only once a file that holds a secret needs its own.
pub struct OldVersions<'a> {
    top: &'a Path,
    commit: Option<&'a str>,
    ids: Option<HashMap<PathBuf, String>>,
}

impl<'a> OldVersions<'a> {
    pub fn new(top: &'a Path, commit: Option<&'a str>) -> Self {
        Self { top, commit, ids: None }
    }

    pub fn of(&mut self, file: &ChangedFile) -> Result<Option<String>> {
        let is_told_by_diff = file.old_id.is_some() || matches!(file.new_version, NewVersion::Index(_));
        if is_told_by_diff {
            return Ok(file.old_id.clone());
        }
        let Some(commit) = self.commit else { return Ok(None) };
        if self.ids.is_none() {
            let listing = git::bytes(self.top, &["ls-tree", "-r", "-z", commit])?;
            self.ids = Some(listing.split(|byte| *byte == 0).filter_map(tree_entry).collect());
        }
        Ok(self.ids.as_ref().and_then(|ids| ids.get(&file.path).cloned()))
    }
}

/// The path and the id in `MODE TYPE ID\tPATH`.
fn tree_entry(entry: &[u8]) -> Option<(PathBuf, String)> {
    let tab = memchr::memchr(b'\t', entry)?;
    let id = str::from_utf8(&entry[..tab]).ok()?.rsplit(' ').next()?;
    Some((as_path(&entry[tab + 1..]), id.to_owned()))
}
