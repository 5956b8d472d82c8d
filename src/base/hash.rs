//! Content hashes. They detect change; they are no defence against forgery.

use xxhash_rust::xxh3::Xxh3;

/// A stable hash of `parts`, as 32 hex digits. Where one part ends and the next begins counts.
pub fn of_parts<P: AsRef<[u8]>>(parts: impl IntoIterator<Item = P>) -> String {
    let mut hasher = Xxh3::new();
    for part in parts {
        hasher.update(part.as_ref());
        hasher.update(&[0]);
    }
    format!("{:032x}", hasher.digest128())
}
