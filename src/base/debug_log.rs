//! The debug log. `PHASEGATE_LOG` turns it on: `1` or `stderr` for standard error, or else a file to append to.

use std::ffi::OsStr;
use std::fmt;
use std::io::{self, Write};
use std::path::Path;
use std::sync::OnceLock;

use fs_err::{File, OpenOptions};

const VARIABLE: &str = "PHASEGATE_LOG";

/// Empty while the log is off.
static DESTINATION: OnceLock<Destination> = OnceLock::new();

/// Writes one line to the debug log. It takes what `format!` takes, and evaluates none of it while the log is off.
#[macro_export]
macro_rules! debug_log {
    ($($message:tt)+) => {
        if $crate::base::debug_log::is_on() {
            $crate::base::debug_log::write_line(module_path!(), format_args!($($message)+));
        }
    };
}

enum Destination {
    StandardError,
    File(File),
}

/// Turns the log on if the environment asks for it. Each binary calls this first.
pub fn init() {
    let setting = std::env::var_os(VARIABLE).unwrap_or_default();
    if let Some(destination) = destination_for(&setting) {
        DESTINATION.get_or_init(|| destination);
    }
}

pub fn is_on() -> bool {
    DESTINATION.get().is_some()
}

/// Use [`debug_log!`](crate::debug_log!), which calls this.
pub fn write_line(module: &str, message: fmt::Arguments<'_>) {
    let Some(destination) = DESTINATION.get() else { return };
    let time = jiff::Timestamp::now();
    let process = std::process::id();
    let message = message.to_string().replace('\r', "\\r").replace('\n', "\\n");
    let line = format!("{time:.6} [{process}] {module}: {message}\n");
    // One write for the whole line, since hooks that run at the same time share the file. A log that can't be written
    // must not change a decision, so errors are ignored.
    let _ = match destination {
        Destination::StandardError => io::stderr().write_all(line.as_bytes()),
        Destination::File(file) => file.file().write_all(line.as_bytes()),
    };
}

fn destination_for(setting: &OsStr) -> Option<Destination> {
    match setting.to_str() {
        Some("" | "0") => None,
        Some("1" | "stderr") => Some(Destination::StandardError),
        _ => Some(open(Path::new(setting))),
    }
}

/// The file at `path`, or standard error if that file can't be used.
fn open(path: &Path) -> Destination {
    let cause = match OpenOptions::new().create(true).append(true).open(path) {
        Ok(file) if is_standard_output(&file) => format!("{} is standard output", path.display()),
        Ok(file) => return Destination::File(file),
        Err(error) => error.to_string(),
    };
    let _ = writeln!(io::stderr(), "{VARIABLE}: {cause}; logging to standard error instead");
    Destination::StandardError
}

/// Standard output carries the hook's answer and `--json`, which a line of the log would corrupt.
#[cfg(unix)]
fn is_standard_output(file: &File) -> bool {
    match (rustix::fs::fstat(file.file()), rustix::fs::fstat(io::stdout())) {
        (Ok(log), Ok(output)) => log.st_dev == output.st_dev && log.st_ino == output.st_ino,
        _ => false,
    }
}

/// Only Unix has a path, such as `/dev/stdout`, that leads to the pipe of standard output.
#[cfg(not(unix))]
fn is_standard_output(_file: &File) -> bool {
    false
}
