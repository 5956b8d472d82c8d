//! pytest, where the project configures it; and what Python's runners have in common.

use serde_json::Value;

use super::{Language, Links, Replay, Runner, Source, Summary, Text, dirs_where};
use crate::base::{Result, escape, json, paths};
use crate::verify::folder::Folder;
use crate::verify::isolation::python;
use crate::verify::launch::Launch;
use crate::verify::report::{Case, Format};
use crate::verify::suite::Suite;
use crate::verify::{lines, script};

const PYPROJECT: &str = "pyproject.toml";
/// The files that configure pytest, each with the section that it takes for that.
const CONFIGS: [(&str, &str); 7] = [
    ("pytest.ini", ""),
    (".pytest.ini", ""),
    ("pytest.toml", ""),
    (".pytest.toml", ""),
    (PYPROJECT, "[tool.pytest"),
    ("tox.ini", "[pytest]"),
    ("setup.cfg", "[tool:pytest]"),
];
pub const REQUIREMENTS: [&str; 5] =
    ["requirements.txt", "requirements-dev.txt", "requirements-test.txt", "requirements_dev.txt", "Pipfile"];
const SYSTEM_PYTHON: &str = if cfg!(windows) { "python" } else { "python3" };

pub const PYTHON: Runner = Runner {
    language: Language::Named("Python"),
    manifests: &[
        PYPROJECT,
        "pytest.ini",
        "pytest.toml",
        "tox.ini",
        "setup.cfg",
        "setup.py",
        "requirements.txt",
        "requirements-dev.txt",
        "Pipfile",
        "manage.py",
    ],
    is_test: |folder, path| {
        let defines_tests = |text: String| text.contains("def test") || text.contains("TestCase");
        (is_named_as_test(path) || paths::split(path).1 == "tests.py") && folder.text(path).is_ok_and(defines_tests)
    },
    ..Runner::DEFAULT
};

pub static RUNNER: Runner = Runner {
    name: "pytest",
    programs: &["pytest", "tox", "nox"],
    detect,
    members,
    links,
    prepare,
    replay: Some(Replay {
        word: "pytest",
        isolate: python::isolate,
        narrow: python::only_failing_pytests,
        prove: python::prove,
    }),
    text: Text {
        summaries: &[Summary::NumberFirst(
            r"^=* ?(?:\d+ [a-z]+(?: [a-z]+)?(?:, )?)+ in [\d.]+ ?s(?:econds)?(?: \(.*\))? ?=*$",
        )],
        failing: |lines| lines::named(lines, r"^(?:FAILED|ERROR) (\S+\.py(?:::.+?)?)(?: - (.*))?$"),
        failure_start: &[r"^=+ (?:FAILURES|ERRORS) =+"],
        library_frames: &[
            r#"^\s*File "(?:.*(?:site-packages|dist-packages|lib/python[\d.]+)[/\\]|<frozen )"#,
            r"^\S*(?:site-packages|dist-packages|lib/python[\d.]+)[/\\]\S+:\d+: ",
            "^-+ generated xml file: .*phasegate-",
        ],
        no_tests: &[r"^=* ?no tests ran in", r"^=* ?\d+ (?:deselected|skipped) in "],
        missing: &[r"python[\d.]*(?:\.exe)?: No module named", "Failed to spawn: ", "^Command not found: "],
        gave_up: &[
            "^ImportError while loading conftest",
            "^INTERNALERROR> ",
            "^ERROR: (?:usage|file or directory not found): ",
        ],
        stopped_early: &[r"^!+ (?:stopping after|Interrupted|.*\.Exit|KeyboardInterrupt)"],
        other_failure: &["^(?:FAIL Required test coverage|ERROR: Coverage failure)"],
        wrong_command: Some((
            "ModuleNotFoundError: No module named",
            "If these tests load when they are run in another way, such as `python -m pytest` or `make test`, have the \
             user set `verify.command` or `verify.suites`.",
        )),
        ..Text::DEFAULT
    },
    source: Source {
        extensions: &["py"],
        definitions: &["def test", "async def test"],
        skips: &[
            "pytest.mark.skip",
            "pytest.mark.xfail",
            "@mark.skip",
            "pytest.skip(",
            "pytest.xfail(",
            "@unittest.skip",
            "@skip",
            "unittest.expectedFailure",
            "self.skipTest(",
            "SkipTest(",
        ],
        ..Source::DEFAULT
    },
    ..PYTHON
};

