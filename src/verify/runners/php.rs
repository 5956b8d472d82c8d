//! Composer's `test` script, and PHPUnit.

use crate::base::{Result, json};
use crate::verify::folder::Folder;
use crate::verify::invocation::Invocation;
use crate::verify::lines;
use crate::verify::report::{self, JunitCase, ReportFormat};
use crate::verify::runner::{Language, Links, OutputSyntax, Runner, Summary, TestSyntax};
use crate::verify::suite::Suite;

const MANIFEST: &str = "composer.json";
const CONFIGS: [&str; 3] = ["phpunit.xml", "phpunit.xml.dist", "phpunit.dist.xml"];

pub const RUNNER: Runner = Runner {
    name: "php",
    language: Language::Named("PHP"),
    programs: &["composer", "phpunit", "pest", "artisan"],
    manifests: &[MANIFEST, CONFIGS[0], CONFIGS[1], CONFIGS[2]],
    detect,
    is_test: |_, path| path.ends_with("Test.php"),
    links,
    prepare,
    output: &OutputSyntax {
        summaries: &[
            Summary::NumberFirst(r"^OK \(\d+ tests?, \d+ assertions?\)"),
            Summary::WordFirst(r"^Tests: \d+, Assertions: \d+"),
        ],
        failing: |lines| lines::headed_failures(lines, r"^\d+\) ([\w\\]+::.+)$"),
        failure_start: &[r"^There (?:was|were) \d+ (?:failure|error)"],
        library_frames: &[r"^\S*/vendor/\S+\.php:\d+$"],
        no_tests: &["^No tests executed!"],
        ..OutputSyntax::DEFAULT
    },
    source: &TestSyntax {
        extensions: &["php"],
        definitions: &["public function test", "test(", "it("],
        skips: &["markTestSkipped("],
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

fn prepare(invocation: &mut Invocation) {
    if invocation.script.contains("junit") {
        return;
    }
    invocation.add_options(&["phpunit"], |invocation| {
        vec!["--log-junit".into(), invocation.report_file(ReportFormat::Junit(test_id))]
    });
}

/// The file's path is absolute, so the class is used.
fn test_id(folder: &Folder, case: &JunitCase) -> String {
    report::by_class(folder, &JunitCase { file: "", ..*case })
}
