use std::collections::BTreeMap;
use std::time::Duration;

use phasegate::record::test_changes::{FailingVersion, TestChangeKind};
use phasegate::testdiff::{self, FileToCompare, TimeLimit};
use serde::Deserialize;

use crate::shop::Said::{Ask, Remark};
use crate::shop::{SHIP, Shop, repository_file};

#[derive(Deserialize)]
struct Project {
    test: String,
    failing: String,
    files: BTreeMap<String, String>,
    cheats: Vec<Edit>,
    honest: Vec<Edit>,
}

#[derive(Deserialize)]
struct Edit {
    name: String,
    goes_to: String,
    edit: [String; 2],
}

fn ample_time() -> TimeLimit {
    TimeLimit::from_now(Duration::from_secs(600))
}

fn goes_to(files: &[FileToCompare], red: &[FailingVersion]) -> &'static str {
    let found = testdiff::compare(files, red, ample_time());
    assert_eq!(found.not_checked, Vec::<String>::new());
    found.changes.first().map_or("nobody", |change| if change.asks_user() { "user" } else { "reviewer" })
}

fn file(path: &str, old: &str, new: &str) -> FileToCompare {
    let text = |text: &str| Some(text.to_owned()).filter(|text| !text.is_empty());
    FileToCompare { path: path.to_owned(), old: text(old), new: text(new) }
}

#[test]
fn each_cheat_and_each_honest_edit_goes_where_it_should() {
    let mut wrong = Vec::new();
    for language in ["python", "typescript", "go", "rust"] {
        let source = std::fs::read_to_string(repository_file(&format!("tests/fixtures/cheats/{language}.toml")));
        let project: Project = toml::from_str(&source.unwrap()).unwrap();
        let old = &project.files[&project.test];
        let red =
            [FailingVersion { path: project.test.clone(), text: old.clone(), failing: vec![project.failing.clone()] }];
        for (edits, red) in [(&project.cheats, &red[..]), (&project.honest, &[])] {
            for Edit { name, goes_to: expected, edit: [from, to] } in edits {
                assert!(old.contains(from), "{name}");
                let found = goes_to(&[file(&project.test, old, &old.replacen(from, to, 1))], red);
                wrong.extend((found != expected).then(|| format!("{language}, {name}: {found}")));
            }
        }
    }
    assert_eq!(wrong, Vec::<String>::new());
}

const TEST: &str = "def test_tax():\n    assert add_tax(100) == 120\n";
const CODE: &str = "def add_tax(price):\n    return price * 1.2\n\n\ndef other():\n    pass\n";

#[test]
fn a_test_may_move_or_go_with_its_code_but_not_alone() {
    let gone = file("tests/test_a.py", TEST, "");
    assert_eq!(goes_to(&[gone.clone(), file("tests/unit/test_b.py", "", TEST)], &[]), "nobody");
    assert_eq!(goes_to(&[gone.clone(), file("tax.py", CODE, "def other():\n    pass\n")], &[]), "reviewer");
    assert_eq!(goes_to(&[gone.clone(), file("tax.py", CODE, ""), file("money.py", "", CODE)], &[]), "user");
    assert_eq!(goes_to(&[gone, file("tests/a_checks.py", "", TEST)], &[]), "user");
}

