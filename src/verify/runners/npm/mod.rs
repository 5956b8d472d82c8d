//! The `test` script of a `package.json`, run by npm, pnpm, Yarn or bun; and their workspaces.

use serde_json::Value;

use super::{Language, Links, Runner, Source, Text, any_line_has, dirs_where, is_listed};
use crate::base::{Result, glob, json, paths};
use crate::verify::folder::Folder;
use crate::verify::script;
use crate::verify::suite::Suite;

pub const MANIFEST: &str = "package.json";
const EXTENSIONS: [&str; 8] = ["js", "jsx", "mjs", "cjs", "ts", "tsx", "mts", "cts"];
const DEPENDENCIES: [&str; 4] = ["dependencies", "devDependencies", "peerDependencies", "optionalDependencies"];

/// What the JavaScript runners have in common.
pub const JAVASCRIPT: Runner =
    Runner { language: Language::Named("JavaScript"), manifests: &[MANIFEST], is_test, ..Runner::DEFAULT };

pub static RUNNER: Runner = Runner {
    name: "npm",
    programs: &["npm", "pnpm", "yarn", "bun", "npx", "turbo", "nx", "lerna"],
    detect: |folder| of_script(folder, "test"),
    whole_script: |folder| {
        let package = folder.json(MANIFEST).ok()?;
        Some(called(&package, "test").into_iter().map(|(_, text)| text).collect::<Vec<_>>().join("\n"))
    },
    members,
    links,
    build: |folder| {
        let package = folder.json(MANIFEST)?;
        Ok(script_named(&package, "build").map(|_| format!("{} run build", manager(folder, &package))))
    },
    text: Text {
        library_frames: &[
            r"^\s*(?:at |❯ |\S+ \().*(?:node:|node_modules)",
            r"^\s+\S*(?:node:internal|node_modules/)\S*:\d+",
            r"^\s+(?:at )?(?:new |async )?\S+ \((?:<anonymous>|node:\S+)\)$",
        ],
        missing: &["could not determine executable"],
        fails_under_ci: |lines| any_line_has(lines, "because process.env.CI = true"),
        ci_advice: "warnings count as errors there, so mend them",
        ..Text::DEFAULT
    },
    source: Source {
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
        ],
        skip_words: &["fit", "fdescribe"],
    },
    ..JAVASCRIPT
};

fn is_test(_: &Folder, path: &str) -> bool {
    let (dir, name) = paths::split(path);
    let is_named_so =
        || name.split(['.', '_', '-']).rev().nth(1).is_some_and(|word| ["test", "spec", "cy"].contains(&word));
    paths::has_extension(name, &EXTENSIONS)
        && (is_named_so() || dir.split('/').any(|part| ["test", "tests", "__tests__"].contains(&part)))
}

pub fn depends_on(folder: &Folder, name: &str) -> Result<bool> {
    let package = folder.json(MANIFEST)?;
    Ok(DEPENDENCIES.iter().any(|list| !json::get(json::get(&package, list), name).is_null()))
}

fn script_named<'a>(package: &'a Value, name: &str) -> Option<&'a str> {
    let script = json::get(json::get(package, "scripts"), name).as_str()?.trim();
    (!script.is_empty() && !script.to_lowercase().contains("no test specified")).then_some(script)
}

/// The script `name` and those that it runs, since changing one of those changes the tests as much.
fn called<'a>(package: &'a Value, name: &'a str) -> Vec<(&'a str, &'a str)> {
    const MAX_SCRIPTS: usize = 10;
    let (mut found, mut at) = (Vec::from_iter(script_named(package, name).map(|text| (name, text))), 0);
    while let Some((_, text)) = found.get(at).copied().filter(|_| at < MAX_SCRIPTS) {
        let words: Vec<&str> = text.split_whitespace().collect();
        for pair in words.windows(2).filter(|pair| ["run", "pnpm", "yarn", "run-s", "run-p"].contains(&pair[0])) {
            let text = json::get(package, "scripts")[pair[1]]
                .as_str()
                .filter(|_| pair[1] != "build" && found.iter().all(|(name, _)| *name != pair[1]));
            found.extend(text.map(|text| (pair[1], text)));
        }
        at += 1;
    }
    found
}

