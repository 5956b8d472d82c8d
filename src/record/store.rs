//! `.phasegate/`: versioned JSON documents that many processes may update at once.
//!
//! They end in `.state`, since formatters take up every `.json` file, whatever a nested `.gitignore` says.

use std::path::{Path, PathBuf};

use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};

use super::{file, upgrade};
use crate::base::{Error, Result, clock, hash, paths, text};
use crate::project::{LOCAL_FOLDER, Project};

const FORMAT_VERSION: u32 = 3;
const MAX_BYTES: u64 = 256 << 20;
const KEEP_SECONDS: i64 = 14 * clock::DAY;

pub trait Document: Serialize + DeserializeOwned + Default + Clone + PartialEq {}
impl<T: Serialize + DeserializeOwned + Default + Clone + PartialEq> Document for T {}

#[derive(Serialize, Deserialize)]
struct Envelope<T> {
    version: u32,
    data: T,
}

#[derive(Clone)]
pub struct Store {
    root: PathBuf,
}

enum Found<T> {
    Readable(T),
    Damaged(String),
}

/// `id` as a file name. Ids come from outside, so anything unusual is hashed.
pub fn file_safe(id: &str) -> String {
    let plain = (1..=64).contains(&id.len()) && id.bytes().all(|byte| byte.is_ascii_alphanumeric() || byte == b'-');
    if plain { id.to_owned() } else { hash::of_parts([id]) }
}

impl Store {
    pub fn of(project: &Project) -> Self {
        Self { root: project.root.clone() }
    }

    /// The root of its project.
    pub fn root(&self) -> &Path {
        &self.root
    }

    /// The path of `name` from the project's root.
    pub fn path(name: &str) -> PathBuf {
        Path::new(LOCAL_FOLDER).join(name)
    }

    /// A document that is missing is empty. A damaged one is an error once, and is set aside.
    pub fn read<T: Document>(&self, name: &str) -> Result<T> {
        if let Found::Readable(document) = self.find(name)? {
            return Ok(document);
        }
        let _lock = self.lock(name);
        match self.find(name)? {
            Found::Readable(document) => Ok(document),
            Found::Damaged(cause) => Err(self.set_aside(name, &cause)),
        }
    }

    /// Changes a document under its lock. A damaged one is set aside and started afresh.
    pub fn update<T: Document, R>(&self, name: &str, change: impl FnOnce(&mut T) -> R) -> Result<R> {
        let _lock = self.lock(name)?;
        let old: T = match self.find(name)? {
            Found::Readable(document) => document,
            Found::Damaged(cause) => {
                self.set_aside(name, &cause);
                T::default()
            }
        };
        let mut new = old.clone();
        let result = change(&mut new);
        if new != old {
            let bytes = serde_json::to_vec(&Envelope { version: FORMAT_VERSION, data: new }).map_err(Error::new)?;
            self.write_bytes(name, &bytes)?;
        }
        Ok(result)
    }

    fn find<T: Document>(&self, name: &str) -> Result<Found<T>> {
        let path = Self::path(name);
        let mut file = paths::confine_existing(&self.root, &path)?;
        if file.is_none() && self.rename_from_format_1(&path) {
            file = paths::confine_existing(&self.root, &path)?;
        }
        let Some(file) = file else { return Ok(Found::Readable(T::default())) };
        match text::read_bytes(&file, MAX_BYTES) {
            Ok(Some(bytes)) => parse(name, &bytes),
            Ok(None) => Ok(Found::Readable(T::default())),
            Err(error) => Ok(Found::Damaged(error.cause)),
        }
    }

    /// Gives the document `path` its name, if it is there under that of format 1.
    fn rename_from_format_1(&self, path: &Path) -> bool {
        let old = path.with_extension("json");
        self.root.join(&old).symlink_metadata().is_ok()
            && paths::inside(&self.root, path).is_some_and(|new| {
                // Another process may have been quicker.
                new.exists() || std::fs::rename(new.with_extension("json"), &new).is_ok() || new.exists()
            })
    }

    fn set_aside(&self, name: &str, cause: &str) -> Error {
        let path = Self::path(name);
        let aside = format!("damaged-{}-{}", clock::now(), paths::file_name(&path));
        let moved = paths::confine(&self.root, &path)
            .is_ok_and(|from| std::fs::rename(&from, from.with_file_name(&aside)).is_ok());
        let outcome = if moved {
            format!("it is set aside as {aside} and starts afresh")
        } else {
            "delete it to start afresh".to_owned()
        };
        let error = Error::in_file(&path, format!("is damaged ({cause}); {outcome}"));
        super::log::note(self, super::log::LogEntry::new(super::log::LogKind::Repair, None, &error.to_string()));
        error
    }

    pub fn lock(&self, name: &str) -> Result<std::fs::File> {
        self.prepare()?;
        file::lock(&self.root, &Self::path(&format!("locks/{}", name.split('/').next().unwrap_or(name))))
    }

