//! The thread that answers for each connection and each change of a file that a confined process tries.
//!
//! It reads a call's arguments and then lets the call go on, so code that set out to could swap them in between. The
//! copy holds the project's own code, which may be careless but is no attacker.

use std::collections::HashSet;
use std::fs::File;
use std::io::ErrorKind;
use std::sync::mpsc::{self, Sender};

use rustix::io::Errno;
use seccompiler::{BpfProgram, SeccompAction, SeccompCmpOp, SeccompFilter};

use super::caller::Callers;
use super::files::{self, FileRules};
use super::network::{self, NetworkRules};
use super::ruling::{Ruling, Selection, argument_rule};
use super::syscalls::Listener;
use crate::base::{Error, Result};
use crate::verify::confine::protocol::Event;

const MAX_NOTED_DENIALS: usize = 10_000;

pub struct Supervisor {
    handover: Sender<Listener>,
}

impl Supervisor {
    pub fn start(files: FileRules, network: NetworkRules, events: File) -> Self {
        let (handover, listener) = mpsc::channel();
        std::thread::spawn(move || {
            if let Ok(listener) = listener.recv() {
                supervise(&listener, &files, network, &events);
            }
        });
        Self { handover }
    }

    pub fn watch_this_thread(self) -> Result<()> {
        let mut selection = files::selection()?;
        selection.append(&mut network::selection()?);
        selection.insert(libc::SYS_io_uring_setup, Vec::new());
        // seccompiler has no action for a supervisor, so that for a tracer stands in while it compiles.
        let mut program = compile(selection, SeccompAction::Trace(0))?;
        for instruction in &mut program {
            if u32::from(instruction.code) == libc::BPF_RET && instruction.k == libc::SECCOMP_RET_TRACE {
                instruction.k = libc::SECCOMP_RET_USER_NOTIF;
            }
        }
        let listener =
            Listener::install(&program).map_err(|error| Error::new(format!("seccomp takes no supervisor: {error}")))?;
        self.handover.send(listener).map_err(|_| Error::new("the supervisor has ended"))
    }
}

/// With no supervisor, the command's own Unix sockets can't be told from the user's.
pub fn refuse_unix_sockets() -> Result<()> {
    let is_unix = argument_rule(0, SeccompCmpOp::Eq, libc::AF_UNIX as u64)?;
    let selection = Selection::from([(libc::SYS_socket, vec![is_unix]), (libc::SYS_io_uring_setup, Vec::new())]);
    let program = compile(selection, SeccompAction::Errno(libc::EPERM as u32))?;
    seccompiler::apply_filter(&program).map_err(Error::new)
}

fn compile(selection: Selection, action: SeccompAction) -> Result<BpfProgram> {
    let architecture = std::env::consts::ARCH.try_into().map_err(Error::new)?;
    let filter = SeccompFilter::new(selection, SeccompAction::Allow, action, architecture).map_err(Error::new)?;
    filter.try_into().map_err(Error::new)
}

/// If this ends, the listener is closed and every selected call fails.
fn supervise(listener: &Listener, files: &FileRules, mut network: NetworkRules, events: &File) {
    let mut callers = Callers::new();
    let mut noted = HashSet::new();
    loop {
        let call = match listener.receive() {
            Ok(call) => call,
            // The caller was interrupted or has ended.
            Err(error) if matches!(error.kind(), ErrorKind::Interrupted | ErrorKind::NotFound) => continue,
            Err(_) => return,
        };
        let caller = callers.find(call.pid);
        let number = i64::from(call.data.nr);
        // What io_uring does passes no filter. Its users fall back on ordinary calls.
        let ruling = files
            .judge(number, &call.data.args, &caller)
            .or_else(|| network.judge(number, &call.data.args, &caller))
            .unwrap_or(Ruling::fail(Errno::NOSYS));
        if let Some(access) = ruling.denied
            && noted.len() < MAX_NOTED_DENIALS
            && noted.insert(access.clone())
        {
            let _ = Event::Denied(access).append_to(events);
        }
        let _ = listener.answer(call.id, ruling.reply);
    }
}
