//! Confinement on Linux, in three layers. Children inherit all of them.
//!
//! 1. Namespaces, where they may be made: every file is read-only, and the network is the command's own.
//! 2. Landlock: no write outside the scratch folder, and no signal to the user's processes.
//! 3. A supervisor, to which seccomp puts each connection and each change of a file. It refuses what the other layers
//!    let through, and notes every denial, so that a test which fails for one is not taken for an old failure.

mod caller;
mod files;
mod namespaces;
mod network;
mod ports;
mod ruleset;
mod ruling;
mod supervisor;
mod syscalls;

use std::fs::File;

use rustix::thread::CapabilitySet;

use super::Method;
use super::protocol::Request;
use crate::base::{Error, Result};
use files::FileRules;
use network::NetworkRules;
use supervisor::Supervisor;

/// Confines the calling thread, which must be the only one. Returns whether denials are noted in `events`.
pub fn confine_this_thread(request: &Request, events: File) -> Result<bool> {
    let has_namespaces = request.method == Method::Namespaces;
    // It looks at the user's network, so it is made while we are still in that.
    let network = NetworkRules::new(has_namespaces)?;
    let mut writable = request.writable.clone();
    if has_namespaces {
        writable.extend(namespaces::enter(&request.writable)?);
    }
    // Its thread starts before ours is restricted, and so stays free.
    let supervisor = Supervisor::start(FileRules::new(writable.clone()), network, events);

    drop_capabilities().map_err(|error| Error::new(format!("privileges could not be dropped: {error}")))?;
    let has_landlock = ruleset::restrict_writes(&writable)?;
    if !has_landlock && !has_namespaces {
        return Err(Error::new("the kernel does not offer it"));
    }
    match supervisor.watch_this_thread() {
        Ok(()) => Ok(true),
        // A process can have only one supervisor, and a container or WSL may have given us one.
        Err(_) if has_namespaces => supervisor::refuse_unix_sockets().map(|()| false),
        Err(error) => Err(error),
    }
}

/// Root keeps what makes its tests behave as they do in the real run, and loses what could undo the confinement.
fn drop_capabilities() -> rustix::io::Result<()> {
    let kept = CapabilitySet::CHOWN
        | CapabilitySet::DAC_OVERRIDE
        | CapabilitySet::FOWNER
        | CapabilitySet::FSETID
        | CapabilitySet::SETGID
        | CapabilitySet::SETUID
        | CapabilitySet::NET_BIND_SERVICE;
    let mut sets = rustix::thread::capabilities(None)?;
    sets.effective &= kept;
    sets.permitted &= kept;
    sets.inheritable &= kept;
    rustix::thread::set_capabilities(None, sets)?;
    rustix::thread::set_no_new_privs(true)
}
