//! pytest, where the project configures it.

use super::python;
use crate::base::{Result, escape, glob};
use crate::record::evidence::Failure;
use crate::verify::folder::{Folder, dirs_where};
use crate::verify::invocation::Invocation;
use crate::verify::lines;
use crate::verify::report::ReportFormat;
use crate::verify::report::junit::JunitCase;
use crate::verify::rerun_setup::Narrowing;
use crate::verify::runner::{OutputSyntax, RerunSteps, Runner, Summary, TestSyntax, WrongCommandHint};
use crate::verify::suite::Suite;
use crate::verify::{isolation, script};

/// The files that configure pytest, each with the section that it takes for that.
const CONFIGS: [(&str, &str); 7] = [
    ("pytest.ini", ""),
    (".pytest.ini", ""),
    ("pytest.toml", ""),
    (".pytest.toml", ""),
    (python::PYPROJECT, "[tool.pytest"),
    ("tox.ini", "[pytest]"),
    ("setup.cfg", "[tool:pytest]"),
];
const DESELECTING_OPTIONS: [&str; 7] =
    ["-k", "-m", "--deselect", "--ignore", "--ignore-glob", "--co", "--collect-only"];

pub const RUNNER: Runner = Runner {
    name: "pytest",
    programs: &["pytest", "tox", "nox"],
    test_commands: &["pytest"],
    detect,
    members,
    links: python::links,
    prepare,
    rerun: Some(&RerunSteps { narrow, ..isolation::python::STEPS }),
    output: &OutputSyntax {
        summaries: &[Summary::NumberFirst(
            r"^=* ?(?:\d+ (?:subtests )?[a-z]+(?:, )?)+ in [\d.]+ ?s(?:econds)?(?: \(.*\))? ?=*$",
        )],
        failing,
        failed_test: &[r"^(?:\S+\.py )?[.sxX]*[FE][.sxXFE]*(?: +\[ *\d+%\])?$", r"^\S+::\S+ (?:FAILED|ERROR)"],
        failure_start: &[r"^=+ (?:FAILURES|ERRORS) =+"],
        library_frames: &[
            r#"^\s*File "(?:.*(?:site-packages|dist-packages|lib/python[\d.]+)[/\\]|<frozen )"#,
            r"^\S*(?:site-packages|dist-packages|lib/python[\d.]+)[/\\]\S+:\d+: ",
            "^-+ generated xml file: .*phasegate-",
        ],
        no_tests: &[r"^=* ?no tests ran in", r"^=* ?\d+ (?:deselected|skipped|tests? collected) in "],
        no_tests_code: Some(5),
        missing: &[r"python[\d.]*(?:\.exe)?: No module named", "Failed to spawn: ", "^Command not found: "],
        gave_up: &[
            "^ImportError while loading conftest",
            "^INTERNALERROR> ",
            "^ERROR: (?:usage|file or directory not found): ",
        ],
        stopped_early: &[r"^!+ (?:stopping after|Interrupted|.*\.Exit|KeyboardInterrupt)"],
        other_failure: &["^(?:FAIL Required test coverage|ERROR: Coverage failure)"],
        wrong_command: Some(WrongCommandHint {
            when_output_has: "ModuleNotFoundError: No module named",
            advice: "If these tests load when they are run in another way, such as `python -m pytest` or `make test`, \
                     have the user set `verify.command` or `verify.suites`.",
        }),
        ..OutputSyntax::DEFAULT
    },
    source: &TestSyntax {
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
        ..TestSyntax::DEFAULT
    },
    ..python::PYTHON
};

fn detect(folder: &Folder) -> Result<Option<Suite>> {
    let settings = settings(folder)?;
    if settings.is_none() && !folder.has_any(&["conftest.py", "tests/conftest.py"]) {
        return Ok(None);
    }
    // A setting that leaves tests out is part of the script, so that adding one shows as a change of it.
    let mut script = "pytest".to_owned();
    for line in settings.unwrap_or_default() {
        if line.split([' ', '=', '"', '\'', '[']).any(|word| DESELECTING_OPTIONS.contains(&word)) {
            script.push_str(&format!(" ({line})"));
        }
    }
    Ok(Some(Suite::running(&python::pytest_command(folder)?, &script)))
}

/// The lines of pytest's configuration as written, which is how a change of them is shown.
fn settings(folder: &Folder) -> Result<Option<Vec<String>>> {
    for (name, section) in CONFIGS.iter().filter(|(name, _)| folder.has(name)) {
        let is_shared_file = !section.is_empty();
        if name.ends_with(".toml") && folder.toml(name)?["tool"]["pytest"].is_null() && is_shared_file {
            continue;
        }
        match section_lines(&folder.text(name)?, section) {
            Some(lines) => return Ok(Some(lines)),
            // The file is empty, or TOML has the table in another spelling.
            None if !is_shared_file || *name == python::PYPROJECT => return Ok(Some(Vec::new())),
            None => {}
        }
    }
    Ok(None)
}

