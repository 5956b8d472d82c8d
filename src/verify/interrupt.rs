//! A request to end takes effect at once, unless a command of ours is running: its processes are ended first.

use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, LazyLock, Mutex, PoisonError};

use signal_hook::{consts, flag};

use crate::base::{Error, Result};

#[cfg(unix)]
const SIGNALS: [i32; 3] = [consts::SIGINT, consts::SIGTERM, consts::SIGHUP];
#[cfg(windows)]
const SIGNALS: [i32; 3] = [consts::SIGINT, consts::SIGTERM, consts::SIGBREAK];

static IS_REQUESTED: LazyLock<Arc<AtomicBool>> = LazyLock::new(Arc::default);
static ENDS_AT_ONCE: LazyLock<Arc<AtomicBool>> = LazyLock::new(|| {
    let ends_at_once = Arc::new(AtomicBool::new(true));
    for signal in SIGNALS {
        // In this order, a signal that comes just as a deferral ends is seen by one of the two.
        let _ = flag::register(signal, Arc::clone(&IS_REQUESTED));
        let _ = flag::register_conditional_default(signal, Arc::clone(&ends_at_once));
    }
    ends_at_once
});
static DEFERRALS: Mutex<usize> = Mutex::new(0);

/// While one lives, a request to end is only noted. Its holder calls [`check`], also after dropping it.
pub struct Deferral(());

pub fn defer() -> Result<Deferral> {
    count_deferrals(|count| count + 1);
    let deferral = Deferral(());
    check()?;
    Ok(deferral)
}

impl Drop for Deferral {
    fn drop(&mut self) {
        count_deferrals(|count| count - 1);
    }
}

fn count_deferrals(change: fn(usize) -> usize) {
    let mut count = DEFERRALS.lock().unwrap_or_else(PoisonError::into_inner);
    *count = change(*count);
    ENDS_AT_ONCE.store(*count == 0, Ordering::SeqCst);
}

/// An error once we were asked to end.
pub fn check() -> Result<()> {
    if IS_REQUESTED.load(Ordering::SeqCst) {
        return Err(Error::new("interrupted; this run was not recorded"));
    }
    Ok(())
}
