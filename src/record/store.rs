//! `.phasegate/`: versioned JSON documents that many processes may update at once.
//!
//! They end in `.state`, since formatters take up every `.json` file, whatever a nested `.gitignore` says.

use std::path::{Path, PathBuf};

use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};

use super::{file, upgrade};
use crate::base::{Error, Result, clock, hash, paths, text};
use crate::project::{LOCAL_FOLDER, Project};

const FORMAT_VERSION: u32 = 2;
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
    Sound(T),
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
        if let Found::Sound(document) = self.find(name)? {
            return Ok(document);
        }
        let _lock = self.lock(name);
        match self.find(name)? {
            Found::Sound(document) => Ok(document),
            Found::Damaged(cause) => Err(self.set_aside(name, &cause)),
        }
    }

    /// Changes a document under its lock. A damaged one is set aside and started afresh.
    pub fn update<T: Document, R>(&self, name: &str, change: impl FnOnce(&mut T) -> R) -> Result<R> {
        let _lock = self.lock(name)?;
        let old: T = match self.find(name)? {
            Found::Sound(document) => document,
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
        let read = || {
            paths::confine_existing(&self.root, &path)
                .map(|found| found.map_or(Ok(None), |file| text::read_bytes(&file, MAX_BYTES)))
        };
        let found = read()?;
        let bytes = match if matches!(found, Ok(None)) && self.take_over(&path) { read()? } else { found } {
            Ok(Some(bytes)) => bytes,
            Ok(None) => return Ok(Found::Sound(T::default())),
            Err(error) => return Ok(Found::Damaged(error.cause)),
        };
        let parsed = serde_json::from_slice::<Envelope<T>>(&bytes);
        if let Ok(Envelope { version: FORMAT_VERSION, data }) = parsed {
            return Ok(Found::Sound(data));
        }
        let mut json: serde_json::Value = serde_json::from_slice(&bytes).unwrap_or_default();
        let version = json["version"].as_u64().unwrap_or_default();
        if version == 1 {
            upgrade::from_format_1(name, &mut json["data"]);
            // Through text again, since reading from a `Value` would double the code of every document's reader.
            let upgraded = serde_json::from_slice::<Envelope<T>>(json.to_string().as_bytes());
            return Ok(upgraded.map_or_else(|error| Found::Damaged(error.to_string()), |own| Found::Sound(own.data)));
        } else if version <= u64::from(FORMAT_VERSION) {
            return Ok(Found::Damaged(parsed.map_or_else(|error| error.to_string(), |_| "no such format".to_owned())));
        }
        Err(Error::in_file(
            &path,
            format!("was written by a newer phasegate (format {version}) and is left alone; upgrade phasegate"),
        ))
    }

    /// Gives the document `path` its name, if it is there under that of format 1.
    fn take_over(&self, path: &Path) -> bool {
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
        super::log::note(self, super::log::Entry::new(super::log::LogKind::Repair, None, &error.to_string()));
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
        let is_sound =
            self.root.join(&ignore).metadata().is_ok_and(|metadata| metadata.len() == IGNORE_ALL.len() as u64);
        if is_sound { Ok(()) } else { file::replace_unsynced(&self.root, &ignore, IGNORE_ALL) }
    }

    /// Removes what old sessions, runs and killed writers left behind.
    pub fn prune(&self) {
        // Through a link, these names could be any of the project's folders.
        let is_own =
            |folder: &str| self.root.join(Self::path(folder)) == paths::resolve_under(&self.root, &Self::path(folder));
        let is_leftover = |path: &PathBuf| {
            ["damaged-", paths::DRAFT_PREFIX].iter().any(|prefix| paths::file_name(path).starts_with(prefix))
        };
        let expiring = ["sessions", "snapshots", "runs"]
            .into_iter()
            .filter(|folder| is_own(folder))
            .flat_map(|folder| self.list(folder));
        let leftovers = ["", "cache"].into_iter().flat_map(|folder| self.list(folder)).filter(is_leftover);
        remove_old(expiring.chain(leftovers));
        for folder in ["", "cache", "sessions"].into_iter().filter(|folder| is_own(folder)) {
            for old in self.list(folder).iter().filter(|path| paths::has_extension(paths::file_name(path), &["json"])) {
                self.take_over(&Self::path(folder).join(paths::file_name(old)).with_extension("state"));
            }
        }
        super::log::rotate(self);
    }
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
