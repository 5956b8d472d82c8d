//! Which command runs a project's tests, and which checks its build. Only files are read.

use std::path::{Path, PathBuf};

use serde_json::Value;

use super::files::Files;
use crate::base::{Result, json, paths};
use crate::project::Project;
use crate::project::config::Config;

const PACKAGE_JSON: &str = "package.json";
/// The files that configure pytest, each with the section that it takes for that.
const PYTEST_FILES: [(&str, &str); 7] = [
    ("pytest.ini", ""),
    (".pytest.ini", ""),
    ("pytest.toml", ""),
    (".pytest.toml", ""),
    ("pyproject.toml", "[tool.pytest"),
    ("tox.ini", "[pytest]"),
    ("setup.cfg", "[tool:pytest]"),
];
/// The files that can be all that says how to run the tests.
pub const SCRIPT_FILES: [&str; 6] = [PACKAGE_JSON, "Makefile", "pytest.ini", "pyproject.toml", "tox.ini", "setup.cfg"];
const MAKEFILES: [&str; 2] = ["GNUmakefile", "Makefile"];
const JUSTFILES: [&str; 2] = ["justfile", ".justfile"];

#[derive(Debug, Clone, PartialEq, Eq)]
pub struct TestCommand {
    pub line: String,
    /// What it really runs, where the project wrote that down: a package script, a recipe, `verify.command`.
    pub script: String,
    /// The file that holds the script, if it has one.
    pub script_file: Option<String>,
}

impl TestCommand {
    fn plain(line: &str) -> Self {
        Self::running(line, line)
    }

    fn running(line: &str, script: &str) -> Self {
        Self { line: line.to_owned(), script: script.to_owned(), script_file: None }
    }

    /// Whether its program is surely not installed. A compound command is given the benefit of the doubt.
    pub fn lacks_runner(&self, root: &Path) -> bool {
        const BUILTINS: [&str; 12] =
            ["cd", ".", "source", "export", "exec", "set", "exit", "if", "for", "while", ":", "command"];
        let program = self.line.split_whitespace().next().unwrap_or_default();
        let is_plain =
            program.chars().all(|c| c.is_alphanumeric() || "-_./".contains(c)) && !BUILTINS.contains(&program);
        is_plain && which::which_in(program, search_path(root), root).is_err()
    }
}

/// PATH, and then the project's own Node programs.
pub fn search_path(root: &Path) -> Option<std::ffi::OsString> {
    let inherited = std::env::var_os("PATH").unwrap_or_default();
    std::env::join_paths(std::env::split_paths(&inherited).chain([root.join("node_modules/.bin")])).ok()
}

pub fn test_command(project: &Project, config: &Config) -> Result<Option<TestCommand>> {
    if let Some(line) = &config.test_command {
        return Ok(Some(TestCommand::plain(line)));
    }
    let files = Files::of(project);
    let detectors = [node, angular, pytest, go_or_cargo, make, ruby, others, just, undeclared_pytest, bare_python];
    detectors.iter().find_map(|detector| detector(&files).transpose()).transpose()
}

pub fn build_command(project: &Project, config: &Config) -> Result<Option<String>> {
    let files = Files::of(project);
    if config.build_command.is_some() {
        return Ok(config.build_command.clone());
    }
    let package = files.json(PACKAGE_JSON)?;
    if json::get(json::get(&package, "scripts"), "build").is_string() {
        return Ok(Some(format!("{} run build", package_manager(&files, &package))));
    }
    let by_file = [
        ("angular.json", "npx ng build"),
        ("go.mod", "go build ./..."),
        ("Cargo.toml", "cargo check"),
        ("mix.exs", "mix compile"),
    ];
    let found = by_file.iter().find(|(file, _)| files.has(file)).map(|(_, line)| line.to_string());
    Ok(found
        .or_else(|| Some(format!("{} {}", jvm_tool(&files)?, if files.has("pom.xml") { "compile" } else { "classes" })))
        .or_else(|| files.has_dotnet().then(|| "dotnet build".to_owned())))
}