pub fn is_named_as_test(path: &str) -> bool {
    let stem = paths::split(path).1.strip_suffix(".py");
    stem.is_some_and(|stem| stem.starts_with("test_") || stem.ends_with("_test"))
}

fn detect(folder: &Folder) -> Result<Option<Suite>> {
    let is_configured = folder.has("conftest.py") || folder.has("tests/conftest.py");
    let Some(options) = options(folder)?.or(is_configured.then(Vec::new)) else { return Ok(None) };
    let deselects = |line: &&String| {
        line.split([' ', '=', '"', '\'', '[']).any(|word| {
            ["-k", "-m", "--deselect", "--ignore", "--ignore-glob", "--co", "--collect-only"].contains(&word)
        })
    };
    let script = options.iter().filter(deselects).fold("pytest".to_owned(), |all, line| format!("{all} ({line})"));
    Ok(Some(Suite::running(&command(folder)?, &script)))
}

/// The lines of pytest's configuration as written, which is how a change of them is shown.
fn options(folder: &Folder) -> Result<Option<Vec<String>>> {
    for (name, section) in CONFIGS.iter().filter(|(name, _)| folder.has(name)) {
        if name.ends_with(".toml") && folder.toml(name)?["tool"]["pytest"].is_null() && !section.is_empty() {
            continue;
        }
        let source = folder.text(name)?;
        let lines: Vec<&str> = source.lines().map(|line| line.split('#').next().unwrap_or_default().trim()).collect();
        let start = lines.iter().position(|line| line.to_lowercase().starts_with(section));
        if start.is_some() || section.is_empty() || *name == PYPROJECT {
            let own = lines.iter().skip(start.map_or(lines.len(), |start| start + 1));
            let own = own.take_while(|line| !line.starts_with('[') || line.contains("pytest"));
            return Ok(Some(own.map(|line| line.to_string()).collect()));
        }
    }
    Ok(None)
}

/// What runs a program in the project's own environment, if a tool manages that.
fn manager(folder: &Folder) -> Result<Option<&'static str>> {
    let locked = |name: &str| folder.upward().iter().any(|above| folder.tree.lists(above, name));
    let tools = &folder.toml(PYPROJECT)?["tool"];
    Ok(match () {
        () if locked("uv.lock") => Some("uv run"),
        () if locked("poetry.lock") || !tools["poetry"].is_null() => Some("poetry run"),
        () => (!tools["uv"].is_null()).then_some("uv run"),
    })
}

/// The interpreter of a virtual environment here or above.
fn own_python(folder: &Folder) -> Option<String> {
    let (programs, separator) = if cfg!(windows) { ("Scripts", "\\") } else { ("bin", "/") };
    folder.upward().iter().enumerate().find_map(|(steps, above)| {
        let name = [".venv", "venv"].into_iter().find(|name| above.join(name).join(programs).is_dir())?;
        Some([vec![".."; steps], vec![name, programs, "python"]].concat().join(separator))
    })
}

pub fn python(folder: &Folder) -> Result<String> {
    let managed = manager(folder)?.map(|manager| format!("{manager} python"));
    Ok(own_python(folder).or(managed).unwrap_or_else(|| SYSTEM_PYTHON.to_owned()))
}

pub fn command(folder: &Folder) -> Result<String> {
    static IS_ON_PATH: std::sync::LazyLock<bool> = std::sync::LazyLock::new(|| which::which("pytest").is_ok());
    Ok(match (manager(folder)?, own_python(folder)) {
        // uv installs an extra only when it is asked to.
        (Some("uv run"), _) if let Some(extra) = extra_with_pytest(&*folder.toml(PYPROJECT)?) => {
            format!("uv run --extra {} pytest", escape::shell_word(extra))
        }
        (Some(manager), _) => format!("{manager} pytest"),
        (None, Some(python)) => format!("{python} -m pytest"),
        (None, None) if *IS_ON_PATH => "pytest".to_owned(),
        (None, None) => format!("{SYSTEM_PYTHON} -m pytest"),
    })
}

fn extra_with_pytest(project: &Value) -> Option<&String> {
    let has_it = |list: &Value| json::texts(list).any(|requirement| package_name(requirement) == "pytest");
    let installed = [
        &project["project"]["dependencies"],
        &project["dependency-groups"]["dev"],
        &project["tool"]["uv"]["dev-dependencies"],
    ];
    let mut extras = project["project"]["optional-dependencies"].as_object()?.iter();
    extras.find(|(_, list)| has_it(list)).map(|(name, _)| name).filter(|_| !installed.into_iter().any(has_it))
}

