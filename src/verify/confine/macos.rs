//! Confinement on macOS, by `sandbox-exec`.
//!
//! It has no private loopback. The ports on which something listens before the run are denied, and the others are
//! left to the tests' own servers.

use std::collections::BTreeSet;
use std::ffi::OsString;
use std::path::PathBuf;
use std::process::Command;

use crate::base::{Error, Result};

/// A later rule overrides an earlier one.
const BASE_PROFILE: &str = r#"(version 1)
(allow default)
(deny file-write*)
(allow file-write-data (literal "/dev/null") (literal "/dev/zero") (literal "/dev/dtracehelper")
    (literal "/dev/ptmx") (regex #"^/dev/ttys[0-9]+$") (subpath "/dev/fd"))
(deny signal)
(allow signal (target same-sandbox))
(deny appleevent-send)
(deny user-preference-write)
(deny network-outbound)
(allow network-outbound (remote ip "localhost:*"))
"#;

/// The words that confine the program after them.
pub fn wrapper(writable: &[PathBuf]) -> Result<Vec<OsString>> {
    let netstat = Command::new("/usr/sbin/netstat").arg("-an").output()?;
    if !netstat.status.success() {
        return Err(Error::new("netstat could not list the ports that are in use"));
    }
    let ports = listening_ports(&String::from_utf8_lossy(&netstat.stdout));
    let mut words = vec!["/usr/bin/sandbox-exec".into(), "-p".into(), profile(writable.len(), &ports).into()];
    // As parameters, the paths need no quoting.
    for (number, folder) in writable.iter().enumerate() {
        let mut parameter = OsString::from(format!("WRITABLE_{number}="));
        parameter.push(folder);
        words.extend(["-D".into(), parameter]);
    }
    Ok(words)
}

fn profile(writable_folders: usize, ports: &BTreeSet<u16>) -> String {
    let mut profile = BASE_PROFILE.to_owned();
    for number in 0..writable_folders {
        profile += &format!("(allow file-write* network-outbound (subpath (param \"WRITABLE_{number}\")))\n");
    }
    for port in ports {
        profile += &format!("(deny network-outbound (remote ip \"localhost:{port}\"))\n");
    }
    profile
}

/// netstat writes a local address as `127.0.0.1.5432` or `*.3000`.
fn listening_ports(netstat: &str) -> BTreeSet<u16> {
    let mut ports = BTreeSet::new();
    for line in netstat.lines() {
        let columns: Vec<&str> = line.split_whitespace().collect();
        let [protocol, _, _, local, ..] = columns[..] else { continue };
        let is_server = protocol.starts_with("udp") || (protocol.starts_with("tcp") && columns.contains(&"LISTEN"));
        if is_server && let Some(Ok(port)) = local.rsplit('.').next().map(str::parse) {
            ports.insert(port);
        }
    }
    ports
}

#[cfg(test)]
mod tests {
    use super::{listening_ports, profile};

    #[test]
    fn the_ports_of_servers_are_denied_after_loopback_is_allowed() {
        let netstat = "Proto Recv-Q Send-Q  Local Address          Foreign Address        (state)\n\
                       tcp4       0      0  127.0.0.1.5432         *.*                    LISTEN\n\
                       tcp46      0      0  *.3000                 *.*                    LISTEN\n\
                       tcp4       0      0  127.0.0.1.50123        127.0.0.1.5432         ESTABLISHED\n\
                       udp6       0      0  ::1.8125               *.*\n\
                       udp4       0      0  *.*                    *.*\n";
        let ports = listening_ports(netstat);
        assert_eq!(Vec::from_iter(ports.iter().copied()), [3000, 5432, 8125]);
        let profile = profile(1, &ports);
        let allowed = profile.find("(allow network-outbound (remote ip").unwrap();
        assert!(profile[allowed..].contains("(deny network-outbound (remote ip \"localhost:5432\"))"));
    }
}
