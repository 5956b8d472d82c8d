//! Composer's `test` script, and PHPUnit.

use crate::base::{Result, json};
use crate::record::evidence::Failure;
use crate::verify::folder::Folder;
use crate::verify::invocation::Invocation;
use crate::verify::lines;
use crate::verify::report::ReportFormat;
use crate::verify::report::junit::{self, JunitCase};
use crate::verify::runner::{Language, Links, OutputSyntax, Runner, Summary, TestSyntax};
use crate::verify::suite::Suite;

const MANIFEST: &str = "composer.json";
const CONFIGS: [&str; 3] = ["phpunit.xml", "phpunit.xml.dist", "phpunit.dist.xml"];

pub const RUNNER: Runner = Runner {
    name: "php",
    language: Language::Named("PHP"),
    programs: &["composer", "phpunit", "pest", "artisan"],
    test_commands: &["phpunit"],
    manifests: &[MANIFEST, CONFIGS[0], CONFIGS[1], CONFIGS[2]],
    detect,
    is_test: |_, path| path.ends_with("Test.php"),
    expand,
    links,
    prepare,
    output: &OutputSyntax {
        summaries: &[
            Summary::NumberFirst(r"^OK \(\d+ tests?, \d+ assertions?\)"),
            Summary::WordFirst(r"^Tests: \d+, Assertions: \d+"),
        ],
        failing,
        failed_test: &[r"^[.SRIW]*F[.SRIWFE]*(?: +\d+ / \d+ .*)?$"],
        failure_start: &[r"^There (?:was|were) \d+ (?:failure|error)"],
        library_frames: &[r"^\S*/vendor/\S+\.php:\d+$"],
        no_tests: &["^No tests executed!"],
        no_tests_code: Some(1),
        ..OutputSyntax::DEFAULT
    },
    source: &TestSyntax {
        extensions: &["php"],
        definitions: &["public function test", "test(", "it("],
        skips: &["markTestSkipped(", "markTestIncomplete(", "->skip(", "->todo("],
        ..TestSyntax::DEFAULT
    },
    ..Runner::DEFAULT
};

fn detect(folder: &Folder) -> Result<Option<Suite>> {
    let manifest = folder.json(MANIFEST)?;
    if !json::get(json::get(&manifest, "scripts"), "test").is_null() {
        return Ok(Some(Suite::plain("composer test")));
    }
    Ok(folder.has_any(&CONFIGS).then(|| Suite::interpreted("php", "vendor/bin/phpunit")))
}

fn links(folder: &Folder, links: &mut Links) -> Result<()> {
    let manifest = folder.json(MANIFEST)?;
    let local = json::all_at(&manifest["repositories"], "url").into_iter().filter(|url| url.starts_with('.'));
    links.needed_paths.extend(local.map(|path| path.trim_end_matches('*').to_owned()));
    Ok(())
}

/// Composer's script is a command, or a list of them.
fn expand(folder: &Folder, command: &str) -> Option<String> {
    let manifest = folder.json(MANIFEST).ok().filter(|_| command == "composer test")?;
    let script = json::get(json::get(&manifest, "scripts"), "test");
    let lines: Vec<&str> = script.as_str().into_iter().chain(json::texts(script)).collect();
    Some(lines.join(" && "))
}

fn prepare(invocation: &mut Invocation) {
    // Our report would take the place of the project's.
    let has_own_report = CONFIGS.iter().any(|name| invocation.folder.mentions(name, "junit") != Ok(false));
    if invocation.script.contains("junit") || has_own_report {
        return;
    }
    invocation.add_options("phpunit", |invocation| {
        vec!["--log-junit".into(), invocation.report_file(ReportFormat::Junit(test_id))]
    });
}

/// Risky and skipped tests are listed in the same way, under headings of their own.
fn failing(lines: &[&str]) -> Result<Vec<Failure>> {
    let mut failures = Vec::new();
    for list in lines.chunk_by(|_, next| !next.starts_with("There w")) {
        let is_of_failures = |heading: &&str| heading.contains(" failure") || heading.contains(" error");
        if list.first().is_some_and(is_of_failures) {
            let named = lines::headed_failures(list, r"^\d+\) ([\w\\]+::.+)$")?;
            failures.extend(named.into_iter().map(|failure| {
                let id = failure.id.replacen("::", " > ", 1).replace('\\', ".");
                failure.of_test(&id)
            }));
        }
    }
    Ok(failures)
}

/// The file's path is absolute, so the class is used.
fn test_id(folder: &Folder, case: &JunitCase) -> String {
    junit::by_class(folder, &JunitCase { file: "", ..*case })
}
