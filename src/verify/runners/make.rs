//! The `test` rule of a Makefile.

use crate::base::Result;
use crate::project::file_kind;
use crate::verify::folder::Folder;
use crate::verify::recipe::Recipe;
use crate::verify::runner::{OutputSyntax, Runner};
use crate::verify::suite::Suite;

pub const FILES: [&str; 2] = ["GNUmakefile", "Makefile"];

pub const RUNNER: Runner = Runner {
    name: "make",
    manifests: &FILES,
    detect: |folder| Ok(recipe(folder, &FILES)?.map(|recipe| Suite::running("make test", &recipe.as_written))),
    is_test,
    whole_script: |folder| expanded_recipe(folder, &FILES),
    expand: |folder, command| if is_call_of(command, "make") { expanded_recipe(folder, &FILES) } else { None },
    output: &OutputSyntax { missing: &["^make.*Error 127$"], ..OutputSyntax::DEFAULT },
    ..Runner::DEFAULT
};

pub fn recipe(folder: &Folder, files: &[&str]) -> Result<Option<Recipe>> {
    rule(folder, files, "test")
}

pub fn rule(folder: &Folder, files: &[&str], target: &str) -> Result<Option<Recipe>> {
    let Some(name) = files.iter().find(|name| folder.has(name)) else { return Ok(None) };
    Ok(Recipe::find(&folder.text(name)?, target))
}

/// Whether `command` has `program` run the rule `test` of this folder.
pub fn is_call_of(command: &str, program: &str) -> bool {
    command.split_whitespace().filter(|word| !["-s", "--silent", "--quiet"].contains(word)).eq([program, "test"])
}

pub fn expanded_recipe(folder: &Folder, files: &[&str]) -> Option<String> {
    let recipe = recipe(folder, files).ok().flatten()?;
    Some(recipe.expanded)
}

/// Tests in any language, also in one that we know no runner for.
pub fn is_test(_: &Folder, path: &str) -> bool {
    let is_perl_test = path.starts_with("t/") && path.ends_with(".t");
    is_perl_test || (file_kind::is_code(path) && file_kind::mentions_tests(path))
}