pub fn manager(folder: &Folder, package: &Value) -> &'static str {
    const LOCKFILES: [(&str, &str); 6] = [
        ("pnpm-lock.yaml", "pnpm"),
        ("yarn.lock", "yarn"),
        ("bun.lock", "bun"),
        ("bun.lockb", "bun"),
        ("package-lock.json", "npm"),
        ("pnpm-workspace.yaml", "pnpm"),
    ];
    let declared = json::get(package, "packageManager").as_str().and_then(|field| field.split('@').next());
    let by_field =
        LOCKFILES.iter().find(|(_, manager)| declared.is_some_and(|name| name.eq_ignore_ascii_case(manager)));
    let by_lockfile =
        || folder.upward().iter().find_map(|above| LOCKFILES.iter().find(|(file, _)| folder.tree.lists(above, file)));
    by_field.or_else(by_lockfile).map_or("npm", |(_, manager)| manager)
}

/// The suite that the package script `name` is.
pub fn of_script(folder: &Folder, name: &str) -> Result<Option<Suite>> {
    let package = folder.json(MANIFEST)?;
    let scripts = called(&package, name);
    let Some(((_, script), others)) = scripts.split_first() else { return Ok(None) };
    let manager = manager(folder, &package);
    let run =
        if manager == "bun" || name != "test" { format!("{manager} run {name}") } else { format!("{manager} test") };
    let words: Vec<&str> = script.split(' ').collect();
    let watches = |at: &usize| {
        let by_short_flag =
            words[*at] == "-w" && words[..*at].iter().any(|word| ["mocha", "vitest", "ava"].contains(word));
        let by_subcommand = ["watch", "dev"].contains(&words[*at]) && words[..*at].last() == Some(&"vitest");
        by_short_flag
            || by_subcommand
            || ["--watch", "--watchAll", "--watch=true", "--watchAll=true"].contains(&words[*at])
    };
    let is_ng_test = script.rsplit("&&").next().is_some_and(|last| last.trim().starts_with("ng test"));
    // `CI=true` ends the runners' own watching, but not a flag that asks for it.
    let (command, forwards_to) = if is_ng_test && !script.contains("watch") {
        (format!("{run}{} --watch=false", if manager == "npm" { " --" } else { "" }), None)
    } else if (0..words.len()).any(|at| watches(&at)) && !script.contains("--watch false") {
        let once: Vec<&str> = (0..words.len()).filter(|at| !watches(at)).map(|at| words[at]).collect();
        (once.join(" ") + if is_ng_test { " --watch=false" } else { "" }, None)
    } else {
        (run, Some(script.to_string()))
    };
    let script = others.iter().fold(script.to_string(), |all, (name, text)| format!("{all} ({name}: {text})"));
    Ok(Some(Suite { forwards_to, ..Suite::running(&command, &script) }))
}

fn name_of(folder: &Folder) -> Option<String> {
    Some(json::get(&*folder.json(MANIFEST).ok()?, "name").as_str()?.to_owned())
}

fn workspace_patterns(folder: &Folder) -> Result<Vec<String>> {
    let (package, lerna) = (folder.json(MANIFEST)?, folder.json("lerna.json")?);
    let lists = [&package["workspaces"], &package["workspaces"]["packages"], &lerna["packages"]];
    let of_pnpm = folder.yaml("pnpm-workspace.yaml")?;
    let listed = lists.into_iter().flat_map(json::texts).chain(of_pnpm.get("packages").texts());
    Ok(listed.flat_map(glob::expand_braces).collect())
}

