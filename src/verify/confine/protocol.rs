//! What `verify` and its helper tell each other, through two files in a folder that the confined command can't write.

use std::fmt;
use std::net::SocketAddr;
use std::path::{Path, PathBuf};

use serde::{Deserialize, Serialize};

use crate::base::{Error, Result};

pub const REQUEST_FILE: &str = "request";
pub const EVENTS_FILE: &str = "events";

#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
pub enum Method {
    /// A read-only view of the files, and a network of its own.
    Namespaces,
    /// For Linux where making namespaces is not allowed.
    Landlock,
    /// macOS.
    SandboxExec,
}

impl Method {
    /// In the order in which they are tried.
    pub const OF_THIS_SYSTEM: &[Self] = if cfg!(target_os = "linux") {
        &[Self::Namespaces, Self::Landlock]
    } else if cfg!(target_os = "macos") {
        &[Self::SandboxExec]
    } else {
        &[]
    };

    pub fn name(self) -> &'static str {
        match self {
            Self::Namespaces => "namespaces",
            Self::Landlock => "Landlock",
            Self::SandboxExec => "sandbox-exec",
        }
    }
}

#[derive(Debug, Serialize, Deserialize)]
pub struct Request {
    pub method: Method,
    /// For `sh -c`, in `folder`.
    pub line: String,
    pub folder: PathBuf,
    /// The only folders that it may write in, with links resolved.
    pub writable: Vec<PathBuf>,
}

impl Request {
    pub fn write(&self, control: &Path) -> Result<()> {
        let json = serde_json::to_vec(self).map_err(Error::new)?;
        Ok(fs_err::write(control.join(REQUEST_FILE), json)?)
    }
}

/// Something of the user's that a confined command tried to use.
#[derive(Debug, Clone, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub enum Access {
    Write(PathBuf),
    Network(SocketAddr),
    UnixSocket(PathBuf),
}

impl fmt::Display for Access {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Write(path) => write!(out, "write to {}", path.display()),
            Self::Network(address) => write!(out, "connect to {address}"),
            Self::UnixSocket(path) => write!(out, "connect to {}", path.display()),
        }
    }
}

/// One line of the events file. Each is written at once, so that it outlives a time-out.
#[derive(Debug, Serialize, Deserialize)]
pub enum Event {
    /// The canary held and the command starts. If it is watched, every denial is an event.
    Started {
        is_watched: bool,
    },
    Denied(Access),
}

impl Event {
    pub fn denial(self) -> Option<Access> {
        match self {
            Self::Denied(access) => Some(access),
            Self::Started { .. } => None,
        }
    }

    #[cfg(unix)]
    pub fn append_to(&self, mut events: &std::fs::File) -> Result<()> {
        let line = serde_json::to_string(self).map_err(Error::new)? + "\n";
        Ok(std::io::Write::write_all(&mut events, line.as_bytes())?)
    }
}

pub fn read_events(control: &Path) -> Vec<Event> {
    let text = std::fs::read_to_string(control.join(EVENTS_FILE)).unwrap_or_default();
    text.lines().filter_map(|line| serde_json::from_str(line).ok()).collect()
}