    /// Marks `work` as under way until the result is dropped or the process ends.
    pub fn begin(&self, work: &str) -> Result<std::fs::File> {
        self.prepare()?;
        let mark = file::open_lock(&self.root, &Self::path(&format!("locks/{work}")))?;
        let _ = mark.lock_shared();
        Ok(mark)
    }

    pub fn is_under_way(&self, work: &str) -> bool {
        let mark = file::open_lock(&self.root, &Self::path(&format!("locks/{work}")));
        mark.is_ok_and(|mark| matches!(mark.try_lock(), Err(std::fs::TryLockError::WouldBlock)))
    }

    pub fn read_bytes(&self, name: &str) -> Option<Vec<u8>> {
        text::read_bytes(&paths::inside(&self.root, &Self::path(name))?, MAX_BYTES).ok().flatten()
    }

    pub fn write_bytes(&self, name: &str, bytes: &[u8]) -> Result<()> {
        self.prepare()?;
        file::replace_unsynced(&self.root, &Self::path(name), bytes)
    }

    pub fn append(&self, name: &str, bytes: &[u8]) -> Result<()> {
        self.prepare()?;
        file::append(&self.root, &Self::path(name), bytes)
    }

    pub fn remove(&self, name: &str) -> Result<()> {
        file::remove(&self.root, &Self::path(name))
    }

    /// The files in the folder `name`.
    pub fn list(&self, name: &str) -> Vec<PathBuf> {
        paths::children_inside(&self.root, &Self::path(name))
    }

    /// Makes the folder ignore itself before anything is put in it.
    fn prepare(&self) -> Result<()> {
        const IGNORE_ALL: &[u8] = b"*\n";
        let ignore = Self::path(".gitignore");
        let is_in_place =
            self.root.join(&ignore).metadata().is_ok_and(|metadata| metadata.len() == IGNORE_ALL.len() as u64);
        if is_in_place { Ok(()) } else { file::replace_unsynced(&self.root, &ignore, IGNORE_ALL) }
    }

    /// Removes what old sessions, runs and killed writers left behind.
    pub fn prune(&self) {
        let is_leftover = |path: &PathBuf| {
            ["damaged-", paths::DRAFT_PREFIX].iter().any(|prefix| paths::file_name(path).starts_with(prefix))
        };
        for folder in ["sessions", "snapshots", "runs"] {
            remove_old(self.list_unless_linked(folder).into_iter());
        }
        for folder in ["", "cache"] {
            remove_old(self.list(folder).into_iter().filter(is_leftover));
        }
        for folder in ["", "cache", "sessions"] {
            for file in self.list_unless_linked(folder) {
                let name = paths::file_name(&file);
                if paths::has_extension(name, &["json"]) {
                    self.rename_from_format_1(&Self::path(folder).join(name).with_extension("state"));
                }
            }
        }
        super::log::rotate(self);
    }

    /// Through a link, `folder` could be any of the project's folders.
    fn list_unless_linked(&self, folder: &str) -> Vec<PathBuf> {
        let is_linked = self.root.join(Self::path(folder)) != paths::resolve_under(&self.root, &Self::path(folder));
        if is_linked { Vec::new() } else { self.list(folder) }
    }
}

fn parse<T: Document>(name: &str, bytes: &[u8]) -> Result<Found<T>> {
    let parsed = serde_json::from_slice::<Envelope<T>>(bytes);
    if let Ok(Envelope { version: FORMAT_VERSION, data }) = parsed {
        return Ok(Found::Readable(data));
    }
    let mut json: serde_json::Value = serde_json::from_slice(bytes).unwrap_or_default();
    let version = json["version"].as_u64().unwrap_or_default();
    if version > u64::from(FORMAT_VERSION) {
        let cause = format!("was written by a newer phasegate (format {version}) and is left alone; upgrade phasegate");
        return Err(Error::in_file(&Store::path(name), cause));
    }
    if version == 0 || version == u64::from(FORMAT_VERSION) {
        return Ok(Found::Damaged(parsed.map_or_else(|error| error.to_string(), |_| "no such format".to_owned())));
    }
    upgrade::to_current_format(name, version, &mut json["data"]);
    // Through text again, since reading from a `Value` would double the code of every document's reader.
    Ok(match serde_json::from_slice::<Envelope<T>>(json.to_string().as_bytes()) {
        Ok(upgraded) => Found::Readable(upgraded.data),
        Err(error) => Found::Damaged(error.to_string()),
    })
}

/// Removes those of `files` that nothing has written to for two weeks.
pub fn remove_old(files: impl Iterator<Item = PathBuf>) {
    for path in files {
        let modified = path.symlink_metadata().and_then(|metadata| metadata.modified()).map(clock::nanos);
        if modified.is_ok_and(|modified| modified / clock::NANOS_PER_SECOND < clock::now() - KEEP_SECONDS) {
            let _ = std::fs::remove_file(path);
        }
    }
}
