//! A reviewer's verdict for one lens.

use std::collections::BTreeMap;

use serde::{Deserialize, Serialize};

use super::run::Outcome;
use crate::project::spec::Lens;

#[derive(Debug, Clone, PartialEq, Eq, Serialize, Deserialize)]
pub struct Review {
    /// Orders it among the reviews of all checkouts.
    pub sequence: u64,
    /// For people. Clocks can be set back, so it orders nothing.
    pub at: i64,
    pub fingerprint: String,
    pub lens: Lens,
    pub passed: bool,
    /// The lenses that the feature required then, for when it is no longer active.
    pub required: Vec<Lens>,
    #[serde(rename = "facts")]
    pub basis: ReviewBasis,
    pub findings: Vec<String>,
    #[serde(default)]
    pub subject: ReviewSubject,
}

/// What a review was of, beyond the content as a whole.
#[derive(Debug, Clone, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(default)]
pub struct ReviewSubject {
    /// The hash of each file of the change; empty for a deleted one.
    pub files: BTreeMap<String, String>,
    /// The feature's id, and a hash of its spec's requirements.
    pub requirements: Option<(String, String)>,
    /// The branch that this one is stacked on, against which it was reviewed.
    pub parent: Option<String>,
}

/// What a review rests on besides the content. A failed review stands until one of them changes.
#[derive(Debug, Clone, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct ReviewBasis {
    /// A hash of the spec.
    pub spec: String,
    pub tests: Option<Outcome>,
}
