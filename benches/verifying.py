"""What `verify` costs: beside the bare runner, in finding suites, and in reading a large report."""

from __future__ import annotations

import itertools
import json
import shutil
import subprocess
from pathlib import Path

from projects import commit, put
from timing import CLI, HOOK, Case, added, table

WORKFLOW = ".github/workflows/ci.yml"


def workflow(*steps: str) -> str:
    return json.dumps({"on": "pull_request", "jobs": {"check": {"steps": [{"run": step} for step in steps]}}})


def monorepo(root: Path, packages: int, files: int) -> Path:
    put(root / ".phasegate.yaml", "")
    put(root / "package.json", json.dumps({"workspaces": ["packages/*"]}))
    put(root / WORKFLOW, workflow("npm run lint --workspaces", "npm run typecheck --workspaces"))
    scripts = {"test": "jest", "lint": "eslint .", "typecheck": "tsc --noEmit"}
    for package in range(packages):
        folder = root / f"packages/p{package}"
        manifest = {"name": f"p{package}", "scripts": scripts, "dependencies": {f"p{package // 2}": "*"}}
        put(folder / "package.json", json.dumps(manifest))
        put(folder / "tests/a.test.js", "test('adds', () => {})\n")
        for number in range(files // packages - 2):
            put(folder / f"src/part{number // 50}/module{number}.js", f"export const value = {number}\n")
    commit(root, "work")
    return root


def python_project(root: Path, pytest: Path, check: str) -> Path:
    put(root / ".phasegate.yaml", f"verify: {{command: {pytest} -q, checks: [{{command: {check}}}]}}\n")
    for module in range(50):
        put(root / f"tests/test_{module}.py", "".join(f"def test_{n}():\n    assert {n} + 1\n\n" for n in range(10)))
    commit(root, "work")
    return root


def with_report(root: Path, tests: int) -> Path:
    """Its runner only hands in a finished report, so that the memory is ours."""
    case = '<testcase classname="tests.test_cart" name="test_total[{}]" time="0.001"/>'
    put(root / "../report.xml", f"<testsuite>{''.join(map(case.format, range(tests)))}</testsuite>")
    put(root / "pytest", '#!/bin/sh\nfile=${PYTEST_ADDOPTS#*junitxml=}\ncp ../report.xml "${file%% *}"\n')
    (root / "pytest").chmod(0o755)
    put(root / ".phasegate.yaml", "verify: {command: ./pytest}\n")
    commit(root, "work")
    return root


def confined(name: str, method: str, folder: Path, line: str, expected: str) -> Case:
    """Starts the helper as `verify` does for a run in the copy, canary included."""
    control = folder.with_name(f"control-{method}")

    def prepare() -> None:
        shutil.rmtree(control, ignore_errors=True)
        request = {"method": method, "line": line, "folder": str(folder), "writable": [str(folder)]}
        put(control / "request", json.dumps(request))

    return Case(name, folder, [CLI, "confined", str(control)], expected, prepare=prepare)


def measure_confinement(scratch: Path, peers: Path, rounds: int) -> None:
    folder = scratch / "copy"
    test = "def test_{0}(tmp_path):\n    (tmp_path / 'cart').write_text('{0}')\n\n"
    put(folder / "test_cart.py", "".join(map(test.format, range(20))))
    line = f"TMPDIR={folder} PYTHONDONTWRITEBYTECODE=1 {peers}/venv/bin/pytest -q test_cart.py"
    runs = [
        Case("Unconfined", folder, ["/bin/sh", "-c", line], "20 passed"),
        confined("With namespaces", "Namespaces", folder, line, "20 passed"),
        confined("With Landlock alone", "Landlock", folder, line, "20 passed"),
    ]
    table("20 pytest tests that each write a file", runs, 51, scratch, slow_runs=51)
    print("".join(f"\n{added(run, runs[0])}" for run in runs[1:]))


def measure_overhead(scratch: Path, peers: Path) -> None:
    pytest = peers / "venv/bin/pytest"
    ruff = f"{peers}/venv/bin/ruff check --select F"
    project = python_project(scratch / "python", pytest, ruff)
    versions = itertools.count()

    def edit() -> None:
        """A pass is kept for its content."""
        put(project / "cart.py", f"VERSION = {next(versions)}\n")

    def verify_quickly() -> None:
        edit()
        subprocess.run([CLI, "verify", "--quick"], cwd=project, check=True, capture_output=True)

    both = ["/bin/sh", "-c", f"CI=true {pytest} -q && {ruff}"]
    runs = [
        Case("`pytest && ruff check`", project, both, "500 passed", prepare=edit),
        Case("`phasegate verify`", project, [CLI, "verify"], "500 tests; lint passed", prepare=edit),
        Case("`verify` after `--quick`", project, [CLI, "verify"], "500 tests; lint passed", prepare=verify_quickly),
    ]
    # The difference is smaller than the runner's own spread, so this takes more runs.
    table("Running 500 tests and a linter", runs, 101, scratch, slow_runs=101)
    print(f"\n{added(runs[1], runs[0])}")


def measure_changed_tests(scratch: Path) -> None:
    tests = "".join(f"def test_{n}():\n    cart = fill({n})\n    assert cart.total() == {n}\n\n" for n in range(20))
    changes = []
    for count in (0, 50):
        root = scratch / f"changed{count}"
        put(root / ".phasegate.yaml", "verify: {command: 'true'}\n")
        for module in range(50):
            put(root / f"tests/test_{module}.py", tests)
        commit(root, "work")
        put(root / "cart.py", "")
        for module in range(count):
            put(root / f"tests/test_{module}.py", tests.replace("== 7", "== 8"))
        changes.append(Case(f"{count} changed", root, [CLI, "verify"], "reviewer" if count else "pass"))
    table("`verify` with 50 files of 20 tests, and a suite that takes no time", changes, 51, scratch)


def measure_detection(scratch: Path) -> None:
    large = monorepo(scratch / "monorepo", packages=200, files=50_000)
    finding = [
        Case("`git status`", large, ["/usr/bin/env", "git", "status"], "On branch"),
        Case("`verify --detect`", large, [CLI, "verify", "--detect"], "types check"),
    ]
    table("50,000 files in 200 packages", finding, 51, scratch)


def stop_after_run(name: str, root: Path, expected: str) -> Case:
    """Each round is a new session's first Stop, which reads the evidence for its closing line."""
    subprocess.run([CLI, "verify"], cwd=root, check=True, capture_output=True)

    def forget_session() -> None:
        shutil.rmtree(root / ".phasegate/sessions", ignore_errors=True)

    return Case(name, root, [HOOK], expected, {"hook_event_name": "Stop"}, prepare=forget_session)


def measure_large_report(scratch: Path) -> None:
    report = Case("`phasegate verify`", with_report(scratch / "report", 100_000), [CLI, "verify"], "100000 tests")
    table("A report of 100,000 tests", [report], 51, scratch)
    stops = [
        stop_after_run("A Stop after 10 tests", with_report(scratch / "small/report", 10), "10 tests passed"),
        stop_after_run("A Stop after 100,000", report.folder, "100000 tests passed"),
    ]
    table("The end of the turn that ran them", stops, 201, scratch, slow_runs=201)


def measure(scratch: Path, peers: Path, rounds: int) -> None:
    measure_overhead(scratch, peers)
    measure_changed_tests(scratch)
    measure_detection(scratch)
    measure_large_report(scratch)
