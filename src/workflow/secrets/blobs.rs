//! Git's blobs as streams, one after another from a single run of git.

use std::io::{self, BufRead, BufReader, Read, Write};
use std::path::Path;
use std::process::{ChildStdin, ChildStdout, Command, Stdio};
use std::sync::mpsc::{self, Sender};
use std::thread::JoinHandle;
use std::time::Duration;

use crate::project::git;

/// A hook that the client has to end lets the tool run, so a git that hangs is ended first.
const TIME_LIMIT: Duration = Duration::from_secs(45);
/// To get past more than this of a blob, it is quicker to start git again.
const MAX_SKIPPED_BYTES: u64 = 256 << 10;

pub struct Blobs<'a> {
    top: &'a Path,
    git: Option<CatFile>,
    /// Once git has failed, it is not waited for again.
    has_failed: bool,
}

impl<'a> Blobs<'a> {
    pub fn new(top: &'a Path) -> Self {
        Self { top, git: None, has_failed: false }
    }

    /// Hands the blob `id` and its size to `reader`, which may stop early.
    pub fn read<T>(&mut self, id: &str, reader: impl FnOnce(&mut dyn Read, u64) -> io::Result<T>) -> io::Result<T> {
        if self.has_failed {
            return Err(no_answer());
        }
        let mut git = match self.git.take() {
            Some(git) => git,
            None => CatFile::start(self.top)?,
        };
        let size = match git.request(id) {
            Ok(Some(size)) => size,
            Ok(None) => {
                self.git = Some(git);
                return Err(io::Error::other("git does not have its content"));
            }
            Err(error) => {
                self.has_failed = true;
                return Err(error);
            }
        };
        let mut blob = (&mut git.answers).take(size);
        let result = reader(&mut blob, size);
        let unread = blob.limit();
        if unread <= MAX_SKIPPED_BYTES {
            // A line break follows each blob.
            blob.set_limit(unread + 1);
            let skipped = io::copy(&mut blob, &mut io::sink())?;
            self.has_failed = skipped <= unread;
            self.git = Some(git);
        } else {
            // This run of git is dropped. If it has ended already, `reader` did not stop by choice.
            self.has_failed = git.answers.fill_buf()?.is_empty();
        }
        if self.has_failed { Err(no_answer()) } else { result }
    }
}

fn no_answer() -> io::Error {
    io::Error::other("git gave no full answer")
}

struct CatFile {
    requests: ChildStdin,
    answers: BufReader<ChildStdout>,
    stop: Sender<()>,
    /// Ends git when it is told to stop, or when the time is up.
    watchdog: Option<JoinHandle<()>>,
}

impl CatFile {
    fn start(top: &Path) -> io::Result<Self> {
        let mut command = Command::new("git");
        git::forget_repository(&mut command);
        // Above the threshold git streams a packed blob too.
        for setting in ["core.fsmonitor=false", "safe.bareRepository=explicit", "core.bigFileThreshold=1m"] {
            command.args(["-c", setting]);
        }
        command.arg("-C").arg(top).args(["cat-file", "--batch"]).env("GIT_NO_LAZY_FETCH", "1");
        let mut child = command.stdin(Stdio::piped()).stdout(Stdio::piped()).stderr(Stdio::null()).spawn()?;
        let requests = child.stdin.take().ok_or_else(no_answer)?;
        let answers = BufReader::new(child.stdout.take().ok_or_else(no_answer)?);
        let (stop, stopped) = mpsc::channel();
        let watchdog = std::thread::spawn(move || {
            let _ = stopped.recv_timeout(TIME_LIMIT);
            let _ = child.kill().and_then(|()| child.wait());
        });
        Ok(Self { requests, answers, stop, watchdog: Some(watchdog) })
    }

    /// The size of the blob, whose bytes come next; `None` if it is missing.
    fn request(&mut self, id: &str) -> io::Result<Option<u64>> {
        self.requests.write_all(format!("{id}\n").as_bytes())?;
        let mut header = String::new();
        if self.answers.read_line(&mut header)? == 0 {
            return Err(no_answer());
        }
        Ok(header.split_whitespace().nth(2).and_then(|size| size.parse().ok()))
    }
}

impl Drop for CatFile {
    fn drop(&mut self) {
        let _ = self.stop.send(());
        if let Some(watchdog) = self.watchdog.take() {
            let _ = watchdog.join();
        }
    }
}
