//! Whether a test in the copy may have failed only because the copy is confined.

use super::confine::{Access, Denials};
use crate::record::evidence::Failure;

/// Where the runners' tools keep their own bookkeeping. They get along without it, and no test is about it.
const TOOL_FOLDERS: [&str; 8] = [
    "/.package-cache",
    "/.global-cache",
    "/__pycache__/",
    "venv/.lock/",
    "/node_modules/.cache/",
    "/go/telemetry/",
    "/pkg/mod/cache/",
    "/.npm/",
];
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
pub fn possible_cause(denials: &Denials, failure: &Failure) -> Option<String> {
    match denials {
        Denials::Seen(accesses) => accesses.iter().find(|access| matters(access)).map(Access::to_string),
        Denials::Unknown => {
            let message = failure.message.to_lowercase();
            let tells_of_denial = WORDS_OF_DENIAL.iter().any(|words| message.contains(words));
            tells_of_denial.then(|| "use a file or a server outside the copy".to_owned())
        }
    }
}

fn matters(access: &Access) -> bool {
    match access {
        Access::Network(_) => true,
        Access::UnixSocket(path) => !NAME_SERVICES.iter().any(|service| path.starts_with(service)),
        Access::Write(path) => {
            let path = format!("{}/", path.display());
            !TOOL_FOLDERS.iter().any(|folder| path.contains(folder))
        }
    }
}

#[cfg(test)]
mod tests {
    use super::{Access, matters};

    #[test]
    fn a_tools_own_bookkeeping_does_not_matter_and_the_users_data_does() {
        for path in ["/shop/dev.db", "/home/a/.cache/shop/rates", "/shop/node_modules/a/b", "/shop/.lock"] {
            assert!(matters(&Access::Write(path.into())), "{path}");
        }
        for path in ["/shop/.venv/.lock", "/usr/lib/__pycache__", "/home/a/go/pkg/mod/cache/a"] {
            assert!(!matters(&Access::Write(path.into())), "{path}");
        }
    }
}
