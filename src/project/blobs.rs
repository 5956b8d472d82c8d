//! The files of a commit. Git is asked for sizes before contents, and by object id, which no file name can break.

use std::collections::{HashMap, HashSet};
use std::path::{Path, PathBuf};

use super::git;
use crate::base::Result;

/// With more names than fit on every system's command line, the whole commit is listed.
const MAX_ARGUMENT_BYTES: usize = 8 << 10;

pub struct Blob {
    /// A folder of the repository that has it, which may be a submodule.
    folder: PathBuf,
    id: String,
    /// `None` if git lacks the content, as a partial clone may.
    pub size: Option<u64>,
}

/// Those of `paths` that are files in `commit`, or in a submodule as `commit` pins it.
pub fn find(folder: &Path, commit: &str, paths: &[&str]) -> Result<HashMap<String, Blob>> {
    let mut found = HashMap::new();
    if paths.is_empty() {
        return Ok(found);
    }
    let mut args = vec!["ls-tree", "-r", "-z", commit, "--"];
    let argument_bytes: usize = paths.iter().map(|path| path.len() + 1).sum();
    if argument_bytes <= MAX_ARGUMENT_BYTES && !folder.join(".gitmodules").exists() {
        args.extend(paths);
    }
    let wanted: HashSet<&str> = paths.iter().copied().collect();
    let listing = git::names(folder, &args)?;
    let mut files = Vec::new();
    for entry in &listing {
        let Some((description, path)) = entry.split_once('\t') else { continue };
        let Some((mode_and_kind, id)) = description.rsplit_once(' ') else { continue };
        if mode_and_kind.ends_with("commit") {
            found.extend(find_in_submodule(folder, path, id, paths));
        } else if wanted.contains(path) {
            files.push((path, id));
        }
    }
    let answers = cat_file(folder, "--batch-check", files.iter().map(|(_, id)| *id))?;
    for ((path, id), header) in files.into_iter().zip(answers.split(|byte| *byte == b'\n')) {
        found.insert(path.to_owned(), Blob { folder: folder.to_owned(), id: id.to_owned(), size: size_in(header) });
    }
    Ok(found)
}

fn find_in_submodule(folder: &Path, submodule: &str, commit: &str, paths: &[&str]) -> Vec<(String, Blob)> {
    let prefix = format!("{submodule}/");
    let inside: Vec<&str> = paths.iter().filter_map(|path| path.strip_prefix(&prefix)).collect();
    let found = find(&folder.join(submodule), commit, &inside).unwrap_or_default();
    found.into_iter().map(|(path, blob)| (format!("{prefix}{path}"), blob)).collect()
}

/// The content of each of `blobs`; `None` where git lacks it.
pub fn read(blobs: &[&Blob]) -> Result<Vec<Option<Vec<u8>>>> {
    let mut by_folder: HashMap<&Path, Vec<usize>> = HashMap::new();
    for (index, blob) in blobs.iter().enumerate() {
        by_folder.entry(&blob.folder).or_default().push(index);
    }
    let mut contents = vec![None; blobs.len()];
    for (folder, indices) in by_folder {
        let answers = cat_file(folder, "--batch", indices.iter().map(|index| blobs[*index].id.as_str()))?;
        let mut rest = answers.as_slice();
        for index in indices {
            contents[index] = take_content(&mut rest);
        }
    }
    Ok(contents)
}

fn cat_file<'a>(folder: &Path, mode: &str, ids: impl Iterator<Item = &'a str>) -> Result<Vec<u8>> {
    let requests: String = ids.flat_map(|id| [id, "\n"]).collect();
    if requests.is_empty() {
        return Ok(Vec::new());
    }
    git::bytes_with_input(folder, &["cat-file", mode], requests.as_bytes())
}

/// A header is `<id> blob <size>` or `<id> missing`.
fn size_in(header: &[u8]) -> Option<u64> {
    str::from_utf8(header).ok()?.rsplit(' ').next()?.parse().ok()
}

fn take_content(answers: &mut &[u8]) -> Option<Vec<u8>> {
    let header_end = memchr::memchr(b'\n', answers)?;
    let size = size_in(&answers[..header_end]);
    *answers = &answers[header_end + 1..];
    let (content, rest) = answers.split_at_checked(usize::try_from(size?).ok()?)?;
    *answers = rest.get(1..)?;
    Some(content.to_vec())
}
