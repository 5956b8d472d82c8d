//! The time. The local zone costs a millisecond to load, so only records ask for it.

use std::time::{SystemTime, UNIX_EPOCH};

pub const MINUTE: i64 = 60;
pub const HOUR: i64 = 60 * MINUTE;
pub const DAY: i64 = 24 * HOUR;
pub const NANOS_PER_SECOND: i64 = 1_000_000_000;

/// Seconds since 1970.
pub fn now() -> i64 {
    nanos(SystemTime::now()) / NANOS_PER_SECOND
}

/// Nanoseconds since 1970.
pub fn now_nanos() -> i64 {
    nanos(SystemTime::now())
}

pub fn nanos(time: SystemTime) -> i64 {
    time.duration_since(UNIX_EPOCH).ok().and_then(|since| i64::try_from(since.as_nanos()).ok()).unwrap_or_default()
}

/// Nanoseconds since 1970, no later than the time that a file changed from now on will carry.
#[cfg(target_os = "linux")]
pub fn file_time() -> i64 {
    let time = rustix::time::clock_gettime(rustix::time::ClockId::RealtimeCoarse);
    time.tv_sec * NANOS_PER_SECOND + time.tv_nsec
}

/// Nanoseconds since 1970, no later than the time that a file changed from now on will carry.
#[cfg(not(target_os = "linux"))]
pub fn file_time() -> i64 {
    const TIMER_TICK: i64 = 16_000_000;
    nanos(SystemTime::now()) - TIMER_TICK
}

/// Today in the local zone: `2026-03-02`.
pub fn today() -> String {
    local(now(), "%Y-%m-%d")
}

/// `2026-03-02T14:05:09+01:00`.
pub fn iso(seconds: i64) -> String {
    local(seconds, "%Y-%m-%dT%H:%M:%S%:z")
}

pub fn local(seconds: i64, format: &str) -> String {
    jiff::Timestamp::from_second(seconds)
        .unwrap_or_default()
        .to_zoned_datetime(jiff::tz::TimeZone::system())
        .strftime(format)
        .to_string()
}
