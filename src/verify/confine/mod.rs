//! Runs code that is not the user's present code so that the operating system keeps it from the user's files and servers.
//!
//! [`run`] is the whole interface. It starts `phasegate confined`, a helper that confines itself, has a canary prove
//! that, and only then starts the command.

#[cfg(unix)]
mod canary;
pub mod helper;
#[cfg(target_os = "linux")]
mod linux;
#[cfg(unix)]
mod macos;
mod protocol;
mod scratch;

use std::path::Path;
use std::time::Duration;

pub use protocol::{Access, Method};
use protocol::{Event, Request};
pub use scratch::Scratch;

use super::process::{self, Finished, Job};
use crate::base::{Error, Result, escape};

/// What to do on a system where no confinement works.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Fallback {
    DoNotRun,
    RunUnconfined,
}

/// What the command tried, and would have been granted without confinement.
#[derive(Debug, Clone, PartialEq, Eq)]
pub enum Denials {
    Seen(Vec<Access>),
    /// The system refuses without telling us.
    Unknown,
}

pub struct ConfinedRun {
    pub finished: Finished,
    pub denials: Denials,
    /// `None` if it ran unconfined.
    pub method: Option<Method>,
}

enum Attempt {
    Ran(ConfinedRun),
    /// Nothing of the command ran, for this reason.
    Unavailable(String),
}

/// Runs `job` so that it can write only in `scratch` and reaches no server but its own.
pub fn run(scratch: &Scratch, job: &Job, limit: Duration, fallback: Fallback) -> Result<ConfinedRun> {
    match (try_each_method(scratch, job, limit)?, fallback) {
        (Attempt::Ran(run), _) => Ok(run),
        (Attempt::Unavailable(reason), Fallback::DoNotRun) => {
            Err(Error::new(format!("the copy was not run, since it can't be confined here ({reason})")))
        }
        (Attempt::Unavailable(_), Fallback::RunUnconfined) => {
            // The lasting cache is for confined runs alone.
            let job = job_in(scratch, job, job.line.clone(), &scratch.temporary_folder());
            let finished = process::run(&job, limit, false)?;
            Ok(ConfinedRun { finished, denials: Denials::Seen(Vec::new()), method: None })
        }
    }
}

/// The method that confines a run on this machine. An error says why there is none.
pub fn probe() -> Result<Method> {
    const LIMIT: Duration = Duration::from_secs(30);
    let scratch = Scratch::without_lasting_cache()?;
    let job = Job { folder: scratch.folder().to_owned(), line: "exit 0".to_owned(), env: Vec::new() };
    match try_each_method(&scratch, &job, LIMIT)? {
        Attempt::Ran(run) => run.method.ok_or_else(|| Error::new("the run was not confined")),
        Attempt::Unavailable(reason) => Err(Error::new(reason)),
    }
}

fn try_each_method(scratch: &Scratch, job: &Job, limit: Duration) -> Result<Attempt> {
    let mut reasons = Vec::new();
    for method in Method::OF_THIS_SYSTEM {
        match try_method(*method, scratch, job, limit)? {
            Attempt::Ran(run) => return Ok(Attempt::Ran(run)),
            Attempt::Unavailable(reason) => reasons.push(format!("{}: {reason}", method.name())),
        }
    }
    if reasons.is_empty() {
        reasons.push("phasegate has no confinement for this system".to_owned());
    }
    Ok(Attempt::Unavailable(reasons.join("; ")))
}

fn try_method(method: Method, scratch: &Scratch, job: &Job, limit: Duration) -> Result<Attempt> {
    // It lies outside the scratch folder, so that it also serves as the canary's bait.
    let control = scratch::private_folder("phasegate-canary-")?;
    let request = Request {
        method,
        line: job.line.clone(),
        folder: job.folder.clone(),
        writable: vec![scratch.folder().to_owned(), scratch.cache().to_owned()],
    };
    request.write(control.path())?;
    let line = format!("exec {} confined {}", shell_path(&std::env::current_exe()?), shell_path(control.path()));
    let finished = process::run(&job_in(scratch, job, line, scratch.cache()), limit, false)?;

    let mut events = protocol::read_events(control.path()).into_iter();
    // What was denied before the start was the canary's doing.
    let Some(Event::Started { is_watched }) = events.find(|event| matches!(event, Event::Started { .. })) else {
        return Ok(Attempt::Unavailable(escape::short(finished.output.trim_start_matches("error:"), 200)));
    };
    let denials = if is_watched { Denials::Seen(events.filter_map(Event::denial).collect()) } else { Denials::Unknown };
    Ok(Attempt::Ran(ConfinedRun { finished, denials, method: Some(method) }))
}

/// `job` as `line`, with the temporary folder of `scratch` and its build caches in `cache`.
fn job_in(scratch: &Scratch, job: &Job, line: String, cache: &Path) -> Job {
    const BUILD_CACHES: [(&str, &str); 4] = [
        ("GOCACHE", "go-build"),
        ("UV_CACHE_DIR", "uv"),
        ("CARGO_TARGET_DIR", "cargo"),
        ("CARGO_BUILD_BUILD_DIR", "cargo"),
    ];
    let mut env = job.env.clone();
    for name in ["TMPDIR", "TMP", "TEMP", "GOTMPDIR"] {
        env.push((name, scratch.temporary_folder().into()));
    }
    for (name, folder) in BUILD_CACHES {
        env.push((name, cache.join(folder).into()));
    }
    // A repository above the temporary folder is not the copy's.
    env.push(("GIT_CEILING_DIRECTORIES", scratch.folder().into()));
    Job { folder: job.folder.clone(), line, env }
}

fn shell_path(path: &Path) -> String {
    escape::shell_word(&path.to_string_lossy())
}