/// The test script that `source`, the text of `file`, defines.
pub fn script_in(file: &str, source: &str) -> Option<String> {
    if file.eq_ignore_ascii_case(PACKAGE_JSON) {
        let package = json::parse(source, Path::new(file)).ok()?;
        return package_script(&package).map(|script| with_called_scripts(&script, &package));
    }
    if PYTEST_FILES.iter().any(|(name, _)| name.eq_ignore_ascii_case(file)) {
        pytest_script(file, source)
    } else {
        recipe(source)
    }
}

/// `script` and the scripts that it runs, since changing one of those changes the tests as much.
fn with_called_scripts(script: &str, package: &Value) -> String {
    const MAX_SCRIPTS: usize = 10;
    let (mut found, mut at) = (vec![("test", script)], 0);
    while let Some((_, text)) = found.get(at).copied().filter(|_| at < MAX_SCRIPTS) {
        let words: Vec<&str> = text.split_whitespace().collect();
        for pair in words.windows(2).filter(|pair| ["run", "pnpm", "yarn", "run-s", "run-p"].contains(&pair[0])) {
            let called = json::get(package, "scripts")[pair[1]]
                .as_str()
                .filter(|_| pair[1] != "build" && found.iter().all(|(name, _)| *name != pair[1]));
            found.extend(called.map(|text| (pair[1], text)));
        }
        at += 1;
    }
    found[1..].iter().fold(script.to_owned(), |all, (name, text)| format!("{all} ({name}: {text})"))
}

/// `pytest`, with those of the configuration's options that leave tests out; `None` if the file does not configure it.
fn pytest_script(file: &str, source: &str) -> Option<String> {
    let (_, section) = PYTEST_FILES.iter().find(|(name, _)| name.eq_ignore_ascii_case(file))?;
    let lines: Vec<&str> = source.lines().map(|line| line.split('#').next().unwrap_or_default().trim()).collect();
    let start =
        if section.is_empty() { 0 } else { lines.iter().position(|line| line.to_lowercase().starts_with(section))? };
    let deselects = |line: &&&str| {
        line.split([' ', '=', '"', '\'', '[']).any(|word| {
            ["-k", "-m", "--deselect", "--ignore", "--ignore-glob", "--co", "--collect-only"].contains(&word)
        })
    };
    let own = lines.iter().skip(start + 1).take_while(|line| !line.starts_with('[') || line.contains("pytest"));
    Some(own.filter(deselects).fold("pytest".to_owned(), |script, line| format!("{script} ({line})")))
}

type Detected = Result<Option<TestCommand>>;

fn package_script(package: &Value) -> Option<String> {
    let script = json::get(json::get(package, "scripts"), "test").as_str()?.trim();
    (!script.is_empty() && !script.to_lowercase().contains("no test specified")).then(|| script.to_owned())
}

fn package_manager(files: &Files, package: &Value) -> &'static str {
    const LOCKFILES: [(&str, &str); 5] = [
        ("pnpm-lock.yaml", "pnpm"),
        ("yarn.lock", "yarn"),
        ("bun.lock", "bun"),
        ("bun.lockb", "bun"),
        ("package-lock.json", "npm"),
    ];
    let declared = json::get(package, "packageManager").as_str().and_then(|field| field.split('@').next());
    let by_field =
        LOCKFILES.iter().find(|(_, manager)| declared.is_some_and(|name| name.eq_ignore_ascii_case(manager)));
    let by_lockfile =
        || files.upward().find_map(|folder| LOCKFILES.iter().find(|(file, _)| folder.join(file).exists()));
    by_field.or_else(by_lockfile).map_or("npm", |(_, manager)| manager)
}

fn node(files: &Files) -> Detected {
    let package = files.json(PACKAGE_JSON)?;
    let Some(script) = package_script(&package) else { return Ok(None) };
    let manager = package_manager(files, &package);
    let run = if manager == "bun" { "bun run test".to_owned() } else { format!("{manager} test") };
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
    let line = if is_ng_test && !script.contains("watch") {
        format!("{run}{} --watch=false", if manager == "npm" { " --" } else { "" })
    } else if (0..words.len()).any(|at| watches(&at)) && !script.contains("--watch false") {
        let once: Vec<&str> = (0..words.len()).filter(|at| !watches(at)).map(|at| words[at]).collect();
        once.join(" ") + if is_ng_test { " --watch=false" } else { "" }
    } else {
        run
    };
    let script = with_called_scripts(&script, &package);
    Ok(Some(TestCommand { line, script, script_file: files.name(PACKAGE_JSON).map(str::to_owned) }))
}

