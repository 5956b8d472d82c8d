//! The `test` script of a `package.json`, run by npm, pnpm, Yarn or bun.

pub mod build_output;
mod workspaces;

pub use workspaces::{is_selected, is_workspace};

use serde_json::Value;

use crate::base::{Result, json, paths};
use crate::project::file_kind;
use crate::verify::folder::Folder;
use crate::verify::lines::any_line_has;
use crate::verify::runner::{Language, OutputSyntax, Runner, TestSyntax};
use crate::verify::suite::Suite;

pub const MANIFEST: &str = "package.json";
const EXTENSIONS: [&str; 8] = ["js", "jsx", "mjs", "cjs", "ts", "tsx", "mts", "cts"];
pub const DEPENDENCIES: [&str; 4] = ["dependencies", "devDependencies", "peerDependencies", "optionalDependencies"];
pub const PROGRAMS: [&str; 8] = ["npm", "pnpm", "yarn", "bun", "npx", "turbo", "nx", "lerna"];
/// Each with its package manager. The first that is there wins.
const LOCKFILES: [(&str, &str); 6] = [
    ("pnpm-lock.yaml", "pnpm"),
    ("yarn.lock", "yarn"),
    ("bun.lock", "bun"),
    ("bun.lockb", "bun"),
    ("package-lock.json", "npm"),
    ("pnpm-workspace.yaml", "pnpm"),
];
const MAX_CALLED_SCRIPTS: usize = 10;

pub const LANGUAGE: Language = Language::Named("JavaScript");

/// What the JavaScript runners have in common.
pub const JAVASCRIPT: Runner =
    Runner { language: LANGUAGE, manifests: &[MANIFEST], is_test: |_, path| is_test(path), ..Runner::DEFAULT };

pub const RUNNER: Runner = Runner {
    name: "npm",
    programs: &PROGRAMS,
    detect: |folder| of_script(folder, "test"),
    whole_script: |folder| {
        let package = folder.json(MANIFEST).ok()?;
        Some(with_called_scripts(&package, "test").iter().map(|script| script.text).collect::<Vec<_>>().join("\n"))
    },
    expand,
    members: workspaces::members,
    links: workspaces::links,
    build: build_command,
    output: &OutputSyntax {
        library_frames: &[
            r"^\s*(?:at |❯ |\S+ \().*(?:node:|node_modules)",
            r"^\s+\S*(?:node:internal|node_modules/)\S*:\d+",
            r"^\s+(?:at )?(?:new |async )?\S+ \((?:<anonymous>|node:\S+)\)$",
        ],
        missing: &["could not determine executable"],
        fails_under_ci: |lines| any_line_has(lines, "because process.env.CI = true"),
        ci_advice: "warnings count as errors there, so fix them",
        ..OutputSyntax::DEFAULT
    },
    source: &TestSyntax {
        extensions: &EXTENSIONS,
        definitions: &[
            "it(",
            "it.skip(",
            "it.only(",
            "it.each",
            "xit(",
            "xtest(",
            "test(",
            "test.skip(",
            "test.only(",
            "test.each",
            "Deno.test(",
        ],
        skips: &[
            "it.skip",
            "test.skip",
            "describe.skip",
            "it.only",
            "test.only",
            "describe.only",
            "xit(",
            "xtest(",
            "xdescribe(",
            "this.skip(",
            "t.skip(",
            "skip: true",
            "ignore: true",
        ],
        skip_words: &["fit", "fdescribe"],
        ..TestSyntax::DEFAULT
    },
    ..JAVASCRIPT
};

pub fn is_test(path: &str) -> bool {
    paths::has_extension(path, &EXTENSIONS) && file_kind::is_test(path)
}

pub fn has_tests(folder: &Folder) -> bool {
    folder.files().any(is_test)
}

pub fn depends_on(folder: &Folder, name: &str) -> Result<bool> {
    let package = folder.json(MANIFEST)?;
    Ok(DEPENDENCIES.iter().any(|list| !json::get(json::get(&package, list), name).is_null()))
}

pub fn script_named<'a>(package: &'a Value, name: &str) -> Option<&'a str> {
    let script = json::get(json::get(package, "scripts"), name).as_str()?.trim();
    (!script.is_empty() && !script.to_lowercase().contains("no test specified")).then_some(script)
}

fn build_command(folder: &Folder) -> Result<Option<String>> {
    let package = folder.json(MANIFEST)?;
    Ok(script_named(&package, "build").map(|_| format!("{} run build", manager(folder, &package))))
}

