"""Runs the real pytest, Vitest, Jest, pnpm and turbo through `phasegate verify`."""

from pathlib import Path

import pytest
from conftest import SCRIPTS

FAILING = {
    "pytest": "test_cart.py::TestCart::test_total",
    "jest": "cart.test.js > cart > total",
    "vitest": "cart.test.js > cart > total",
}
EVERY_ENDING = """import pytest

@pytest.fixture
def bad_start():
    raise OSError("no start")

@pytest.fixture
def bad_end():
    yield
    raise OSError("no end")

@pytest.mark.parametrize("n", range(3))
def test_passes(n): pass
def test_notes(record_property, record_xml_attribute): record_xml_attribute("a", "b")
def test_parts_pass(subtests):
    for n in range(2):
        with subtests.test(n=n): pass
@pytest.mark.xfail
def test_passes_unexpectedly(): pass

def test_skips(): pytest.skip()
@pytest.mark.xfail
def test_fails_as_expected(): assert False

def test_fails(): assert 1 == 2
def test_start(bad_start): pass
def test_end(bad_end): pass
def test_both(bad_end): assert 3 == 4
def test_part_fails(subtests):
    with subtests.test(): assert 5 == 6
"""

each_runner = pytest.mark.parametrize("runner", SCRIPTS)
each_javascript_runner = pytest.mark.parametrize("runner", ["jest", "vitest"])


def gist(result):
    return result["outcome"], result["tests"], result["failing"]


@each_runner
def test_a_pass_is_counted_and_leaves_no_files(project, runner):
    project.cart(runner)
    assert gist(project.verify()) == ("pass", 2, [])
    assert project.changes() == ""
    assert list(Path(project.env["TMPDIR"]).glob("phasegate-*")) == []


@each_runner
def test_a_failure_is_named(project, runner):
    project.cart(runner, total=4)
    result = project.verify()
    assert gist(result) == ("fail", 2, [FAILING[runner]])
    assert result["excerpt"].startswith(f"✗ {FAILING[runner]}: ")
    assert not any(words in result["excerpt"] for words in ("CI=true", "verify.command", "generated xml"))
    assert project.changes() == ""


def test_a_module_that_pytest_does_not_find_points_to_the_command(project):
    project.write("pytest.ini", "[pytest]\n")
    project.write("tests/test_cart.py", "import rates\n")
    assert "`python -m pytest`" in project.verify()["excerpt"].splitlines()[-1]


@each_runner
def test_a_pipe_hides_neither_the_count_nor_the_failure(project, runner):
    project.cart(runner, total=4)
    project.command(f"{SCRIPTS[runner]} 2>&1 | tail -n 1")
    assert gist(project.verify()) == ("fail", 2, [FAILING[runner]])


@each_runner
def test_a_file_that_does_not_load_is_named(project, runner):
    project.cart(runner)
    name = "test_broken.py" if runner == "pytest" else "broken.test.js"
    project.write(name, "def (\n")
    result = project.verify()
    assert (result["outcome"], result["failing"]) == ("fail", [name])


@each_javascript_runner
@pytest.mark.parametrize("ending", ["2>&1 | cat", "|| true"])
def test_a_file_that_does_not_load_fails_where_a_script_hides_the_exit_code(project, runner, ending):
    project.cart(runner, script=f"{SCRIPTS[runner]} {ending}")
    assert gist(project.verify()) == ("pass", 2, [])
    project.write("broken.test.js", "def (\n")
    assert gist(project.verify()) == ("fail", 2, ["broken.test.js"])
    (project.root / "cart.test.js").unlink()
    assert gist(project.verify()) == ("fail", 0, ["broken.test.js"])


@each_runner
def test_a_runner_that_gives_up_fails_whatever_the_exit_code(project, runner):
    project.cart(runner)
    project.command(f"{SCRIPTS[runner]} || true")
    project.write("conftest.py" if runner == "pytest" else f"{runner}.config.js", "def (\n")
    assert gist(project.verify()) == ("fail", None, [])


@pytest.mark.parametrize(("program", "outcome"), [("bun", "setup_error"), ("a-linter", "pass")])
def test_a_missing_runner_is_no_pass_whatever_the_exit_code(project, program, outcome):
    project.command(f"{program} || true")
    assert project.verify()["outcome"] == outcome


def test_go_that_does_not_build_fails_whatever_the_exit_code(project):
    project.write("go.mod", "module shop\n")
    project.write("cart_test.go", "package shop\n\nfunc (\n")
    project.command("go test ./... || true")
    assert project.verify()["outcome"] == "fail"


def test_a_missed_coverage_threshold_fails_behind_a_pipe(project):
    project.cart("pytest")
    for threshold, outcome in [(10, "pass"), (100, "fail")]:
        project.command(f"pytest --cov --cov-fail-under={threshold} | tail -n 5")
        assert gist(project.verify())[:2] == (outcome, 2)


