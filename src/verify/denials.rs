//! Whether a test in the copy may have failed only because the copy is confined.

use std::path::Path;

use super::confine::{Access, Denials};
use crate::record::evidence::Failure;

/// Tools keep their caches, locks and statistics in folders with these words, and get along without them.
const INCIDENTAL_FOLDERS: [&str; 3] = ["cache", "telemetry", "_logs"];
/// The C library asks these services for users and hosts, and reads the files in `/etc` if they don't answer.
const NAME_SERVICES: [&str; 4] = ["/run/systemd", "/run/nscd", "/var/lib/sss", "/dev/log"];
/// In lower case.
const WORDS_OF_DENIAL: [&str; 12] = [
    "not permitted",
    "permission denied",
    "read-only",
    "readonly",
    "refused",
    "unreachable",
    "eperm",
    "eacces",
    "erofs",
    "enotfound",
    "getaddrinfo",
    "unable to open",
];

/// What the run was denied that may have made `failure` happen, such as "write to /data/shop.db".
pub fn possible_cause(denials: &Denials, failure: &Failure, checkout: &Path) -> Option<String> {
    match denials {
        Denials::Seen(accesses) => accesses.iter().find(|access| matters(access, checkout)).map(Access::to_string),
        Denials::Unknown => {
            let message = failure.message.to_lowercase();
            let tells_of_denial = WORDS_OF_DENIAL.iter().any(|words| message.contains(words));
            tells_of_denial.then(|| "use a file or a server outside the copy".to_owned())
        }
    }
}

fn matters(access: &Access, checkout: &Path) -> bool {
    match access {
        Access::Network(_) => true,
        Access::UnixSocket(path) => !NAME_SERVICES.iter().any(|service| path.starts_with(service)),
        Access::Write(path) => !is_incidental(path, checkout),
    }
}

fn is_incidental(path: &Path, checkout: &Path) -> bool {
    // The checkout itself may lie in a folder of such a name.
    let shared_parts = path.iter().zip(checkout).take_while(|(ours, theirs)| ours == theirs).count();
    let mut folders = path.iter().skip(shared_parts).map(|name| name.to_string_lossy()).filter(|name| {
        // `cache.db` is a file, and `.cache` is not.
        !name.trim_start_matches('.').contains('.')
    });
    path.ends_with(".lock") || folders.any(|name| INCIDENTAL_FOLDERS.iter().any(|word| name.contains(word)))
}

#[cfg(test)]
mod tests {
    use super::{Access, matters};

    #[test]
    fn a_tools_own_bookkeeping_does_not_matter_and_the_users_data_does() {
        let matters = |path: &str| matters(&Access::Write(path.into()), "/home/a/.cache/shop".as_ref());
        for path in ["/home/a/.cache/shop/dev.db", "/home/a/.shop/cache.db", "/home/a/.cache/shop/node_modules/a/b"] {
            assert!(matters(path), "{path}");
        }
        for path in ["/home/a/.cache/shop/.venv/.lock", "/usr/lib/__pycache__/a.pyc", "/home/a/go/pkg/mod/cache/a"] {
            assert!(!matters(path), "{path}");
        }
    }
}