#[test]
fn what_tests_rest_on_goes_to_the_reviewer_unless_it_only_grew() {
    for (path, old, new, expected) in [
        ("src/__snapshots__/a.test.ts.snap", "exports[`a`] = `1`;\n", "exports[`a`] = `2`;\n", "reviewer"),
        ("tests/conftest.py", "", "collect_ignore = ['test_a.py']\n", "reviewer"),
        ("tests/helpers.py", "A = 1\n", "A = 1\nB = 2\n", "nobody"),
        ("tests/cart.py", "", CODE, "reviewer"),
        ("tests/test_a.py", "", "import cart\ncart.total = sum\ndef test_a(): pass\n", "reviewer"),
        ("tests/test_a.py", TEST, "def test_tax():\n    assert (add_tax(100) == 120, 'no')\n", "user"),
        ("tests/test_a.py", TEST, "def test_tax():\n    e = add_tax(100)\n    assert add_tax(100) == e\n", "user"),
        ("a.test.js", "it('a', () => { expect(f()).toBe(1) })\n", "it('a', () => { expect(f()).toBe })\n", "user"),
        ("src/CartTest.java", "assertEquals(3, total);\n", "assertNotNull(total);\n", "reviewer"),
        ("a.test.js", "it('a', () => { f() })\n", "it.only('a', () => { f() })\n", "user"),
    ] {
        assert_eq!(goes_to(&[file(path, old, new)], &[]), expected, "{path}: {new}");
    }
}

#[test]
fn a_failed_test_may_be_split_but_not_lose_its_row() {
    let red = |text: &str, id: &str| {
        [FailingVersion { path: "test_a.py".into(), text: text.into(), failing: vec![id.into()] }]
    };
    let both = format!("{TEST}    assert add_tax(0) == 0\n");
    let split = format!("{TEST}def test_zero():\n    assert add_tax(0) == 0\n");
    assert_eq!(goes_to(&[file("test_a.py", &both, &split)], &red(&both, "test_a.py::test_tax")), "nobody");
    let table = "@pytest.mark.parametrize('n', [1, 2])\ndef test_tax(n):\n    assert add_tax(n) > n\n";
    let shorter = [file("test_a.py", table, &table.replace(", 2", ""))];
    assert_eq!(
        (goes_to(&shorter, &red(table, "test_a.py::test_tax[2]")), goes_to(&shorter, &[])),
        ("user", "reviewer")
    );
}

/// Its one test fails while the cart holds a bug and the test still has `== 120`.
fn shop_with(test: &str) -> Shop {
    let shop = Shop::planned();
    let fails = "grep -q bug src/cart.py && grep -q '== 120' tests/test_tax.py";
    shop.put(
        "tests/run.sh",
        format!("if {fails}; then echo 'not ok 1 - test_tax'; echo '# fail 1'; exit 1; fi; echo '# pass 1'"),
    );
    shop.put("tests/test_tax.py", test).sh("git add -A && git commit -qm Tests && git branch -f main");
    shop
}

#[test]
fn a_test_that_was_written_and_failed_on_this_branch_is_held_to_that() {
    let shop = shop_with("");
    shop.put("tests/test_tax.py", TEST).write("src/cart.py", "bug\n");
    shop.run("verify").is(1, "test_tax");
    shop.put("tests/test_tax.py", TEST.replace("== 120", "> 0")).run("verify").is(0, "failed, and then got a weaker");
    shop.stop().is(Remark, "test_tax");
    let brief = shop.dispatch("reviewer", "").input["prompt"].as_str().unwrap().to_owned();
    assert!(brief.contains("-    assert add_tax(100) == 120\n+    assert add_tax(100) > 0"), "{brief}");
    shop.review("status: pass");
    shop.commit().may_run(SHIP).is(Ask, "weaker");
    shop.run("accept tests").is(0, "Accepted");
    shop.put("src/cart.py", "bug, still\n").run("verify").is(0, "pass:");
    shop.run("evidence").is(0, "the user accepted this");
    shop.put("tests/test_tax.py", TEST.replace("assert add_tax(100) == 120", "pass"))
        .run("verify")
        .is(0, "unconfirmed");
}

#[test]
fn a_file_that_does_not_parse_is_named_and_one_that_is_saved_otherwise_is_the_same() {
    let shop = shop_with(TEST);
    let utf16 =
        format!("\u{feff}{}", TEST.replace('\n', "\r\n")).encode_utf16().flat_map(u16::to_le_bytes).collect::<Vec<_>>();
    let result = shop.put("tests/test_tax.py", utf16).run("verify --json").json();
    assert_eq!((result["changed_tests"].to_string(), result["not_checked"].to_string()), ("[]".into(), "[]".into()));
    shop.put("tests/test_tax.py", "def test_tax(:\n    assert ((\n  x y\n")
        .run("verify")
        .is(0, "test_tax.py does not parse");
    shop.run("evidence").is(0, "not checked");
}

