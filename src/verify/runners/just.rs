//! The `test` recipe of a justfile.

use super::{Runner, make};
use crate::verify::suite::Suite;

const FILES: [&str; 2] = ["justfile", ".justfile"];

pub static RUNNER: Runner = Runner {
    name: "just",
    manifests: &FILES,
    detect: |folder| Ok(make::recipe(folder, &FILES)?.map(|recipe| Suite::running("just test", &recipe.own))),
    is_test: make::is_test,
    whole_script: |folder| Some(make::recipe(folder, &FILES).ok()??.whole),
    ..Runner::DEFAULT
};
