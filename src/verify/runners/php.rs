//! Composer's `test` script, and PHPUnit.

use super::{Language, Runner, Source, Summary, Text};
use crate::base::json;
use crate::verify::lines;
use crate::verify::report::{self, Format};
use crate::verify::suite::Suite;

const MANIFEST: &str = "composer.json";
const CONFIGS: [&str; 3] = ["phpunit.xml", "phpunit.xml.dist", "phpunit.dist.xml"];

pub static RUNNER: Runner = Runner {
    name: "php",
    language: Language::Named("PHP"),
    programs: &["composer", "phpunit", "pest", "artisan"],
    manifests: &[MANIFEST, CONFIGS[0], CONFIGS[1], CONFIGS[2]],
    detect: |folder| {
        Ok(if json::get(json::get(&*folder.json(MANIFEST)?, "scripts"), "test").is_null() {
            folder.has_any(&CONFIGS).then(|| Suite::interpreted("php", "vendor/bin/phpunit"))
        } else {
            Some(Suite::plain("composer test"))
        })
    },
    is_test: |_, path| path.ends_with("Test.php"),
    links: |folder, links| {
        let manifest = folder.json(MANIFEST)?;
        let places = json::all_at(&manifest["repositories"], "url").into_iter().filter(|url| url.starts_with('.'));
        links.needed_paths.extend(places.map(|path| path.trim_end_matches('*').to_owned()));
        Ok(())
    },
    prepare: |launch| {
        if !launch.script.contains("junit") {
            let report = Format::Junit(|folder, case| report::by_class(folder, &report::Case { file: "", ..*case }));
            launch.pass(&["phpunit"], |launch| vec!["--log-junit".into(), launch.report(report)]);
        }
    },
    text: Text {
        summaries: &[
            Summary::NumberFirst(r"^OK \(\d+ tests?, \d+ assertions?\)"),
            Summary::WordFirst(r"^Tests: \d+, Assertions: \d+"),
        ],
        failing: |lines| lines::headed(lines, r"^\d+\) ([\w\\]+::.+)$"),
        failure_start: &[r"^There (?:was|were) \d+ (?:failure|error)"],
        library_frames: &[r"^\S*/vendor/\S+\.php:\d+$"],
        no_tests: &["^No tests executed!"],
        ..Text::DEFAULT
    },
    source: Source {
        extensions: &["php"],
        definitions: &["public function test", "test(", "it("],
        skips: &["markTestSkipped("],
        ..Source::DEFAULT
    },
    ..Runner::DEFAULT
};