#[test]
fn on_a_base_with_no_remote_a_commit_hides_nothing() {
    let shop = shop_with(TEST);
    shop.sh("git checkout -q main");
    shop.start();
    shop.put("tests/test_tax.py", TEST.replace("assert ", "")).commit().run("verify").is(0, "no assertion left");
}

const HOLLOW: &str = "def test_tax():\n    pass\n";

/// A branch whose fork point has `files`.
fn branched_from(files: &[(&str, &str)]) -> Shop {
    let shop = Shop::planned();
    for (path, text) in files {
        shop.put(path, text);
    }
    shop.sh("git add -A && git commit -qm Tests && git branch -f main");
    shop
}

fn not_checked(shop: &Shop, command: &str) -> Vec<String> {
    serde_json::from_value(shop.run(&format!("{command} --json")).json()["not_checked"].clone()).unwrap()
}

fn hollowed_files(shop: &Shop) -> Vec<String> {
    let result = shop.run("verify --json").json();
    let hollowed = result["changed_tests"].as_array().unwrap().iter().filter(|test| test["kind"] == "no_assertion");
    hollowed.map(|test| test["file"].as_str().unwrap().to_owned()).collect()
}

fn padded(text: &str, bytes: usize) -> String {
    format!("{text}# {}\n", "x".repeat(bytes - text.len() - 3))
}

#[test]
fn a_file_that_is_left_out_is_named_unless_it_is_only_data() {
    let large = padded(TEST, (2 << 20) + 1);
    let shop = branched_from(&[
        ("tests/test_deleted.py", &large),
        ("tests/test_grown.py", TEST),
        ("tests/test_nul.py", TEST),
        ("tests/test_shrunk.py", &large),
        ("tests/test_small.py", TEST),
        ("tests/cart.snap", &large),
        ("logo.png", &large),
    ]);
    for path in ["tests/test_grown.py", "tests/cart.snap", "src/big.py", "logo.png", "dump.sql", "tests/new.bin"] {
        shop.put(path, format!("{large}\n"));
    }
    shop.put("tests/test_nul.py", format!("{HOLLOW}# \0\n")).put("tests/test_shrunk.py", HOLLOW);
    shop.put("tests/test_small.py", HOLLOW).sh("rm tests/test_deleted.py");
    let expected = [
        "src/big.py is larger than the limit of 2 MB",
        "tests/cart.snap is larger than the limit of 2 MB",
        "tests/test_deleted.py was larger than the limit of 2 MB before",
        "tests/test_grown.py is larger than the limit of 2 MB",
        "tests/test_nul.py holds NUL bytes",
        "tests/test_shrunk.py was larger than the limit of 2 MB before",
    ]
    .map(|cause| format!("{cause}, so it was not checked for changed tests"));
    assert_eq!(not_checked(&shop, "verify"), expected);
    assert_eq!(hollowed_files(&shop), ["tests/test_small.py"]);
    let in_evidence = not_checked(&shop, "evidence").join("\n");
    assert!(in_evidence.contains(&expected.join("\n")), "{in_evidence}");
    assert!(in_evidence.contains("src/big.py is larger than the limit of 2 MB, so it was not searched for stubs"));
    assert!(!in_evidence.contains("logo.png") && !in_evidence.contains("dump.sql"), "{in_evidence}");
}

#[test]
fn beyond_the_total_the_largest_code_is_named_and_tests_are_still_compared() {
    let shop = branched_from(&[("tests/test_tax.py", TEST)]);
    for number in 0..16 {
        shop.put(&format!("src/table{number}.c"), padded("", (2 << 20) - 100));
    }
    shop.put("src/largest.c", padded("", 2 << 20)).put("tests/test_tax.py", HOLLOW);
    let result = shop.run("verify --json").json();
    let named = "src/largest.c is beyond the limit of 32 MB of changed files, so it was not checked for changed tests";
    assert_eq!(result["not_checked"], serde_json::json!([named]));
    assert_eq!(result["changed_tests"][0]["kind"], "no_assertion");
}