fn angular(files: &Files) -> Detected {
    if !files.has("angular.json") {
        return Ok(None);
    }
    let package = files.json(PACKAGE_JSON)?;
    let has_vitest = ["dependencies", "devDependencies"]
        .iter()
        .any(|list| !json::get(json::get(&package, list), "vitest").is_null());
    Ok(Some(TestCommand::plain(if has_vitest { "npx vitest run" } else { "npx ng test --watch=false" })))
}

fn pytest(files: &Files) -> Detected {
    for name in PYTEST_FILES.iter().filter_map(|(name, _)| files.name(name)) {
        if let Some(script) = pytest_script(name, &files.text(name)?) {
            return Ok(Some(TestCommand { script, script_file: Some(name.to_owned()), ..pytest_command(files)? }));
        }
    }
    (files.has("conftest.py") || files.has("tests/conftest.py")).then(|| pytest_command(files)).transpose()
}

/// pytest is a dependency, but nothing configures it.
fn undeclared_pytest(files: &Files) -> Detected {
    let lists = ["pyproject.toml", "requirements.txt", "requirements-dev.txt", "Pipfile"];
    let needed =
        lists.iter().try_fold(false, |found, list| files.mentions(list, "pytest").map(|here| found || here))?;
    needed.then(|| pytest_command(files)).transpose()
}

/// Last of all: there are Python tests, and nothing says how to run them.
fn bare_python(files: &Files) -> Detected {
    const SAMPLED: usize = 20;
    let is_test =
        |name: &str| name.strip_suffix(".py").is_some_and(|stem| stem.starts_with("test_") || stem.ends_with("_test"));
    for folder in ["tests", "test", "."] {
        let mut tests = paths::children(&files.project.root.join(folder));
        tests.retain(|path| is_test(paths::file_name(path)));
        if tests.is_empty() {
            continue;
        }
        let suits_unittest = |path: &PathBuf| {
            let source = files.project.read(path).ok().flatten().unwrap_or_default();
            paths::file_name(path).starts_with("test_")
                && source.contains("unittest")
                && source.contains("TestCase")
                && !source.contains("pytest")
        };
        let line = match pytest_command(files)?.line {
            _ if tests.iter().take(SAMPLED).all(suits_unittest) => {
                format!("{} -m unittest discover -s {folder}", own_python(files).as_deref().unwrap_or(SYSTEM_PYTHON))
            }
            // With no configuration, nothing else puts the project's root on the import path.
            line if line == "pytest" => "pytest -o pythonpath=.".to_owned(),
            line => line,
        };
        // pytest runs the same tests and more, so going over to it is no change of script.
        return Ok(Some(TestCommand::running(&line, "pytest")));
    }
    Ok(None)
}

const SYSTEM_PYTHON: &str = if cfg!(windows) { "python" } else { "python3" };

fn own_python(files: &Files) -> Option<String> {
    let (programs, python) = if cfg!(windows) { ("Scripts", r"\Scripts\python") } else { ("bin", "/bin/python") };
    let folder =
        [".venv", "venv"].into_iter().find(|folder| files.project.root.join(folder).join(programs).is_dir())?;
    Some(format!("{folder}{python}"))
}

fn pytest_command(files: &Files) -> Result<TestCommand> {
    let locked = |name: &str| files.upward().any(|folder| folder.join(name).exists());
    let line = match own_python(files) {
        _ if locked("uv.lock") => "uv run pytest".to_owned(),
        _ if locked("poetry.lock") || files.mentions("pyproject.toml", "[tool.poetry")? => {
            "poetry run pytest".to_owned()
        }
        _ if files.mentions("pyproject.toml", "[tool.uv]")? => "uv run pytest".to_owned(),
        Some(python) => format!("{python} -m pytest"),
        None if which::which("pytest").is_ok() => "pytest".to_owned(),
        None => format!("{SYSTEM_PYTHON} -m pytest"),
    };
    Ok(TestCommand::running(&line, "pytest"))
}

