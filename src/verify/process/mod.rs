//! Runs a command without a terminal, within a time limit, and leaves no process behind.

use std::io::{Read, Write};
use std::path::PathBuf;
use std::process::{Command, Stdio};
use std::sync::mpsc::{self, Receiver, RecvTimeoutError};
use std::time::{Duration, Instant};

use process_wrap::std::{ChildWrapper, CommandWrap};

use super::interrupt;
use crate::base::{Error, Result};

/// How much is kept of the start of the output, and of its end.
const KEPT_BYTES: usize = 4 << 20;
const POLL: Duration = Duration::from_millis(10);
const TRICKLE_BYTES: usize = 1 << 10;
const GRACE: Duration = Duration::from_millis(500);
const WATCH_BANNERS: [&str; 4] =
    ["Waiting for file changes", "Watch Usage", "waiting for changes", "watching for file changes"];
const WATCH_SILENCE: Duration = Duration::from_secs(3);

type Chunks = Receiver<Vec<u8>>;

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum End {
    /// `None` when a signal ended it.
    Exited(Option<i32>),
    TimedOut,
    /// It finished a round and sat waiting for file changes.
    Watching,
}

pub struct Job {
    pub folder: PathBuf,
    pub line: String,
    pub env: Vec<(&'static str, std::ffi::OsString)>,
}

pub struct Finished {
    pub end: End,
    /// Both streams, in the order written.
    pub output: String,
    pub is_complete: bool,
}

#[derive(Default)]
struct Capture {
    head: Vec<u8>,
    tail: Vec<u8>,
    dropped: usize,
}

impl Capture {
    fn add(&mut self, chunk: &[u8]) {
        let (head, tail) = chunk.split_at(chunk.len().min(KEPT_BYTES - self.head.len()));
        self.head.extend(head);
        self.tail.extend(tail);
        if self.tail.len() > 2 * KEPT_BYTES {
            self.dropped += self.tail.drain(..KEPT_BYTES).len();
        }
    }

    fn ends_in_watch_banner(&self) -> bool {
        let last = if self.tail.is_empty() { &self.head } else { &self.tail };
        let end = String::from_utf8_lossy(&last[last.len().saturating_sub(500)..]);
        WATCH_BANNERS.iter().any(|banner| end.contains(banner))
    }
}

/// With `live`, the output also goes to standard error as it comes.
pub fn run(job: &Job, limit: Duration, live: bool) -> Result<Finished> {
    let deferred = interrupt::defer()?;
    let (mut child, chunks) =
        spawn(job).map_err(|error| Error::new(format!("`{}` could not be started: {error}", job.line)))?;
    let sentry = descendants::sentry(child.id());
    let (started, mut last_output, mut capture) = (Instant::now(), Instant::now(), Capture::default());
    let keep = |capture: &mut Capture, chunk: Vec<u8>| {
        if live {
            let _ = std::io::stderr().write_all(&chunk);
        }
        capture.add(&chunk);
    };
    let end = loop {
        match chunks.recv_timeout(POLL) {
            Ok(chunk) => {
                keep(&mut capture, chunk);
                last_output = Instant::now();
            }
            Err(RecvTimeoutError::Timeout) => {}
            Err(RecvTimeoutError::Disconnected) => std::thread::sleep(Duration::from_millis(1)),
        }
        if let Ok(Some(status)) = child.inner_mut().try_wait() {
            break End::Exited(status.code());
        } else if started.elapsed() > limit || interrupt::check().is_err() {
            break End::TimedOut;
        } else if last_output.elapsed() > WATCH_SILENCE && capture.ends_in_watch_banner() {
            break End::Watching;
        }
    };
    descendants::end(child.as_mut(), sentry);
    // Something that escaped may still hold the pipe open.
    let deadline = Instant::now() + GRACE;
    while let Some(chunk) =
        deadline.checked_duration_since(Instant::now()).and_then(|left| chunks.recv_timeout(left).ok())
    {
        keep(&mut capture, chunk);
    }
    drop(deferred);
    interrupt::check()?;
    let gap = if capture.dropped == 0 {
        String::new()
    } else {
        format!("\n[{} bytes of output left out]\n", capture.dropped)
    };
    let output = String::from_utf8_lossy(&[&capture.head, gap.as_bytes(), &capture.tail].concat()).into_owned();
    Ok(Finished { end, output: anstream::adapter::strip_str(&output).to_string(), is_complete: capture.dropped == 0 })
}

fn spawn(job: &Job) -> std::io::Result<(Box<dyn ChildWrapper>, Chunks)> {
    let (mut reader, writer) = std::io::pipe()?;
    let mut command = shell(&job.line);
    crate::project::git::forget_repository(&mut command);
    command.current_dir(&job.folder).envs(job.env.iter().map(|(name, value)| (name, value)));
    command.stdin(Stdio::null()).stdout(writer.try_clone()?).stderr(writer);
    let mut wrapped = CommandWrap::from(command);
    descendants::contain(&mut wrapped);
    let child = wrapped.spawn()?;
    let (sender, chunks) = mpsc::sync_channel(64);
    std::thread::spawn(move || {
        let mut buffer = vec![0; 64 << 10];
        while let Ok(length @ 1..) = reader.read(&mut buffer)
            && sender.send(buffer[..length].to_vec()).is_ok()
        {
            // A runner that prints a dot for each test would pay for waking us each time.
            if length < TRICKLE_BYTES {
                std::thread::sleep(POLL / 2);
            }
        }
    });
    Ok((child, chunks))
}

#[cfg(unix)]
fn shell(line: &str) -> Command {
    let mut command = Command::new("/bin/sh");
    command.args(["-c", line]);
    command
}

#[cfg(windows)]
fn shell(line: &str) -> Command {
    let mut command = Command::new("cmd");
    std::os::windows::process::CommandExt::raw_arg(command.args(["/D", "/S", "/C"]), format!("\"{line}\""));
    command
}

#[cfg(unix)]
mod descendants {
    use std::os::unix::process::CommandExt;
    use std::process::{Child, Command, Stdio};
    use std::time::Instant;