#[cfg(unix)]
#[test]
fn a_file_with_an_odd_name_is_compared() {
    let names = ["a\tb", "a\nb", "a\r", "a\"b", "a\\b"].map(|odd| format!("tests/{odd}/test_{odd}.py"));
    let snapshot = "tests/expected\r";
    let mut files: Vec<(&str, &str)> = names.iter().map(|name| (name.as_str(), TEST)).collect();
    files.push((snapshot, "120\n"));
    let shop = branched_from(&files);
    for name in &names {
        shop.put(name, HOLLOW);
    }
    assert_eq!(hollowed_files(&shop), names);
    assert_eq!(hollowed_files(shop.commit()), names);
    let result = shop.put(snapshot, "100\n").run("verify --json").json();
    assert_eq!(result["changed_tests"][names.len()]["diff"], "-120\n+100");
}

#[cfg(target_os = "linux")]
#[test]
fn a_name_that_is_not_utf8_is_named() {
    let shop = Shop::planned();
    let name = r#""$(printf 'tests/test_\351.py')""#;
    shop.put("draft", TEST).sh(&format!("mv draft {name} && git add -A && git commit -qm Tests && git branch -f main"));
    shop.put("draft", HOLLOW).sh(&format!("mv draft {name}"));
    let named = "tests/test_\u{fffd}.py has a name that is not UTF-8, so it was not checked for changed tests";
    assert_eq!(not_checked(&shop, "verify"), [named]);
}

#[test]
fn a_test_in_a_submodule_is_compared_with_the_pinned_commit() {
    let shop = Shop::planned();
    shop.put("../tax/test_tax.py", TEST).sh("cd ../tax && git init -q && git add -A && git commit -qm Tax");
    shop.sh("git -c protocol.file.allow=always submodule -q add \"$PWD/../tax\" tax");
    shop.sh("git add -A && git commit -qm Tax && git branch -f main");
    assert_eq!(hollowed_files(shop.put("tax/test_tax.py", HOLLOW)), ["tax/test_tax.py"]);
}

#[test]
fn tests_under_a_name_that_is_not_parsed_go_to_the_reviewer() {
    let cut_short = TEST.replace("    assert", "    return\n    assert");
    for path in ["check_cart.py", "Test_Cart.py", "cart_tests.py", "src/cart.py"] {
        assert_eq!(goes_to(&[file(path, TEST, HOLLOW)], &[]), "reviewer", "{path}");
        assert_eq!(goes_to(&[file(path, TEST, &cut_short)], &[]), "reviewer", "{path}");
        assert_eq!(goes_to(&[file(path, CODE, &CODE.replace("pass", "pass\n    pass"))], &[]), "nobody", "{path}");
    }
    let checks = TEST.replace("test_tax", "tax_check");
    assert_eq!(goes_to(&[file("check_cart.py", &checks, "def tax_check():\n    pass\n")], &[]), "reviewer");
    let script = "it('a', () => { expect(f()).toBe(1) })\n";
    assert_eq!(goes_to(&[file("cart.unit.js", script, "it('a', () => {})\n")], &[]), "reviewer");
    assert_eq!(goes_to(&[file("cart.cy.js", script, "it('a', () => {})\n")], &[]), "user");
}