fn go_or_cargo(files: &Files) -> Detected {
    // At the root of a workspace that is a package too, plain `cargo test` leaves out the members.
    let has_members = files.mentions("Cargo.toml", "[package]")?
        && files.mentions("Cargo.toml", "members")?
        && !files.mentions("Cargo.toml", "default-members")?;
    let cargo = TestCommand::running(if has_members { "cargo test --workspace" } else { "cargo test" }, "cargo test");
    Ok(if files.has("go.mod") {
        Some(TestCommand::plain("go test ./..."))
    } else {
        files.has("Cargo.toml").then_some(cargo)
    })
}

/// The `test` rule of a Makefile or justfile, with its prerequisites.
fn recipe(source: &str) -> Option<String> {
    let starts_rule = |line: &&str| {
        let is_rule = |(targets, rest): (&str, &str)| {
            !targets.contains('=')
                && !rest.trim_start_matches(':').starts_with('=')
                && targets.split_whitespace().any(|target| target.trim_start_matches('@') == "test")
        };
        !line.starts_with([' ', '\t', '#']) && line.split_once(':').is_some_and(is_rule)
    };
    let mut lines = source
        .lines()
        .filter(|line| !line.trim().is_empty() && !line.trim_start().starts_with('#'))
        .skip_while(|line| !starts_rule(line));
    let prerequisites = lines.next()?.split_once(':')?.1.split('#').next().unwrap_or_default();
    let parts = [prerequisites].into_iter().chain(lines.take_while(|line| line.starts_with([' ', '\t'])));
    Some(parts.map(str::trim).filter(|part| !part.is_empty()).collect::<Vec<_>>().join("; "))
}

fn from_recipe(files: &Files, names: &[&str], line: &str) -> Detected {
    let Some(name) = names.iter().find_map(|name| files.name(name)) else { return Ok(None) };
    Ok(recipe(&files.text(name)?).map(|script| TestCommand {
        line: line.to_owned(),
        script,
        script_file: Some(name.to_owned()),
    }))
}

fn make(files: &Files) -> Detected {
    from_recipe(files, &MAKEFILES, "make test")
}

fn just(files: &Files) -> Detected {
    from_recipe(files, &JUSTFILES, "just test")
}

fn ruby(files: &Files) -> Detected {
    let bundled = |line: &str| {
        TestCommand::running(&format!("{}{line}", if files.has("Gemfile") { "bundle exec " } else { "" }), line)
    };
    let has_rspec = files.has(".rspec")
        || files.has("spec/spec_helper.rb")
        || (files.has("spec") && files.mentions("Gemfile", "rspec")?);
    Ok(match () {
        () if files.has("bin/rails") && (files.has("test") || !has_rspec) => Some(TestCommand::plain("bin/rails test")),
        () if has_rspec => Some(bundled("rspec")),
        () if files.mentions("Rakefile", "test")? => Some(bundled("rake test")),
        () => None,
    })
}

fn jvm_tool(files: &Files) -> Option<String> {
    let is_gradle = ["build.gradle", "build.gradle.kts", "settings.gradle", "settings.gradle.kts", "gradlew"]
        .iter()
        .any(|name| files.has(name));
    let (tool, wrapper) =
        if is_gradle { ("gradle", "gradlew") } else { files.has("pom.xml").then_some(("mvn", "mvnw"))? };
    Some(if files.has(wrapper) { format!(".{}{wrapper}", std::path::MAIN_SEPARATOR) } else { tool.to_owned() })
}

fn others(files: &Files) -> Detected {
    let line = match jvm_tool(files) {
        Some(tool) => &format!("{tool} test"),
        None if files.has_dotnet() => "dotnet test",
        None if files.has("mix.exs") => "mix test",
        None if files.mentions("deno.json", "\"test\": \"")? || files.mentions("deno.jsonc", "\"test\": \"")? => {
            "deno task test"
        }
        None if files.has("deno.json") || files.has("deno.jsonc") => "deno test",
        None if !json::get(json::get(&files.json("composer.json")?, "scripts"), "test").is_null() => "composer test",
        None if files.has("phpunit.xml") || files.has("phpunit.xml.dist") => "vendor/bin/phpunit",
        None => return Ok(None),
    };
    Ok(Some(TestCommand::plain(line)))
}
