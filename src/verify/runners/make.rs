//! The `test` rule of a Makefile.

use super::{Language, OUTLINES, Runner, Text};
use crate::base::Result;
use crate::project::file_kind;
use crate::verify::folder::Folder;
use crate::verify::script::Recipe;
use crate::verify::suite::Suite;

const FILES: [&str; 2] = ["GNUmakefile", "Makefile"];

pub static RUNNER: Runner = Runner {
    name: "make",
    manifests: &FILES,
    detect: |folder| Ok(recipe(folder, &FILES)?.map(|recipe| Suite::running("make test", &recipe.own))),
    is_test,
    whole_script: |folder| Some(recipe(folder, &FILES).ok()??.whole),
    text: Text { missing: &["^make.*Error 127$"], ..Text::DEFAULT },
    ..Runner::DEFAULT
};

pub fn recipe(folder: &Folder, files: &[&str]) -> Result<Option<Recipe>> {
    files.iter().find(|name| folder.has(name)).map_or(Ok(None), |name| Ok(Recipe::find(&folder.text(name)?)))
}

pub fn is_test(folder: &Folder, path: &str) -> bool {
    (path.contains("test") && file_kind::is_code(path))
        || (path.starts_with("t/") && path.ends_with(".t"))
        || OUTLINES.iter().any(|runner| runner.language != Language::Any && (runner.is_test)(folder, path))
}