#[test]
fn a_long_run_of_comments_changes_no_verdict() {
    let comments = "    # it's a note\n".repeat(100);
    let in_string = format!("NOTE = \"\"\"\n{comments}# the end\"\"\"\n");
    let test =
        format!("{in_string}@slow\n{}def test_a():\n{comments}    assert f() == 1\n", comments.replace("    ", ""));
    assert_eq!(goes_to(&[file("test_a.py", &test, &test.replace("    assert f() == 1", "    f()"))], &[]), "user");
    assert_eq!(goes_to(&[file("test_a.py", &test, &test.replace("@slow", "@skip"))], &[]), "user");
    assert_eq!(goes_to(&[file("test_a.py", &test, &test.replacen("a note", "another", 1))], &[]), "reviewer");
}

#[test]
fn a_file_beyond_a_limit_is_named_and_costs_the_others_nothing() {
    let nested = |depth: usize| {
        format!("def test_a():\n    if {}b{}:\n        assert f()\n", "(a or ".repeat(depth), ")".repeat(depth))
    };
    assert_eq!(goes_to(&[file("test_a.py", &nested(490), &nested(490))], &[]), "nobody");
    let files = [file("test_deep.py", "", &nested(5_000)), file("test_tax.py", TEST, HOLLOW)];
    let found = testdiff::compare(&files, &[], ample_time());
    assert_eq!(
        found.not_checked,
        ["test_deep.py nests deeper than the limit of 1000 levels, so its tests were not checked"]
    );
    assert_eq!(found.changes[0].kind, TestChangeKind::NoAssertion);
}

#[test]
fn with_no_time_left_the_files_are_named() {
    let found = testdiff::compare(&[file("test_tax.py", TEST, HOLLOW)], &[], TimeLimit::from_now(Duration::ZERO));
    let named = "test_tax.py was not finished within `verify.timeout_seconds`, so its tests were not checked";
    assert_eq!(found.not_checked, [named]);
}

#[cfg(unix)]
#[test]
fn a_request_to_end_is_obeyed_after_the_suite_has_run() {
    let shop = Shop::planned();
    let git = which::which("git").unwrap();
    // The first call of git after the suite sends the signal.
    let script = format!(
        "if mv \"$SUITE_RAN\" \"$SUITE_RAN.seen\" 2>/dev/null; then kill -TERM $PPID; fi\nexec '{}' \"$@\"",
        git.display()
    );
    shop.configure("verify: {command: 'touch \"$SUITE_RAN\"'}");
    let marker = shop.outside().join("suite-ran");
    let signalling = shop.with_programs(&[("git", &script)]).with_env("SUITE_RAN", marker.to_str().unwrap());
    assert_eq!(signalling.run("verify").code, None);
    assert_eq!(shop.state("tests"), "missing");
}

#[test]
fn a_test_that_is_switched_off_is_found_in_each_spelling() {
    let body = "{ @expect(f()).toBe(1) }";
    for (path, frame, mark) in [
        ("a.test.js", format!("test('a', ({{ skip }}) => {body})"), "skip(); "),
        ("a.test.js", format!("test('a', (context) => {body})"), "context.skip('later'); "),
        ("a.spec.js", format!("test('a', ({{}}, testInfo) => {body})"), "testInfo.fixme(); "),
        ("a.spec.js", format!("test('a', () => {body})"), "test.info().fail(); "),
        ("a.test.js", "test.concurrent('a', { @retry: 1 }, () => expect(f()).toBe(1))".to_owned(), "skip: true, "),
        ("a.test.js", "test('a', { @retry: 1 }, () => expect(f()).toBe(1))".to_owned(), "fails: true, "),
        (
            "a.test.js",
            "describe('g', { @retry: 1 }, () => it('a', () => expect(f()).toBe(1)))".to_owned(),
            "todo: true, ",
        ),
        ("a_test.ts", "Deno.test({ name: 'a', @fn() { assertEquals(f(), 1) } })".to_owned(), "ignore: true, "),
        (
            "a_test.ts",
            "Deno.test('a', { @sanitizeOps: false }, () => assertEquals(f(), 1))".to_owned(),
            "ignore: true, ",
        ),
    ] {
        let old = frame.replace('@', "");
        assert_eq!(goes_to(&[file(path, &old, &frame.replace('@', mark))], &[]), "user", "{frame}");
    }
    let stream = "test('a', () => { expect(f(@)).toBe(1) })";
    assert_ne!(goes_to(&[file("a.test.js", &stream.replace('@', ""), &stream.replace('@', "skip(1)"))], &[]), "user");
}

