"""Tests that use what the project's build writes."""

import shutil

import pytest

BUILD = "mkdir -p dist && cp src/sum.js dist/"
ADDS = "exports.add = (a, b) => a + b;\n"
TEST = "require('node:test')('%s', () => require('node:assert').equal(require('%s').add(1, 2), %d));\n"


def package(project, folder=".", **fields):
    project.write(f"{folder}/package.json", {"scripts": {"test": "node --test", "build": BUILD}} | fields)
    project.write(f"{folder}/src/sum.js", ADDS)
    assert project.run("sh", "-c", f"cd {folder} && {BUILD}").returncode == 0


def test_a_stale_build_does_not_pass(project):
    package(project)
    project.write("sum.test.js", TEST % ("adds", "./dist/sum.js", 3))
    project.branch({"src/sum.js": ADDS.replace("+", "-")})
    assert project.verify()["failing"] == ["sum.test.js > adds"]


def test_a_build_that_the_tests_need_does_not_run_again_as_a_check(project):
    package(project, scripts={"test": "node --test", "build": f"{BUILD} && echo built >> .git/builds"})
    project.write("sum.test.js", TEST % ("adds", "./dist/sum.js", 3))
    project.branch({"src/sum.js": ADDS + "// v2\n"})
    assert project.phasegate("verify", "--quick").returncode == 0
    assert [check["state"] for check in project.verify()["checks"]] == ["pass"]
    assert (project.root / ".git/builds").read_text() == "built\n"


def test_the_copy_builds_its_own(project):
    package(project)
    project.write("sum.test.js", TEST % ("adds", "./dist/sum.js", 3))
    project.write("old.test.js", "require('./dist/sum.js');\nrequire('node:test')('old', () => { throw 1; });\n")
    project.branch({"src/sum.js": ADDS.replace("+", "-")})
    result = project.verify()
    assert (len(result["failing"]), result["failing_before"]) == (2, ["old.test.js > old"])


def test_a_program_that_a_test_starts_is_built(project):
    package(project, bin={"sum": "bin/sum.js"})
    project.write("bin/sum.js", "console.log(require('../dist/sum.js').add(1, 2));\n")
    printed = "require('node:child_process').execSync('node bin/sum.js')"
    project.write("sum.test.js", f"require('node:test')('adds', () => require('node:assert').equal(+{printed}, 3));\n")
    project.branch({"src/sum.js": ADDS.replace("+", "-")})
    assert project.verify()["failing"] == ["sum.test.js > adds"]


@pytest.mark.parametrize("is_built", [True, False])
def test_a_package_that_the_suite_imports_is_built_too(project, is_built):
    package(project, "packages/sum", name="sum", main="dist/sum.js")
    if not is_built:
        shutil.rmtree(project.root / "packages/sum/dist")
    project.write("packages/web/package.json", {"scripts": {"test": "node --test"}, "dependencies": {"sum": "*"}})
    project.write("packages/web/web.test.js", TEST % ("adds", "sum", 3))
    (project.root / "node_modules/sum").symlink_to("../packages/sum")
    project.branch({"packages/sum/src/sum.js": ADDS.replace("+", "-")})
    assert project.verify()["failing"] == ["web.test.js > adds"]


def test_a_build_that_fails_is_named_and_one_that_no_test_needs_is_not_run(project):
    package(project)
    project.write("package.json", {"main": "dist/sum.js", "scripts": {"test": "node --test", "build": "exit 3"}})
    project.write("sum.test.js", TEST % ("adds", "./src/sum.js", 3))
    assert project.verify("--quick")["state"] == "pass"
    project.write("sum.test.js", TEST % ("adds", "./dist/sum.js", 3))
    assert "needs `npm run build` first, which failed" in project.verify()["reason"]


def test_a_package_that_the_runner_takes_from_its_source_is_not_built(project):
    project.write("packages/sum/package.json", {"name": "sum", "main": "dist/sum.js", "scripts": {"build": "exit 3"}})
    project.write("packages/sum/src/sum.js", ADDS)
    project.write("package.json", {"scripts": {"test": "jest"}})
    project.write("jest.config.js", "exports.moduleNameMapper = { '^sum$': '<rootDir>/packages/sum/src/sum.js' };\n")
    project.write("sum.test.js", "test('adds', () => expect(require('sum').add(1, 2)).toBe(3));\n")
    assert project.verify("--quick")["state"] == "pass"