/// The script that `command` calls, between those that run before and after it.
fn expand(folder: &Folder, command: &str) -> Option<String> {
    let words: Vec<&str> = command.split_whitespace().filter(|word| !["-s", "--silent", "--"].contains(word)).collect();
    let (name, arguments) = match words.as_slice() {
        _ if super::runs_tasks(command) => return None,
        ["npm" | "pnpm" | "yarn" | "bun", "run" | "run-script", name, arguments @ ..] => (*name, arguments),
        ["npm", name @ "test", arguments @ ..] | ["pnpm" | "yarn", name, arguments @ ..] => (*name, arguments),
        _ => return None,
    };
    // Such an option is the package manager's, and names another folder.
    if arguments.iter().any(|word| ["--prefix", "--dir", "--cwd", "-C"].iter().any(|option| word.starts_with(option))) {
        return None;
    }
    let package = folder.json(MANIFEST).ok()?;
    let called = [&[script_named(&package, name)?], arguments].concat().join(" ");
    let before = script_named(&package, &format!("pre{name}"));
    let after = script_named(&package, &format!("post{name}"));
    Some([before, Some(&called), after].into_iter().flatten().collect::<Vec<_>>().join(" && "))
}

#[derive(Clone, Copy)]
struct PackageScript<'a> {
    name: &'a str,
    text: &'a str,
}

/// The script `name` and those that it runs, since changing one of those changes the tests as much.
fn with_called_scripts<'a>(package: &'a Value, name: &'a str) -> Vec<PackageScript<'a>> {
    let Some(text) = script_named(package, name) else { return Vec::new() };
    let mut scripts = vec![PackageScript { name, text }];
    for index in 0..MAX_CALLED_SCRIPTS {
        let Some(caller) = scripts.get(index).copied() else { break };
        for name in names_called_by(caller.text) {
            let is_new = scripts.iter().all(|script| script.name != name);
            if is_new
                && name != "build"
                && let Some(text) = json::get(package, "scripts")[name].as_str()
            {
                scripts.push(PackageScript { name, text });
            }
        }
    }
    scripts
}

fn names_called_by(script: &str) -> Vec<&str> {
    let words: Vec<&str> = script.split_whitespace().collect();
    let calls = words.windows(2).filter(|pair| ["run", "pnpm", "yarn", "run-s", "run-p"].contains(&pair[0]));
    calls.map(|pair| pair[1]).collect()
}

pub fn manager(folder: &Folder, package: &Value) -> &'static str {
    let field = json::get(package, "packageManager").as_str().unwrap_or_default();
    let declared = field.split('@').next().unwrap_or_default();
    if let Some((_, manager)) = LOCKFILES.iter().find(|(_, manager)| declared.eq_ignore_ascii_case(manager)) {
        return manager;
    }
    for above in folder.upward() {
        if let Some((_, manager)) = LOCKFILES.iter().find(|(file, _)| folder.tree.lists(&above, file)) {
            return manager;
        }
    }
    "npm"
}

/// The suite that the package script `name` is.
pub fn of_script(folder: &Folder, name: &str) -> Result<Option<Suite>> {
    let package = folder.json(MANIFEST)?;
    let scripts = with_called_scripts(&package, name);
    let Some((script, called)) = scripts.split_first() else { return Ok(None) };
    let mut suite = without_watching(manager(folder, &package), *script);
    for other in called {
        suite.script.push_str(&format!(" ({}: {})", other.name, other.text));
    }
    Ok(Some(suite))
}

/// `CI=true` ends the runners' own watching, but not Angular's, nor a flag that asks for it.
fn without_watching(manager: &str, script: PackageScript) -> Suite {
    let PackageScript { name, text } = script;
    // `bun test` is bun's own runner.
    let run =
        if manager == "bun" || name != "test" { format!("{manager} run {name}") } else { format!("{manager} test") };
    let is_ng_test = text.rsplit("&&").next().is_some_and(|last| last.trim().starts_with("ng test"));
    if is_ng_test && !text.contains("watch") {
        let separator = if manager == "npm" { " --" } else { "" };
        return Suite::running(&format!("{run}{separator} --watch=false"), text);
    }
    let mut once = without_watch_flags(text);
    if once == text || text.contains("--watch false") {
        return Suite { forwards_to: Some(text.to_owned()), ..Suite::running(&run, text) };
    }
    if is_ng_test {
        once.push_str(" --watch=false");
    }
    Suite::running(&once, text)
}

fn without_watch_flags(script: &str) -> String {
    let words: Vec<&str> = script.split(' ').collect();
    let mut kept = Vec::new();
    for (at, word) in words.iter().copied().enumerate() {
        let before = &words[..at];
        let asks_to_watch = match word {
            "--watch" | "--watchAll" | "--watch=true" | "--watchAll=true" => true,
            "-w" => before.iter().any(|earlier| ["mocha", "vitest", "ava"].contains(earlier)),
            "watch" | "dev" => before.last() == Some(&"vitest"),
            _ => false,
        };
        if !asks_to_watch {
            kept.push(word);
        }
    }
    kept.join(" ")
}
