//! A package with no `test` script, but with one under another usual name, as Vue's scaffold has.

use super::{Runner, npm};

pub static RUNNER: Runner = Runner {
    name: "npm, by another script",
    detect: |folder| {
        ["test:unit", "test:ci", "test:run"]
            .iter()
            .find_map(|name| npm::of_script(folder, name).transpose())
            .transpose()
    },
    ..npm::JAVASCRIPT
};
