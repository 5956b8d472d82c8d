//! The result of each test, read from the real runners.
//!
//! These tests are ignored by default, since they need what the Python tests beside them need: pytest, node and go on
//! PATH, and `PHASEGATE_TEST_NODE_MODULES`. Run them with `cargo test --test runners -- --ignored`.

use std::path::PathBuf;
use std::sync::{Mutex, PoisonError};
use std::time::Duration;

use phasegate::project::Project;
use phasegate::record::test_results::TestOutcome::{self, Failed, Passed, Skipped};
use phasegate::verify::launch;
use phasegate::verify::suite::Suite;
use phasegate::verify::tree::Tree;

/// The end of a run ends every child of this process, and so would end another test's runner.
static ONE_RUN_AT_A_TIME: Mutex<()> = Mutex::new(());

/// `expected` is sorted by id.
fn assert_results(command: &str, files: &[(&str, &str)], expected: &[(&str, TestOutcome)]) {
    let _turn = ONE_RUN_AT_A_TIME.lock().unwrap_or_else(PoisonError::into_inner);
    let folder = tempfile::tempdir().expect("a temporary folder");
    let root = folder.path().canonicalize().expect("the folder's real path");
    for (name, text) in files {
        std::fs::write(root.join(name), text).expect("a project file");
    }
    let project = Project::without_git(&root);
    let tree = Tree::of(&project, files.iter().map(|(name, _)| *name));
    let (finished, reading) =
        launch::run(&tree, &Suite::plain(command), &[], Duration::from_secs(180), false).expect("a run");

    let mut results: Vec<_> = reading.results.iter().map(|result| (result.id.as_str(), result.outcome)).collect();
    results.sort_by_key(|(id, _)| *id);
    assert_eq!(results, expected, "{command}\n{}", finished.output);
    let ran = expected.iter().filter(|(_, outcome)| *outcome != Skipped).count();
    assert_eq!(reading.tests, Some(ran), "{command}");
}

fn node_program(name: &str) -> String {
    let modules = std::env::var_os("PHASEGATE_TEST_NODE_MODULES").expect("PHASEGATE_TEST_NODE_MODULES");
    PathBuf::from(modules).join(".bin").join(name).display().to_string()
}

#[test]
#[ignore = "needs pytest"]
fn pytest_reports_each_test() {
    let tests = "import pytest
class TestCart:
    def test_adds(self): assert False
@pytest.mark.parametrize('price', [0, 1.5])
def test_empty(price): pass
@pytest.mark.xfail
def test_known(): assert False
@pytest.mark.skip
def test_later(): pass
";
    let expected = [
        ("test_cart.py::TestCart::test_adds", Failed),
        ("test_cart.py::test_empty[0]", Passed),
        ("test_cart.py::test_empty[1.5]", Passed),
        ("test_cart.py::test_known", Skipped),
        ("test_cart.py::test_later", Skipped),
    ];
    assert_results("pytest -q", &[("test_cart.py", tests)], &expected);
}

#[test]
#[ignore = "needs Python"]
fn verbose_unittest_names_each_test() {
    let tests = "import sys, unittest
class Cart(unittest.TestCase):
    def test_adds(self):
        with self.subTest(price=1): self.fail()
    def test_empty(self): print('noise', file=sys.stderr)
    def test_later(self): self.skipTest('not yet')
";
    let expected = [
        ("test_cart.Cart.test_adds", Failed),
        ("test_cart.Cart.test_empty", Passed),
        ("test_cart.Cart.test_later", Skipped),
    ];
    assert_results("python3 -m unittest -v", &[("test_cart.py", tests)], &expected);
}

#[test]
#[ignore = "needs Jest and Vitest"]
fn jest_and_vitest_report_each_test() {
    let tests = "describe('cart', () => { test('adds', () => expect(3).toBe(4)); test('empty', () => {}); });
test.skip('later', () => {});
";
    let expected =
        [("a.test.js > cart > adds", Failed), ("a.test.js > cart > empty", Passed), ("a.test.js > later", Skipped)];
    for command in [node_program("jest"), format!("{} run --globals", node_program("vitest"))] {
        assert_results(&command, &[("package.json", "{}"), ("a.test.js", tests)], &expected);
    }
}

#[test]
#[ignore = "needs node"]
fn node_names_each_test_and_no_suite() {
    let tests = "const { describe, test } = require('node:test');
describe('cart', () => { test('adds', () => { throw new Error('no'); }); test('empty', () => {}); });
test('later', { skip: 'not yet' }, () => {});
test('maybe', { todo: true }, () => { throw new Error('no'); });
";
    let files = [("a.test.js", tests)];
    let with_groups = [("cart > adds", Failed), ("cart > empty", Passed), ("later", Skipped), ("maybe", Skipped)];
    assert_results("node --test --test-reporter=tap", &files, &with_groups);
    assert_results("node --test | tail -n 1", &files, &with_groups);
    let titles = [("adds", Failed), ("empty", Passed), ("later", Skipped), ("maybe", Skipped)];
    assert_results("node --test --test-reporter=spec", &files, &titles);
}

#[test]
#[ignore = "needs Go"]
fn go_names_each_test_with_its_package() {
    let tests = r#"package shop
import "testing"
func TestAdds(t *testing.T) { t.Run("twice", func(t *testing.T) { t.Fail() }) }
func TestEmpty(t *testing.T) {}
func TestLater(t *testing.T) { t.Skip() }
"#;
    let expected = [("shop.TestAdds", Failed), ("shop.TestEmpty", Passed), ("shop.TestLater", Skipped)];
    assert_results("go test ./...", &[("go.mod", "module shop\n"), ("cart_test.go", tests)], &expected);
}

#[test]
#[ignore = "needs to run cargo"]
fn cargo_names_each_test() {
    let manifest = "[package]\nname = 'shop'\nedition = '2021'\n[lib]\npath = 'lib.rs'\n[workspace]\n";
    let tests = r#"mod cart { #[test] fn adds() { panic!() } }
#[test] fn empty() {}
#[test] #[ignore = "not yet"] fn later() {}
"#;
    let expected = [("cart::adds", Failed), ("empty", Passed), ("later", Skipped)];
    assert_results("cargo test --target-dir target", &[("Cargo.toml", manifest), ("lib.rs", tests)], &expected);
}