fn members(folder: &Folder, script: &str, below: &[&Folder]) -> Result<Vec<String>> {
    let patterns = workspace_patterns(folder)?;
    let commands: Vec<Vec<&str>> =
        script::commands(script).into_iter().map(|command| script::words(&script[command])).collect();
    let has_projects = folder.files().filter(|name| !name.contains('/')).any(|name| {
        let is_config = ["vitest.", "vite.config.", "jest.config."].iter().any(|start| name.starts_with(start));
        is_config && (name.contains(".workspace.") || folder.mentions(name, "projects").unwrap_or(false))
    });
    let searches = script::mentions(script, &["jest", "vitest", "--test"]) || script.contains("bun test");
    dirs_where(below, |inner| {
        let (name, is_member) = (name_of(inner), is_listed(folder, patterns.iter().map(String::as_str), inner));
        let is_meant = |word: &str| {
            let word = word.trim_start_matches(['!', '{']).trim_end_matches(['.', '}', '/']).trim_start_matches("./");
            glob::matches(word, folder.path_to(inner.dir))
                || name
                    .as_ref()
                    .is_some_and(|name| [name, paths::split(name).1].iter().any(|own| glob::matches(word, own)))
        };
        let has_script = inner.json(MANIFEST).is_ok_and(|package| script_named(&package, "test").is_some());
        // A runner that searches for test files finds a package's too, but may lack the set-up of its own script.
        (searches && (!has_script || (is_member && has_projects)))
            || (is_member && commands.iter().any(|words| selects(words, is_meant)))
    })
}

/// Whether the command `words` runs the tests of the workspace member that `is_meant` knows by its names.
fn selects(words: &[&str], is_meant: impl Fn(&str) -> bool) -> bool {
    const EVERY_MEMBER: [&str; 8] = ["--workspaces", "-ws", "workspaces", "-r", "--recursive", "turbo", "nx", "lerna"];
    const SELECTORS: [&str; 8] = ["--filter", "-F", "--workspace", "-w", "workspace", "--scope", "--projects", "-p"];
    let after = |options: &[&str]| {
        let pairs = words.windows(2).filter(|pair| options.contains(&pair[0]) && !pair[1].starts_with('-'));
        pairs.map(|pair| pair[1]).collect::<Vec<_>>()
    };
    let (mut left_out, mut chosen): (Vec<&str>, Vec<&str>) =
        after(&SELECTORS).into_iter().partition(|word| word.starts_with('!'));
    let is_every = (chosen.is_empty()
        && (!left_out.is_empty() || words.iter().any(|word| EVERY_MEMBER.contains(word))))
        && RUNNER.programs.iter().any(|program| words.contains(program));
    left_out.extend(after(&["--exclude", "--ignore"]));
    // A script file may hold the name in a variable.
    chosen.extend(words.iter().filter(|word| word.starts_with('@')));
    words.iter().any(|word| word.contains("test"))
        && (is_every || chosen.into_iter().any(&is_meant))
        && !left_out.into_iter().any(&is_meant)
}

fn links(folder: &Folder, links: &mut Links) -> Result<()> {
    let package = folder.json(MANIFEST)?;
    links.names.extend(name_of(folder));
    for (name, version) in DEPENDENCIES.iter().filter_map(|list| package[list].as_object()).flatten() {
        let version = version.as_str().unwrap_or_default();
        match ["file:", "link:", "portal:", "workspace:"]
            .iter()
            .find_map(|kind| version.strip_prefix(kind))
            .unwrap_or(version)
        {
            path if path.starts_with('.') => links.needed_paths.push(path.to_owned()),
            _ => links.needed_names.push(name.clone()),
        }
    }
    if ["react-native", "expo", "@capacitor/core", "cordova"].iter().any(|name| depends_on(folder, name) == Ok(true)) {
        links.generated.extend(["android", "ios", "macos", "windows"].iter().filter_map(|name| folder.resolve(name)));
    }
    Ok(())
}
