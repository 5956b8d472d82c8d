//! First-hand evidence, each piece tied to the content that it is about: test runs and reviews.
//!
//! Each checkout keeps its own [`CheckoutEvidence`], which no other checkout changes. [`Evidence`] reads them together.

mod all_checkouts;
mod check;
mod checkout;
mod known;
mod measure;
mod review;
mod run;

pub use all_checkouts::Evidence;
pub use check::{CheckKind, CheckOutcome, CheckResult};
pub use checkout::{CheckoutEvidence, EVIDENCE};
pub use known::KnownFailures;
pub use measure::{SuiteMeasure, TestMeasure};
pub use review::{Review, ReviewBasis, ReviewSubject};
pub use run::{Build, Outcome, Run, SuiteResult};

pub use super::failure::{Failure, FailureAge, FailureScope};

/// The version of how suites are chosen, and how tests and failures are read. Raise it when that changes, so that
/// stored baselines and runs at the fork point are not compared with what is read in another way.
pub const READING: u32 = 1;