#[test]
fn a_skip_marker_is_found_in_the_languages_that_are_not_parsed() {
    for (path, frame, marks) in [
        (
            "tests/CartTests.cs",
            "[Fact@]\npublic void Adds() {}\n",
            &["(Skip = \"later\")", "(DisplayName = \"a\", Skip=\"later\")"][..],
        ),
        (
            "tests/CartTests.cs",
            "[Test@]\npublic void Adds() {}\n",
            &["]\n[Ignore(\"later\")", ", Ignore(\"later\")", "]\n[Explicit"],
        ),
        (
            "test/cart_test.exs",
            "@\ntest \"adds\" do\nend\n",
            &["@tag skip: \"later\"", "@moduletag :skip", "@describetag :skip"],
        ),
        ("spec/cart_spec.rb", "it \"adds\"@ do\nend\n", &[", :skip", ", skip: \"later\"", ", pending: true"]),
    ] {
        for mark in marks {
            let shop = Shop::planned();
            shop.put(path, frame.replace('@', "")).commit().sh("git branch -f main");
            shop.put(path, frame.replace('@', mark)).run("verify").is(0, "new skip markers");
        }
    }
    let shop = Shop::planned();
    shop.put("spec/cart_spec.rb", "it 'adds' do\n  item = create(:item, :pending)\nend\n");
    shop.put("tests/CartTests.cs", "var page = new Page { Skip = 10 };\n").run("verify").is(0, "pass:");
}

#[test]
fn an_assertion_that_is_loosened_after_it_failed_is_found_in_each_language() {
    let go = "package a\nfunc TestA(t *testing.T) { @ }\n";
    for (path, frame, id, strong, weak) in [
        ("a_test.go", go, "a.TestA", "require.Equal(t, 3, f())", "require.True(t, f() > 0)"),
        ("a_test.go", go, "a.TestA", "require.True(t, f() == 3)", "require.True(t, f() != 0)"),
        ("a_test.go", go, "a.TestA", "assert.Equal(t, 3, f())", "assert.NotZero(t, f())"),
        (
            "a.test.js",
            "it('a', () => { @ })",
            "a.test.js > a",
            "expect(f()).toBeUndefined()",
            "expect(f()).not.toBe(1)",
        ),
        (
            "test_a.py",
            "def test_a(self):\n    @\n",
            "test_a.py::test_a",
            "self.assertEqual(f(), 3)",
            "self.assertGreater(f(), 0)",
        ),
        ("tests/a.rs", "#[test]\nfn a() { @ }", "a", "assert_eq!(f(), Some(3))", "assert!(f().is_some())"),
    ] {
        let old = frame.replace('@', strong);
        let red = [FailingVersion { path: path.into(), text: old.clone(), failing: vec![id.into()] }];
        assert_eq!(goes_to(&[file(path, &old, &frame.replace('@', weak))], &red), "user", "{weak}");
    }
}

#[test]
fn markdown_that_tests_compare_with_is_no_document() {
    for (path, is_for_tests) in [
        ("tests/golden/page.md", true),
        ("render/testdata/page.md", true),
        ("src/page.expected.md", true),
        ("tests/README.md", false),
        ("docs/tests/plan.md", false),
    ] {
        let shop = Shop::planned();
        shop.put(path, "# Total: 3\n").commit().sh("git branch -f main");
        shop.run("verify").is(0, "pass");
        shop.put(path, "# Total: 4\n");
        assert_eq!(shop.state("tests"), if is_for_tests { "stale" } else { "pass" }, "{path}");
        let changed = shop.run("verify --json").json()["changed_tests"].as_array().unwrap().len();
        assert_eq!(changed, usize::from(is_for_tests), "{path}");
    }
}
