//! Results that hold until one of the files that they came from changes. Losing one costs only time.

use std::path::PathBuf;

use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};

use super::store::Store;
use crate::base::stamp::Stamp;
use crate::base::{Result, clock, paths};
use crate::project::snapshot::Snapshot;

#[derive(Serialize, Deserialize)]
struct Cached<T> {
    program: String,
    key: String,
    /// False when an input was so fresh that a second change might not show in its stamp.
    settled: bool,
    inputs: Vec<(String, u64)>,
    value: T,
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
    let (name, root, program) = (file(name), store.root(), env!("CARGO_PKG_VERSION"));
    let cached = store.read_bytes(&name).and_then(|bytes| serde_json::from_slice::<Cached<T>>(&bytes).ok());
    let holds = |cached: &Cached<T>| {
        cached.settled
            && cached.program == program
            && cached.inputs.iter().all(|(path, id)| Stamp::of_path(&root.join(path)).id == *id)
    };
    let outdated = match cached.filter(|cached| cached.key == key) {
        Some(cached) if holds(&cached) => return Ok(cached.value),
        other => other.map(|cached| cached.value),
    };
    let started = clock::file_time();
    let (value, inputs) = compute(outdated)?;
    // One missing folder speaks for all that would be in it.
    let outermost = |path: &PathBuf| {
        path.ancestors().take_while(|own| own.symlink_metadata().is_err()).last().unwrap_or(path).to_owned()
    };
    let mut inputs: Vec<PathBuf> = inputs.iter().map(outermost).collect();
    inputs.sort_unstable();
    inputs.dedup();
    let stamps: Vec<Stamp> = inputs.iter().map(|path| Stamp::of_path(path)).collect();
    let settled = !stamps.iter().any(|stamp| stamp.is_since(started));
    let inputs = inputs.iter().zip(stamps).map(|(path, stamp)| (paths::relative(root, path), stamp.id)).collect();
    let cached = Cached { program: program.to_owned(), key: key.to_owned(), settled, inputs, value };
    if let Ok(bytes) = serde_json::to_vec(&cached) {
        let _ = store.write_bytes(&name, &bytes);
    }
    Ok(cached.value)
}

/// Has the next `get` compute the value again.
pub fn expire(store: &Store, name: &str) {
    let cached = store
        .read_bytes(&file(name))
        .and_then(|bytes| serde_json::from_slice::<Cached<serde_json::Value>>(&bytes).ok());
    if let Some(Ok(bytes)) =
        cached.filter(|own| own.settled).map(|own| serde_json::to_vec(&Cached { settled: false, ..own }))
    {
        let _ = store.write_bytes(&file(name), &bytes);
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
