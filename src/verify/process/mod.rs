//! Runs a command without a terminal, within a time limit, and leaves no process behind.

#[cfg(target_os = "linux")]
mod orphans;
#[cfg(unix)]
mod unix;
#[cfg(windows)]
mod windows;

use std::io::{Read, Write};
use std::path::PathBuf;
use std::process::Stdio;
use std::sync::mpsc::{self, Receiver, RecvTimeoutError};
use std::time::{Duration, Instant};

use process_wrap::std::{ChildWrapper, CommandWrap};

#[cfg(unix)]
use self::unix as system;
#[cfg(windows)]
use self::windows as system;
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
    /// False if the middle of the output was left out.
    pub is_complete: bool,
}

#[derive(Default)]
struct Capture {
    /// The output also goes to standard error as it comes.
    is_live: bool,
    head: Vec<u8>,
    tail: Vec<u8>,
    dropped: usize,
}

impl Capture {
    fn add(&mut self, chunk: &[u8]) {
        if self.is_live {
            let _ = std::io::stderr().write_all(chunk);
        }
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

    /// Without colour codes.
    fn text(&self) -> String {
        let mut bytes = self.head.clone();
        if self.dropped > 0 {
            bytes.extend(format!("\n[{} bytes of output left out]\n", self.dropped).as_bytes());
        }
        bytes.extend(&self.tail);
        anstream::adapter::strip_str(&String::from_utf8_lossy(&bytes)).to_string()
    }
}

/// With `live`, the output also goes to standard error as it comes.
pub fn run(job: &Job, limit: Duration, live: bool) -> Result<Finished> {
    let deferred = interrupt::defer()?;
    crate::debug_log!("starting `{}`", job.line);
    let (mut child, chunks) =
        spawn(job).map_err(|error| Error::new(format!("`{}` could not be started: {error}", job.line)))?;
    let watchdog = system::start_watchdog(child.id());
    let mut capture = Capture { is_live: live, ..Capture::default() };
    let end = wait_for_end(child.as_mut(), &chunks, &mut capture, limit);
    system::end_all(child.as_mut(), watchdog);
    read_rest(&chunks, &mut capture);
    crate::debug_log!("`{}` ended: {end:?}", job.line);
    drop(deferred);
    interrupt::check()?;
    Ok(Finished { end, output: capture.text(), is_complete: capture.dropped == 0 })
}

fn wait_for_end(child: &mut dyn ChildWrapper, chunks: &Chunks, capture: &mut Capture, limit: Duration) -> End {
    let started = Instant::now();
    let mut last_output = started;
    loop {
        match chunks.recv_timeout(POLL) {
            Ok(chunk) => {
                capture.add(&chunk);
                last_output = Instant::now();
            }
            Err(RecvTimeoutError::Timeout) => {}
            Err(RecvTimeoutError::Disconnected) => std::thread::sleep(Duration::from_millis(1)),
        }
        if let Ok(Some(status)) = child.inner_mut().try_wait() {
            return End::Exited(status.code());
        }
        if started.elapsed() > limit || interrupt::check().is_err() {
            return End::TimedOut;
        }
        if last_output.elapsed() > WATCH_SILENCE && capture.ends_in_watch_banner() {
            return End::Watching;
        }
    }
}

/// There is a deadline, since a process that escaped may still hold the pipe open.
fn read_rest(chunks: &Chunks, capture: &mut Capture) {
    let deadline = Instant::now() + GRACE;
    while let Some(time_left) = deadline.checked_duration_since(Instant::now())
        && let Ok(chunk) = chunks.recv_timeout(time_left)
    {
        capture.add(&chunk);
    }
}

fn spawn(job: &Job) -> std::io::Result<(Box<dyn ChildWrapper>, Chunks)> {
    let (mut reader, writer) = std::io::pipe()?;
    let mut command = system::shell(&job.line);
    crate::project::git::forget_repository(&mut command);
    command.current_dir(&job.folder).envs(job.env.iter().map(|(name, value)| (name, value)));
    command.stdin(Stdio::null()).stdout(writer.try_clone()?).stderr(writer);
    let mut wrapped = CommandWrap::from(command);
    system::contain(&mut wrapped);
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
