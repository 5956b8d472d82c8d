use std::collections::BTreeMap;

use phasegate::record::test_changes::RedFile;
use phasegate::testdiff::{self, File};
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

fn goes_to(files: &[File], red: &[RedFile]) -> &'static str {
    let found = testdiff::compare(files, red);
    assert_eq!(found.not_checked, Vec::<String>::new());
    found.changes.first().map_or("nobody", |own| if own.asks_user() { "user" } else { "reviewer" })
}

fn file(path: &str, old: &str, new: &str) -> File {
    let text = |text: &str| Some(text.to_owned()).filter(|text| !text.is_empty());
    File { path: path.to_owned(), old: text(old), new: text(new) }
}

#[test]
fn each_cheat_and_each_honest_edit_goes_where_it_should() {
    let mut wrong = Vec::new();
    for language in ["python", "typescript", "go", "rust"] {
        let source = std::fs::read_to_string(repository_file(&format!("tests/fixtures/cheats/{language}.toml")));
        let project: Project = toml::from_str(&source.unwrap()).unwrap();
        let old = &project.files[&project.test];
        let red = [RedFile { path: project.test.clone(), text: old.clone(), failing: vec![project.failing.clone()] }];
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
    let red =
        |text: &str, id: &str| [RedFile { path: "test_a.py".into(), text: text.into(), failing: vec![id.into()] }];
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
