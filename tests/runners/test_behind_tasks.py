"""Old failures behind a task runner, under cargo and with a coverage threshold."""

import os
import subprocess
from pathlib import Path

import pytest

TASKS = ["pnpm -r test", "turbo run test", "nx run-many -t test", "npm test --workspaces"]


def workspace(project, script):
    """The package `web` has a failing test."""
    project.workspace(script, total=4)
    if script.startswith(("nx", "npm")):
        for name in ("pnpm-lock.yaml", "pnpm-workspace.yaml"):
            (project.root / name).unlink()
        package = {"name": "shop", "workspaces": ["packages/*"], "scripts": {"test": script}}
        project.write("package.json", package | {"nx": {"includedScripts": []}})
        project.write("nx.json", {})


@pytest.mark.parametrize("script", TASKS)
def test_an_old_failure_is_told_from_a_new_one_in_another_package(project, script):
    workspace(project, script)
    project.branch({"packages/api/notes.js": "// v2\n"})
    result = project.verify()
    assert (result["state"], result["tests"], len(result["failing_before"])) == ("unconfirmed", 4, 1)
    assert "may have stopped" not in result["reason"]

    project.write("packages/api/tax.test.js", "test('rounds', () => expect(1).toBe(2));\n")
    result = project.verify()
    assert (result["state"], len(result["failing"]), len(result["failing_before"])) == ("fail", 2, 1)
    assert "rounds" in result["failing"][0]


@pytest.mark.parametrize("script", TASKS)
def test_a_task_that_names_no_test_is_not_excused_with_a_known_failure(project, script):
    workspace(project, script)
    project.verify()
    assert project.phasegate("accept", "tests").returncode == 0
    assert project.verify()["state"] == "pass"
    project.write("packages/api/jest.config.js", "throw new Error('no settings');\n")
    result = project.verify()
    assert result["state"] == "fail" and "(outside the tests)" in result["failing"]
    assert project.phasegate("accept", "tests").returncode == 2


def test_cargo_compares_in_a_target_folder_of_its_own(project):
    sysroot = subprocess.check_output(["rustc", "--print", "sysroot"], text=True).strip()
    project.env["PATH"] += os.pathsep + str(Path(sysroot) / "bin")
    (Path(project.env["HOME"]) / ".cargo").mkdir()
    project.write("Cargo.toml", "[package]\nname = 'shop'\nedition = '2021'\n[workspace]\n")
    documented = "/// ```\n/// panic!();\n/// ```\npub const RATE: u8 = {};\n"
    project.write("src/lib.rs", documented.format(1))
    tests = "#[test] fn old() { assert_eq!(1, 2) }\n#[test] fn rate() { assert_eq!(shop::RATE, 1) }\n"
    project.write("tests/tax.rs", tests)
    project.branch({"src/lib.rs": "\n" + documented.format(2)})
    result = project.verify()
    assert (result["failing"][0], result["failing_before"]) == ("rate", ["old", "src/lib.rs - RATE"])
    assert "2 failed" in project.run("cargo", "test", "--test", "tax").stdout


@pytest.mark.parametrize("runner", ["pytest", "jest"])
def test_a_coverage_threshold_does_not_stop_the_comparison(project, runner):
    if runner == "pytest":
        project.write("pytest.ini", "[pytest]\naddopts = --cov=cart --cov-fail-under=100\npythonpath = .\n")
        project.write("cart.py", "def total():\n    return 3\n")
        project.write("test_a.py", "import cart\ndef test_total():\n    assert cart.total() == 3\n")
        project.write("test_b.py", "def test_old():\n    assert 1 == 2\n")
        change = {"notes.py": ""}
    else:
        threshold = {"collectCoverageFrom": ["cart.js"], "coverageThreshold": {"global": {"functions": 100}}}
        project.write("package.json", {"scripts": {"test": "jest --coverage"}, "jest": threshold})
        project.write("cart.js", "exports.total = () => 3;\n")
        project.write("a.test.js", "test('total', () => expect(require('./cart').total()).toBe(3));\n")
        project.write("b.test.js", "test('old', () => expect(1).toBe(2));\n")
        change = {"notes.js": ""}
    project.branch(change)
    result = project.verify()
    assert (result["state"], result["not_checked"]) == ("unconfirmed", [])


def test_a_folder_of_tests_does_not_hide_a_module_of_python(project):
    project.write("pytest.ini", "[pytest]\n")
    project.write("tests/__init__.py", "")
    project.write("tests/email/__init__.py", "")
    project.write("tests/email/test_old.py", "def test_old():\n    assert 1 == 2\n")
    project.branch({"notes.py": ""})
    assert project.verify()["state"] == "unconfirmed"


def test_mocha_has_its_old_failures_told_too(project):
    project.write("package.json", {"scripts": {"test": "mocha"}})
    project.write("rate.js", "module.exports = 1;\n")
    rate = "it('rate', () => require('node:assert').equal(require('../rate'), 1));\n"
    project.write("test/tax.js", "it('old', () => { throw new Error('no'); });\n" + rate)
    project.branch({"rate.js": "module.exports = 2;\n"})
    result = project.verify()
    assert (result["failing"], result["failing_before"]) == (["test/tax.js > rate", "test/tax.js > old"], ["test/tax.js > old"])
    assert "✗ test/tax.js > rate" in result["excerpt"] and "Error: no" not in result["excerpt"]


@pytest.mark.parametrize("runner", ["jest", "vitest"])
def test_brackets_in_a_files_name_do_not_stop_the_comparison(project, runner):
    project.cart(runner)
    project.write("app/(shop)/[id]/page.test.js", "test('old', () => expect(1).toBe(2));\n")
    project.branch({"notes.js": ""})
    assert project.verify()["state"] == "unconfirmed"


@pytest.mark.parametrize(("version", "failing"), [("1.0.0", ["api adds", "web adds"]), (None, ["adds", "adds #2"])])
def test_runs_that_follow_each_other_are_told_apart(project, version, failing):
    project.write("package.json", {"workspaces": ["packages/*"], "scripts": {"test": "npm test --workspaces"}})
    for name in ("api", "web"):
        package = {"name": name, "scripts": {"test": "node --test --test-reporter=spec"}}
        project.write(f"packages/{name}/package.json", package | ({"version": version} if version else {}))
        project.write(f"packages/{name}/a.test.js", "require('node:test')('adds', () => { throw new Error('no'); });\n")
    assert project.verify()["failing"] == failing
