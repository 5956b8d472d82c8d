//! What one comparison may cost. `docs/changed-tests.md` states each of these.

use std::cell::Cell;
use std::fmt;
use std::time::{Duration, Instant};

/// A larger file is not read.
pub const MAX_FILE_BYTES: u64 = 2 << 20;
/// Levels of the syntax tree. It bounds every walk outwards from a span, and every recursion.
pub const MAX_DEPTH: usize = 1_000;
/// An assertion holds a copy of the values that it names, and a test one of its helpers' assertions.
const MAX_ASSERTION_TOKENS: usize = 4_000_000;
const FILE_TIME: Duration = Duration::from_secs(5);

/// The limit that a file went beyond.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum ExceededLimit {
    Depth,
    AssertionTokens,
    FileTime,
    TotalTime,
}

/// The rest of a sentence that starts with the file.
impl fmt::Display for ExceededLimit {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        match self {
            Self::Depth => write!(f, "nests deeper than the limit of {MAX_DEPTH} levels"),
            Self::AssertionTokens => write!(f, "has assertions beyond the limit of {MAX_ASSERTION_TOKENS} tokens"),
            Self::FileTime => write!(f, "took longer than the time limit for one file"),
            Self::TotalTime => write!(f, "was not finished within `verify.timeout_seconds`"),
        }
    }
}

/// The time that a piece of work has, and the share of it that one file may take.
#[derive(Debug, Clone, Copy)]
pub struct TimeLimit {
    started: Instant,
    total: Duration,
    per_file: Duration,
}

impl TimeLimit {
    pub fn from_now(total: Duration) -> Self {
        Self { started: Instant::now(), total, per_file: FILE_TIME.min(total / 4) }
    }

    pub fn left(&self) -> Duration {
        self.total.saturating_sub(self.started.elapsed())
    }

    /// This limit, ending early enough to leave time for what follows.
    pub(super) fn with_reserve(self) -> Self {
        Self { total: self.total - self.total / 5, ..self }
    }

    /// For a file on which `spent` has gone already.
    pub(super) fn budget(&self, spent: Duration) -> Budget {
        Budget {
            started: Instant::now(),
            file_time: self.per_file.saturating_sub(spent),
            total_time: self.left(),
            assertion_tokens: Cell::new(0),
        }
    }
}

/// What the work on one file may still take.
pub struct Budget {
    started: Instant,
    file_time: Duration,
    total_time: Duration,
    assertion_tokens: Cell<usize>,
}

impl Budget {
    pub fn spent(&self) -> Duration {
        self.started.elapsed()
    }

    pub fn check_time(&self) -> Result<(), ExceededLimit> {
        let spent = self.spent();
        if spent >= self.total_time {
            Err(ExceededLimit::TotalTime)
        } else if spent >= self.file_time {
            Err(ExceededLimit::FileTime)
        } else {
            Ok(())
        }
    }

    pub fn keep_assertion_tokens(&self, count: usize) -> Result<(), ExceededLimit> {
        self.assertion_tokens.set(self.assertion_tokens.get() + count);
        if self.assertion_tokens.get() > MAX_ASSERTION_TOKENS {
            return Err(ExceededLimit::AssertionTokens);
        }
        self.check_time()
    }
}
