//! Results that hold until one of the files that they came from changes. Losing one costs only time.

use std::path::{Path, PathBuf};

use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};

use super::store::Store;
use crate::base::stamp::Stamp;
use crate::base::{Result, clock, paths};
use crate::project::snapshot::Snapshot;

const PROGRAM_VERSION: &str = env!("CARGO_PKG_VERSION");

#[derive(Serialize, Deserialize)]
struct Cached<T> {
    program: String,
    key: String,
    /// False when an input was so fresh that a second change might not show in its stamp.
    settled: bool,
    /// The path of each input, and the id of its stamp.
    inputs: Vec<(String, u64)>,
    value: T,
}

impl<T: Serialize + DeserializeOwned> Cached<T> {
    /// `started` is the file system's time from before `value` was computed.
    fn new(root: &Path, key: &str, value: T, inputs: &[PathBuf], started: i64) -> Self {
        let mut watched: Vec<&Path> = inputs.iter().map(|path| path_to_watch(path)).collect();
        watched.sort_unstable();
        watched.dedup();
        let mut settled = true;
        let mut inputs = Vec::new();
        for path in watched {
            let stamp = Stamp::of_path(path);
            settled &= !stamp.is_since(started);
            inputs.push((paths::relative(root, path), stamp.id));
        }
        Self { program: PROGRAM_VERSION.to_owned(), key: key.to_owned(), settled, inputs, value }
    }

    fn load(store: &Store, name: &str) -> Option<Self> {
        serde_json::from_slice(&store.read_bytes(&file(name))?).ok()
    }

    fn save(&self, store: &Store, name: &str) {
        if let Ok(bytes) = serde_json::to_vec(self) {
            let _ = store.write_bytes(&file(name), &bytes);
        }
    }

    fn is_up_to_date(&self, root: &Path) -> bool {
        self.settled
            && self.program == PROGRAM_VERSION
            && self.inputs.iter().all(|(path, id)| Stamp::of_path(&root.join(path)).id == *id)
    }
}

/// For a missing `path`, its outermost missing folder: one `stat` then covers all that would be in it.
fn path_to_watch(path: &Path) -> &Path {
    path.ancestors().take_while(|ancestor| ancestor.symlink_metadata().is_err()).last().unwrap_or(path)
}

fn file(name: &str) -> String {
    format!("cache/{name}.state")
}

/// Where the cache `name` is, from the project's root. Another cache may rest on it.
pub fn path(name: &str) -> PathBuf {
    Store::path(&file(name))
}

/// The value for `key`, computed if it is not cached. `compute` gets the outdated value and returns its inputs too.
pub fn get<T: Serialize + DeserializeOwned>(
    store: &Store,
    name: &str,
    key: &str,
    compute: impl FnOnce(Option<T>) -> Result<(T, Vec<PathBuf>)>,
) -> Result<T> {
    let outdated = match Cached::<T>::load(store, name).filter(|cached| cached.key == key) {
        Some(cached) if cached.is_up_to_date(store.root()) => return Ok(cached.value),
        Some(cached) => Some(cached.value),
        None => None,
    };
    let started = clock::file_time();
    let (value, inputs) = compute(outdated)?;
    let cached = Cached::new(store.root(), key, value, &inputs, started);
    cached.save(store, name);
    Ok(cached.value)
}

/// Has the next `get` compute the value again.
pub fn expire(store: &Store, name: &str) {
    let Some(mut cached) = Cached::<serde_json::Value>::load(store, name) else { return };
    if cached.settled {
        cached.settled = false;
        cached.save(store, name);
    }
}

/// The name of the snapshot that was taken last.
pub const LATEST_SNAPSHOT: &str = "cache/content.bin";
/// The content as the last test run left it.
pub const TESTED_SNAPSHOT: &str = "cache/tested.bin";

pub fn snapshot(store: &Store, name: &str) -> Option<Snapshot> {
    Snapshot::decode(store.read_bytes(name)?)
}

pub fn keep_snapshot(store: &Store, name: &str, snapshot: &Snapshot) {
    let _ = store.write_bytes(name, &snapshot.encode());
}