/// The lines below the first that starts with `heading`, without comments, up to another tool's section.
fn section_lines(source: &str, heading: &str) -> Option<Vec<String>> {
    let mut lines = source.lines().map(|line| line.split('#').next().unwrap_or_default().trim());
    lines.find(|line| line.to_lowercase().starts_with(heading))?;
    Some(lines.take_while(|line| !line.starts_with('[') || line.contains("pytest")).map(str::to_owned).collect())
}

/// pytest collects every folder below, or those of `testpaths`. One with an environment of its own is apart.
fn members(folder: &Folder, _: &str, below: &[&Folder]) -> Result<Vec<String>> {
    let Some(settings) = settings(folder)? else { return Ok(Vec::new()) };
    let test_paths = test_paths(&settings);
    if test_paths.is_empty() {
        return Ok(dirs_where(below, |inner| !inner.has_any(&["uv.lock", "poetry.lock", ".venv"])));
    }
    Ok(dirs_where(below, |inner| test_paths.iter().any(|test_path| overlaps(test_path, folder.path_to(inner.dir)))))
}

/// The value may go on over several lines.
fn test_paths(settings: &[String]) -> Vec<&str> {
    let Some(start) = settings.iter().position(|line| line.starts_with("testpaths")) else { return Vec::new() };
    let mut found = script::words(settings[start].trim_start_matches("testpaths"));
    for line in settings[start + 1..].iter().take_while(|line| !line.contains('=')) {
        found.extend(script::words(line));
    }
    found
}

/// Whether the pattern `test_path` names `dir`, a folder in it or one above it.
fn overlaps(test_path: &str, dir: &str) -> bool {
    let mut levels = test_path.trim_start_matches("./").split('/').zip(dir.split('/'));
    test_path == "." || levels.all(|(pattern, name)| glob::matches(pattern, name))
}

fn prepare(invocation: &mut Invocation) {
    if !script::mentions(&invocation.script, &["pytest"]) {
        return;
    } else if may_configure_junit(invocation) {
        invocation.has_own_reporter = true;
        return;
    }
    let file = invocation.report_file(ReportFormat::JunitOfAttempts(node_id));
    let report = escape::shell_word(&format!("--junitxml={file}"));
    // In the default family `record_property` warns, which fails a test where warnings are errors.
    let family = "-o junit_family=xunit1";
    let less_work = "-o junit_log_passing_tests=false -o junit_duration_report=call";
    let options = format!("{report} {family} {less_work} --continue-on-collection-errors");
    invocation.append_env("PYTEST_ADDOPTS", &options);
}

/// A plugin of ours chooses the tests, and keeps a coverage threshold from failing so few.
fn narrow(command: &str, narrowing: &mut Narrowing) -> Result<String> {
    fs_err::write(narrowing.tools.join("phasegate_only.py"), include_str!("phasegate_only.py"))?;
    fs_err::write(narrowing.tools.join("asked"), narrowing.names().collect::<Vec<_>>().join("\n"))?;
    narrowing.has_python_module = true;
    Ok(format!("{command} -p phasegate_only --maxfail=0"))
}

fn failing(lines: &[&str]) -> Result<Vec<Failure>> {
    let failures = lines::one_line_failures(lines, r"^(?:FAILED|ERROR) (\S+\.py(?:::.+?)?)(?: - (.*))?$")?;
    let scoped = |failure: Failure| if failure.id.contains("::") { failure } else { failure.of_whole_file() };
    Ok(failures.into_iter().map(scoped).collect())
}

/// Our report would replace the project's own, and is an unknown option where that plugin is off.
fn may_configure_junit(invocation: &Invocation) -> bool {
    let inherited = std::env::var("PYTEST_ADDOPTS").unwrap_or_default();
    if invocation.script.contains("junit") || inherited.contains("junit") {
        return true;
    }
    match settings(invocation.folder) {
        Ok(lines) => lines.unwrap_or_default().iter().any(|line| line.contains("junit")),
        Err(_) => true,
    }
}

/// `tests/test_cart.py::Cart::test_total`, of the class `tests.test_cart.Cart`.
fn node_id(folder: &Folder, case: &JunitCase) -> String {
    // A file that can't be collected has no class.
    let is_whole_file = case.class.is_empty();
    let dotted = if is_whole_file { case.name } else { case.class };
    let parts: Vec<&str> = dotted.split('.').collect();
    let (module, classes) = parts.split_at(module_length(folder, &parts));
    let mut id = module_file(module);
    for class in classes {
        id.extend(["::", class]);
    }
    if !is_whole_file {
        id.extend(["::", case.name]);
    }
    id
}

/// How many of `parts` name the module. Where no such file is known, a class is told by its capital letter.
fn module_length(folder: &Folder, parts: &[&str]) -> usize {
    for length in (1..=parts.len()).rev() {
        if folder.has_listed(&module_file(&parts[..length])) {
            return length;
        }
    }
    parts.iter().rposition(|part| !part.starts_with(char::is_uppercase)).map_or(parts.len(), |at| at + 1)
}

fn module_file(module: &[&str]) -> String {
    module.join("/") + ".py"
}
