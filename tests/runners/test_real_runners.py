"""Runs the real pytest, Vitest, Jest, pnpm and turbo through `phasegate verify`.

They need two variables, which .ci/run sets: PHASEGATE_BIN (the folder of both binaries) and
PHASEGATE_TEST_NODE_MODULES (a node_modules folder with those tools). pytest is the one that runs this file.
"""

import json
import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

NODE_TOOLS = ["vitest", "jest", "pnpm", "turbo"]
QUIET = {"TURBO_TELEMETRY_DISABLED": "1", "TURBO_NO_UPDATE_NOTIFIER": "1", "npm_config_update_notifier": "false"}
SCRIPTS = {"pytest": "pytest", "jest": "jest", "vitest": "vitest run --globals"}
FAILING = {
    "pytest": "test_cart.py::TestCart::test_total",
    "jest": "cart.test.js > cart > total",
    "vitest": "cart.test.js > cart > total",
}
PYTHON_TESTS = """import pytest

class TestCart:
    def test_total(self):
        assert 1 + 2 == {total}

def test_empty():
    assert sum([]) == 0

@pytest.mark.skip
def test_later():
    pass
"""
JAVASCRIPT_TESTS = """describe("cart", () => {{
  test("total", () => expect(1 + 2).toBe({total}));
}});
test("empty", () => expect([].length).toBe(0));
test.skip("later", () => {{}});
"""

each_runner = pytest.mark.parametrize("runner", SCRIPTS)
each_javascript_runner = pytest.mark.parametrize("runner", ["jest", "vitest"])


class Project:
    """A git repository, a throw-away home, and a PATH that holds only the runners and the system's programs."""

    def __init__(self, folder):
        self.root, self.tools = folder / "shop", folder / "tools"
        # The reports go to the temporary folder, so its name has to survive quoting.
        home, temporary, modules = folder / "home", folder / "it's temporary", self.root / "node_modules"
        for path in (home, temporary, self.tools, modules / ".bin"):
            path.mkdir(parents=True)
        installed = Path(os.environ["PHASEGATE_TEST_NODE_MODULES"]).resolve()
        for name in NODE_TOOLS:
            (modules / name).symlink_to(installed / name)
            for programs in (modules / ".bin", self.tools):
                (programs / name).symlink_to(installed / ".bin" / name)
        for name in ("node", "npm", "npx"):
            (self.tools / name).symlink_to(shutil.which(name))
        self.program("pytest", f'exec "{sys.executable}" -m pytest "$@"')
        (home / ".gitconfig").write_text("[user]\nname = Test\nemail = test@example.invalid\n")
        self.env = {"PATH": f"{self.tools}:/usr/bin:/bin", "HOME": str(home), "TMPDIR": str(temporary)} | QUIET
        self.write(".phasegate.yaml", "")
        self.write(".gitignore", "node_modules\n__pycache__\n.turbo\n")

    def program(self, name, script):
        (self.tools / name).write_text(f"#!/bin/sh\n{script}\n")
        (self.tools / name).chmod(0o755)

    def write(self, path, content):
        (self.root / path).parent.mkdir(parents=True, exist_ok=True)
        (self.root / path).write_text(content if isinstance(content, str) else json.dumps(content))

    def run(self, *command):
        return subprocess.run(
            command, cwd=self.root, env=self.env, capture_output=True, text=True, timeout=180, check=False
        )

    def cart(self, runner, total=3, folder=".", script=None):
        """Two tests that run and one that is skipped. With a `total` other than 3, one fails."""
        if runner == "pytest":
            self.write(f"{folder}/pytest.ini", "[pytest]\n")
            self.write(f"{folder}/test_cart.py", PYTHON_TESTS.format(total=total))
        else:
            package = {"name": Path(folder).name or "shop", "scripts": {"test": script or SCRIPTS[runner]}}
            self.write(f"{folder}/package.json", package)
            self.write(f"{folder}/cart.test.js", JAVASCRIPT_TESTS.format(total=total))

    def workspace(self, script, total=3):
        """A pnpm workspace: `api` with Jest, and `web` with Vitest and the given `total`."""
        manager = "pnpm@" + json.loads((self.root / "node_modules/pnpm/package.json").read_text())["version"]
        self.write("package.json", {"name": "shop", "packageManager": manager, "scripts": {"test": script}})
        self.write("pnpm-workspace.yaml", "packages:\n  - packages/*\n")
        importers = "".join(f"  {name}: {{}}\n" for name in (".", "packages/api", "packages/web"))
        self.write("pnpm-lock.yaml", f"lockfileVersion: '9.0'\nimporters:\n{importers}")
        self.write("turbo.json", {"tasks": {"test": {}}})
        self.cart("jest", folder="packages/api")
        self.cart("vitest", total, folder="packages/web")

    def command(self, line):
        self.write(".phasegate.yaml", {"verify": {"command": line}})

    def commit(self):
        if not (self.root / ".git").exists():
            done = self.run("sh", "-c", "git init -q -b main && git add -A && git commit -qm Start")
            assert done.returncode == 0, done.stderr

    def verify(self):
        self.commit()
        done = self.run(Path(os.environ["PHASEGATE_BIN"]) / "phasegate", "verify", "--json")
        print(done.stdout, done.stderr)
        result = json.loads(done.stdout)
        if result.get("log"):
            print((self.root / result["log"]).read_text())
        return result

    def changes(self):
        return self.run("git", "status", "--porcelain").stdout


@pytest.fixture
def project(tmp_path):
    return Project(tmp_path)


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
    assert "CI=true" not in result["excerpt"]
    assert project.changes() == ""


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
@pytest.mark.parametrize("damage", ["rm", "truncate -s 300"])
def test_a_lost_report_falls_back_to_the_text(project, runner, damage):
    project.cart(runner, total=4)
    project.program("damage", f'{damage} "$TMPDIR"/phasegate-*/{runner} && touch "$HOME/damaged"; exit 1')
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