    use process_wrap::std::{ChildWrapper, CommandWrap, ProcessSession};
    use rustix::process::Signal;

    pub fn contain(command: &mut CommandWrap) {
        // Orphans that left the process group then become our children, where `end` finds them.
        #[cfg(target_os = "linux")]
        let _ = rustix::process::set_child_subreaper(Some(rustix::process::getpid()));
        command.wrap(ProcessSession);
    }

    /// Ends the process group if we are killed before we can: its input closes with us.
    pub fn sentry(group: u32) -> Option<Child> {
        let mut sentry = Command::new("/bin/sh");
        sentry.args(["-c", &format!("read _; kill -9 -{group}")]).process_group(0);
        sentry.stdin(Stdio::piped()).stdout(Stdio::null()).stderr(Stdio::null()).spawn().ok()
    }

    pub fn end(child: &mut dyn ChildWrapper, sentry: Option<Child>) {
        let asked = Instant::now();
        let _ = child.signal(Signal::TERM.as_raw());
        while matches!(child.inner_mut().try_wait(), Ok(None)) && asked.elapsed() < super::GRACE {
            std::thread::sleep(super::POLL);
        }
        let _ = child.start_kill();
        let _ = child.inner_mut().wait();
        let _ = sentry.map(|mut sentry| sentry.kill().and_then(|()| sentry.wait()));
        #[cfg(target_os = "linux")]
        end_adopted();
    }

    #[cfg(target_os = "linux")]
    fn end_adopted() {
        use rustix::process::{Pid, WaitId, WaitIdOptions, WaitOptions};
        const MAX_GENERATIONS: usize = 100;
        // In a sandbox, `/proc` may number processes differently than we do. `NSpid` has a process's number in each view.
        let ids = |process: &std::path::Path, field: &str| -> Option<Vec<i32>> {
            let status = std::fs::read(process.join("status")).ok()?;
            let status = String::from_utf8_lossy(&status);
            let ids = status.lines().find_map(|line| line.strip_prefix(field))?;
            ids.split_whitespace().map(|id| id.parse().ok()).collect()
        };
        let Some(our_ids) = ids("/proc/self".as_ref(), "NSpid:") else { return };
        let if_ours = |process: std::path::PathBuf| {
            if ids(&process, "PPid:")?.first() != our_ids.first() {
                return None;
            }
            Pid::from_raw(*ids(&process, "NSpid:")?.get(our_ids.len() - 1)?)
        };
        // As a rule there is none, and the search reads a file for each process on the machine.
        let only_look = WaitIdOptions::EXITED | WaitIdOptions::NOHANG | WaitIdOptions::NOWAIT;
        let has_children = || rustix::process::waitid(WaitId::All, only_look).err() != Some(rustix::io::Errno::CHILD);
        for _ in (0..MAX_GENERATIONS).take_while(|_| has_children()) {
            let adopted = crate::base::paths::children("/proc".as_ref()).into_iter().filter_map(if_ours);
            let killed = adopted.filter(|pid| rustix::process::kill_process(*pid, Signal::KILL).is_ok());
            if killed.filter(|pid| rustix::process::waitpid(Some(*pid), WaitOptions::empty()).is_ok()).count() == 0 {
                break;
            }
        }
    }
}

#[cfg(windows)]
mod descendants {
    use process_wrap::std::{ChildWrapper, CommandWrap, JobObject};

    pub fn contain(command: &mut CommandWrap) {
        command.wrap(JobObject);
    }

    pub fn sentry(_group: u32) -> Option<std::process::Child> {
        None
    }

    pub fn end(child: &mut dyn ChildWrapper, _sentry: Option<std::process::Child>) {
        let _ = child.kill();
    }
}