@each_javascript_runner
@pytest.mark.parametrize("ending", ["2>&1 | tail -n 1", ">/dev/null 2>&1 || exit 0"])
def test_a_script_that_hides_both_summary_and_exit_code_is_no_pass(project, runner, ending):
    project.cart(runner, total=4, script=f"{SCRIPTS[runner]} {ending}")
    result = project.verify()
    assert (result["outcome"], result["state"]) == ("no_tests", "skipped")
    assert "hides the runner's summary and exit code" in result["reason"]


@pytest.mark.parametrize("script", ["jest >/dev/null 2>&1 || exit 1", "rm test.db || true; jest 2>/dev/null; exit $?"])
def test_a_silent_script_that_keeps_the_exit_code_passes(project, script):
    project.cart("jest", script=script)
    assert project.verify()["outcome"] == "pass"


@each_runner
def test_a_run_without_tests_is_no_pass(project, runner):
    project.cart(runner)
    project.command({"pytest": "pytest -k nothing"}.get(runner, f"{SCRIPTS[runner]} -t nothing"))
    assert gist(project.verify()) == ("no_tests", 0, [])


def test_an_error_outside_every_test_fails_behind_a_pipe(project):
    project.cart("vitest")
    project.write("stray.test.js", 'test("stray", () => { Promise.reject(new Error("lost")); });\n')
    project.command("vitest run --globals 2>&1 | cat")
    assert project.verify()["outcome"] == "fail"


@pytest.mark.parametrize("script", ["pnpm -r --no-bail test", "turbo run test --continue"])
def test_counts_and_names_survive_a_task_runner(project, script):
    project.workspace(script)
    assert gist(project.verify()) == ("pass", 4, [])
    assert project.changes() == ""
    project.cart("vitest", 4, folder="packages/web")
    project.cart("jest", 4, folder="packages/api")
    outcome, tests, failing = gist(project.verify())
    assert (outcome, tests, len(failing)) == ("fail", 4, 2)
    for package, name in zip(["api", "web"], sorted(failing), strict=True):
        assert package in name and name.endswith(FAILING["jest"])


def test_turbo_does_not_replay_a_pass_over_a_broken_file(project):
    project.workspace("turbo run test")
    project.write("rate.js", "module.exports = 3;\n")
    project.write("packages/api/rate.test.js", 'test("rate", () => expect(require("../../rate")).toBe(3));\n')
    assert gist(project.verify()) == ("pass", 5, [])
    project.write("rate.js", "module.exports = 4;\n")
    assert "FULL TURBO" in project.run("pnpm", "test").stdout
    result = project.verify()
    assert result["outcome"] == "fail"
    assert [name.endswith("rate.test.js > rate") for name in result["failing"]] == [True]


def test_a_replay_that_the_script_insists_on_is_no_run(project):
    project.workspace("TURBO_FORCE=false turbo run test")
    project.commit()
    assert project.run("pnpm", "test").returncode == 0
    result = project.verify()
    assert (result["outcome"], result["tests"]) == ("setup_error", None)
    assert result["state"] != "pass"


def test_turbo_with_a_cache_option_of_its_own_still_runs(project):
    project.workspace("turbo run test --cache=local:rw")
    assert gist(project.verify()) == ("pass", 4, [])


@each_javascript_runner
def test_a_new_snapshot_is_put_down_to_ci(project, runner):
    project.cart(runner)
    project.write("look.test.js", 'test("look", () => expect({ total: 3 }).toMatchSnapshot());\n')
    result = project.verify()
    assert result["failing"] == ["look.test.js > look"]
    assert "CI=true" in result["excerpt"].splitlines()[0]
    assert project.changes() == ""

    assert project.run("npm", "test").returncode == 0
    project.write("look.test.js", 'test("look", () => expect({ total: 4 }).toMatchSnapshot());\n')
    result = project.verify()
    assert result["failing"] == ["look.test.js > look"]
    assert "CI=true" not in result["excerpt"]


@each_javascript_runner
def test_the_excerpt_has_no_javascript_library_frames(project, runner):
    project.cart(runner)
    project.write("node_modules/money/index.js", 'exports.parse = () => { throw new Error("no price"); };\n')
    project.write("price.test.js", 'test("price", () => require("money").parse());\n')
    excerpt = project.verify()["excerpt"]
    assert "no price" in excerpt and "price.test.js:1" in excerpt
    assert "node_modules" not in excerpt


@pytest.mark.parametrize("style", ["auto", "short", "native"])
def test_the_excerpt_has_no_python_library_frames(project, style):
    project.cart("pytest")
    project.write("pytest.ini", f"[pytest]\naddopts = --tb={style}\n")
    project.write("test_price.py", 'import json\n\ndef test_price():\n    json.loads("no price")\n')
    excerpt = project.verify()["excerpt"]
    assert 'json.loads("no price")' in excerpt and "JSONDecodeError: Expecting value" in excerpt
    assert "decoder.py" not in excerpt and "site-packages" not in excerpt and "raw_decode" not in excerpt