fn package_name(requirement: &str) -> String {
    let name = requirement.split(|c: char| !c.is_alphanumeric() && !"-_.".contains(c)).next().unwrap_or_default();
    name.to_lowercase().replace('_', "-")
}

/// pytest collects every folder below, or those of `testpaths`. One with an environment of its own is apart.
fn members(folder: &Folder, _: &str, below: &[&Folder]) -> Result<Vec<String>> {
    let Some(options) = options(folder)? else { return Ok(Vec::new()) };
    let mut listed = options.iter().skip_while(|line| !line.starts_with("testpaths"));
    let first = listed.next().map(|line| line.trim_start_matches("testpaths"));
    let lines = first.into_iter().chain(listed.take_while(|line| !line.contains('=')).map(String::as_str));
    let places: Vec<&str> = lines.flat_map(script::words).collect();
    dirs_where(below, |inner| {
        let own = folder.path_to(inner.dir);
        let reaches = |place: &&str| {
            let steps = place.trim_start_matches("./").split('/').zip(own.split('/'));
            *place == "." || steps.into_iter().all(|(pattern, name)| crate::base::glob::matches(pattern, name))
        };
        if places.is_empty() {
            !inner.has_any(&["uv.lock", "poetry.lock", ".venv"])
        } else {
            places.iter().any(reaches)
        }
    })
}

fn links(folder: &Folder, links: &mut Links) -> Result<()> {
    for list in REQUIREMENTS {
        let source = folder.text(list)?;
        let words = source.lines().filter(|line| !line.starts_with("-r")).flat_map(script::words);
        let local = words.map(|word| word.trim_start_matches("file:")).filter(|word| word.starts_with("../"));
        links.needed_paths.extend(local.map(str::to_owned));
    }
    let project = folder.toml(PYPROJECT)?;
    let names = [&project["project"]["name"], &project["tool"]["poetry"]["name"]];
    links.names.extend(names.into_iter().filter_map(Value::as_str).map(package_name));
    links.needed_names.extend(json::texts(&project["project"]["dependencies"]).map(package_name));
    let sources = project["tool"]["uv"]["sources"].as_object();
    links.needed_names.extend(sources.into_iter().flatten().map(|(name, _)| package_name(name)));
    for tool in ["uv", "poetry"] {
        links.needed_paths.extend(json::all_at(&project["tool"][tool], "path").into_iter().map(str::to_owned));
    }
    Ok(())
}

fn prepare(launch: &mut Launch) {
    // Ours would replace a report of the project's own, and is an unknown option where that plugin is off.
    let names_junit = |text: &str| text.contains("junit");
    if script::mentions(&launch.script, &["pytest"])
        && !names_junit(&launch.script)
        && !std::env::var("PYTEST_ADDOPTS").is_ok_and(|own| names_junit(&own))
        && options(launch.folder).is_ok_and(|lines| !lines.iter().flatten().any(|line| names_junit(line)))
    {
        let file = launch.report(Format::Junit(node_id));
        let report = escape::shell_word(&format!("--junitxml={file}"));
        // In the default family `record_property` warns, which fails a test where warnings are errors.
        let family = "-o junit_family=xunit1";
        let less_work = "-o junit_log_passing_tests=false -o junit_duration_report=call";
        launch.add_to("PYTEST_ADDOPTS", &format!("{report} {family} {less_work} --continue-on-collection-errors"));
    }
}

/// `tests/test_cart.py::Cart::test_total`, of the class `tests.test_cart.Cart`.
fn node_id(folder: &Folder, case: &Case) -> String {
    // A file that can't be collected has no class.
    let (dotted, name) = if case.class.is_empty() { (case.name, None) } else { (case.class, Some(case.name)) };
    let parts: Vec<&str> = dotted.split('.').collect();
    let file = |length: &usize| format!("{}.py", parts[..*length].join("/"));
    let is_there = |length: &usize| folder.resolve(&file(length)).is_some_and(|path| folder.tree.has(&path));
    let module = parts.iter().rposition(|part| !part.starts_with(char::is_uppercase)).map_or(parts.len(), |at| at + 1);
    let length = (1..=parts.len()).rev().find(is_there).unwrap_or(module);
    [file(&length).as_str()]
        .into_iter()
        .chain(parts[length..].iter().copied())
        .chain(name)
        .collect::<Vec<_>>()
        .join("::")
}
