//! The `test` recipe of a justfile.

use super::make;
use crate::verify::runner::Runner;
use crate::verify::suite::Suite;

pub const FILES: [&str; 2] = ["justfile", ".justfile"];

pub const RUNNER: Runner = Runner {
    name: "just",
    manifests: &FILES,
    detect: |folder| Ok(make::recipe(folder, &FILES)?.map(|recipe| Suite::running("just test", &recipe.as_written))),
    is_test: make::is_test,
    whole_script: |folder| make::expanded_recipe(folder, &FILES),
    expand: |folder, command| make::expanded_recipe(folder, &FILES).filter(|_| make::is_call_of(command, "just")),
    ..Runner::DEFAULT
};