@each_runner
def test_a_lost_report_falls_back_to_the_text(project, runner):
    project.cart(runner, total=4)
    project.program("damage", f'rm "$TMPDIR"/phasegate-*/{runner} && touch "$HOME/damaged"; exit 1')
    project.command(f"{SCRIPTS[runner]}; damage")
    assert gist(project.verify()) == ("fail", 2, [FAILING[runner]])
    assert (Path(project.env["HOME"]) / "damaged").exists()


def test_a_runner_that_dies_is_judged_by_its_exit_code(project):
    project.cart("pytest")
    project.write("test_crash.py", "import os\n\ndef test_crash():\n    os._exit(3)\n")
    assert gist(project.verify()) == ("fail", None, [])


@pytest.mark.parametrize(
    ("runner", "path", "config"),
    [
        ("pytest", "pytest.ini", "[pytest]\naddopts = --junitxml=own.xml\n"),
        ("vitest", "vitest.config.mjs", 'export default { test: { reporters: "junit", outputFile: "own.xml" } };\n'),
    ],
    ids=["pytest", "vitest"],
)
def test_a_report_of_the_project_is_still_written(project, runner, path, config):
    project.cart(runner)
    project.write(path, config)
    assert project.verify()["outcome"] == "pass"
    assert project.changes() == "?? own.xml\n"


def test_pytest_without_its_report_plugin_passes(project):
    project.cart("pytest")
    project.write("pytest.ini", "[pytest]\naddopts = -p no:junitxml\n")
    assert gist(project.verify()) == ("pass", 2, [])


def test_asking_pytest_for_a_report_raises_no_warning(project):
    project.cart("pytest")
    project.write("pytest.ini", "[pytest]\nfilterwarnings = error\n")
    project.write("test_note.py", 'def test_note(record_property):\n    record_property("a", 1)\n')
    assert gist(project.verify()) == ("pass", 3, [])


def test_a_pytest_that_a_test_starts_is_not_counted(project):
    project.cart("pytest")
    project.write("inner/check.py", "def test_inner():\n    assert False\n")
    inner = '[sys.executable, "-m", "pytest", "inner/check.py"], capture_output=True'
    project.write("test_outer.py", f"import subprocess, sys\n\ndef test_outer():\n    subprocess.run({inner})\n")
    assert gist(project.verify()) == ("pass", 3, [])


@each_javascript_runner
def test_pnpm_hands_the_report_options_on(project, runner):
    project.cart(runner, total=4, script=f"{SCRIPTS[runner]} >/dev/null 2>&1")
    project.write("pnpm-lock.yaml", "lockfileVersion: '9.0'\n")
    assert gist(project.verify()) == ("fail", 2, [FAILING[runner]])


@pytest.mark.parametrize("options", ["", "-n 2"])
def test_every_way_for_a_pytest_test_to_end_is_counted(project, options):
    project.write("test_all.py", EVERY_ENDING)
    project.write("test_broken.py", "def (\n")
    project.command(f"pytest {options}")
    result = project.verify()
    assert (result["tests"], len(result["failing"])) == (11, 6)


def test_pytest_without_a_summary_or_plugins_is_counted_from_its_report(project):
    project.cart("pytest")
    project.command("pytest -qq --disable-plugin-autoload")
    assert project.verify()["tests"] == 2


@pytest.mark.parametrize(
    "script",
    [
        "jest a.test.js; jest z.test.js",
        "for file in *.test.js; do vitest run --globals $file; done",
        "mocha -R json a.test.js; mocha z.test.js",
        "node -r ./globals.js a.test.js; echo done",
    ],
)
def test_a_later_command_that_passes_does_not_hide_a_failure(project, script):
    project.write("package.json", {"scripts": {"test": script}})
    project.write("globals.js", "globalThis.it = require('node:test');\n")
    project.write("a.test.js", "it('adds', () => { throw new Error('no'); });\n")
    project.write("z.test.js", "it('is empty', () => {});\n")
    assert project.verify()["outcome"] == "fail"


@pytest.mark.parametrize("script", ["mocha a.test.js", "mocha -R tap a.test.js", "jest", "true && mocha a.test.js && true"])
def test_what_a_passing_test_prints_is_no_failure(project, script):
    project.write("package.json", {"scripts": {"test": script}})
    printed = "  1 failing\\nTests:       1 failed, 1 total\\n" if script == "jest" else "  1 failing\\n"
    project.write("a.test.js", f"it('prints', () => {{ process.stderr.write('{printed}'); }});\n")
    assert gist(project.verify()) == ("pass", 1, [])


def test_a_go_test_may_log_a_failure(project):
    project.write("go.mod", "module shop\n")
    test = 'func TestLog(t *testing.T) { t.Log("seen\\n--- FAIL: TestX (0.00s)") }'
    project.write("cart_test.go", f'package shop\nimport "testing"\n{test}\n')
    assert gist(project.verify()) == ("pass", 1, [])
