"""Failures that are older than the branch, with the real runners, and the ways in which a copy could mislead or harm."""

import json
import shutil
import signal
import subprocess
import sys
import time

import pytest
from conftest import PHASEGATE

PYTHON = "def total():\n    return 3\n\n\ndef tax():\n    return 0\n"
SCRIPT = "exports.total = () => 3;\nexports.tax = () => 0;\n"
EXPECT = """const cart = require("./cart");
describe("cart", () => { test("total", () => expect(cart.total()).toBe(3)); test("tax (20%)", () => expect(cart.tax()).toBe(1)); });
"""
GO = 'func Test{0}(t *testing.T) {{\n\tif {0}() != {1} {{\n\t\tt.Errorf("got %d", {0}())\n\t}}\n}}\n'
# For each runner, its code and then its other files. The test of the total passes, and that of the tax fails.
PROJECTS = {
    "pytest": {
        "cart.py": PYTHON,
        "pytest.ini": "[pytest]\n",
        "test_cart.py": "from cart import *\ndef test_total(): assert total() == 3\ndef test_tax(): assert tax() == 1\n",
    },
    "unittest": {
        "cart.py": PYTHON,
        "tests/test_cart.py": "import unittest\nfrom cart import *\nclass T(unittest.TestCase):\n"
        "    def test_total(self): self.assertEqual(total(), 3)\n    def test_tax(self): self.assertEqual(tax(), 1)\n",
    },
    "jest": {"cart.js": SCRIPT, "package.json": {"scripts": {"test": "jest"}}, "cart.test.js": EXPECT},
    "vitest": {
        "cart.js": SCRIPT,
        "package.json": {"scripts": {"test": "vitest run --globals"}},
        "cart.test.js": EXPECT,
    },
    "node": {
        "cart.js": SCRIPT,
        "package.json": {"scripts": {"test": "node --test"}},
        "cart.test.js": 'const { describe, test } = require("node:test");\n'
        'const expect = (a) => ({ toBe: (b) => require("assert").equal(a, b) });\n' + EXPECT,
    },
    "go": {
        "cart.go": "package shop\n\nfunc Total() int { return 3 }\nfunc Tax() int { return 0 }\n",
        "go.mod": "module shop\n\ngo 1.19\n",
        "cart_test.go": 'package shop\n\nimport "testing"\n\n' + GO.format("Total", 3) + GO.format("Tax", 1),
    },
}


def branch(project, files):
    for path, content in files.items():
        project.write(path, content)
    project.run("sh", "-c", "git init -q -b main && git add -A && git commit -qm Start && git checkout -qb work")


def verify(project):
    return json.loads(project.run(PHASEGATE, "verify", "--json").stdout)


def ages(result):
    return result["state"], len(result["failing"]), len(result["failing_before"])


def copies(project):
    return list(project.temporary.glob("phasegate-copy-*"))


@pytest.mark.parametrize("runner", PROJECTS)
def test_only_what_failed_in_the_same_way_before_is_old(project, runner):
    if runner == "go":
        (project.tools / "go").symlink_to(shutil.which("go"))
    (path, code), *_ = PROJECTS[runner].items()
    branch(project, PROJECTS[runner])
    for changed, expected in [
        (code + "\n", ("unconfirmed", 1, 1)),
        (code.replace("3", "4"), ("fail", 2, 1)),
        (code.replace("0", "2"), ("fail", 1, 0)),
    ]:
        project.write(path, changed)
        result = verify(project)
        assert (ages(result), result["not_checked"], copies(project)) == (expected, [], []), result


def editable(project):
    """An environment in the checkout that leads to its `lib`, as an editable install does."""
    project.run(sys.executable, "-m", "venv", "--without-pip", ".venv")
    (packages,) = project.root.glob(".venv/lib/*/site-packages")
    (packages / "shop.pth").write_text(f"{project.root}/lib\n{pytest.__path__[0]}/..\n")
    project.write(".venv/.gitignore", "*")


def test_a_copy_that_loads_the_users_code_proves_nothing(project):
    editable(project)
    files = dict(PROJECTS["pytest"])
    branch(project, {"lib/cart.py": files.pop("cart.py")} | files)
    project.write("lib/cart.py", PYTHON.replace("3", "4"))
    result = verify(project)
    assert ages(result) == ("fail", 2, 0) and "the copy loaded lib/" in result["not_checked"][0]


def test_a_workspaces_packages_are_the_copys_own(project):
    files = dict(PROJECTS["jest"], **{"cart.test.js": EXPECT.replace("./cart", "@shop/cart")})
    branch(project, {"packages/cart/index.js": files.pop("cart.js")} | files)
    (project.root / "node_modules/@shop").mkdir()
    (project.root / "node_modules/@shop/cart").symlink_to("../../packages/cart")
    project.write("packages/cart/index.js", SCRIPT.replace("3", "4"))
    assert verify(project)["failing_before"] == ["cart.test.js > cart > tax (20%)"]


def test_a_recipe_installs_nothing_from_the_copy(project):
    project.program("pip", 'pwd >> "$HOME/installed"')
    files = {name: text for name, text in PROJECTS["pytest"].items() if name != "pytest.ini"}
    branch(project, files | {"Makefile": "test:\n\tpip install -e .\n\tpytest\n"})
    project.write("cart.py", PYTHON + "\n")
    assert ages(verify(project)) == ("unconfirmed", 1, 1)
    assert project.run("sh", "-c", 'cat "$HOME/installed"').stdout == f"{project.root}\n"


def test_uv_is_kept_from_syncing(project):
    project.program(
        "uv",
        'test -e .git || test "$UV_NO_SYNC" = 1 || exit 9; test -e .git -a -n "$UV_NO_SYNC" && exit 9\nshift; exec "$@"',
    )
    branch(project, PROJECTS["pytest"] | {"uv.lock": ""})
    project.write("cart.py", PYTHON + "\n")
    result = verify(project)
    assert result["command"] == "uv run pytest" and ages(result) == ("unconfirmed", 1, 1)


@pytest.mark.parametrize(
    ("path", "content", "reason"),
    [("requirements.txt", "six\n", ["requirements.txt changed"]), (".phasegate.yaml", "verify: {compare: false}", [])],
)
def test_without_a_comparison_every_failure_is_new(project, path, content, reason):
    branch(project, PROJECTS["pytest"])
    project.write(path, content)
    result = verify(project)
    assert ages(result) == ("fail", 1, 0) and len(result["not_checked"]) == len(reason)
    assert all(words in result["not_checked"][0] for words in reason)


def test_an_accepted_failure_that_stops_the_run_hides_nothing(project):
    tests = "def test_a(): assert 0\ndef test_b(): assert 1\n"
    branch(project, {"pytest.ini": "[pytest]\naddopts = -x\n", "test_a.py": tests})
    verify(project)
    assert project.run(PHASEGATE, "accept", "tests").returncode == 0
    project.write("cart.py", PYTHON)
    result = verify(project)
    assert result["state"] == "unconfirmed" and "stopped before other tests" in result["reason"]


def test_a_kill_during_the_comparison_leaves_the_checkout_and_a_green_run_makes_no_copy(project):
    test = "import os, time\ndef test_a():\n    if not os.path.exists('.git'):\n"
    test += "        open(os.environ['TMPDIR'] + '/copied', 'w')\n        time.sleep(60)\n    assert os.path.exists('mended')\n"
    branch(project, {"pytest.ini": "[pytest]\n", "test_a.py": test})
    project.write("cart.py", PYTHON)
    look = ["sh", "-c", "git status --porcelain; git for-each-ref; git worktree list; cksum .git/index"]
    before = project.run(*look).stdout
    running = subprocess.Popen([PHASEGATE, "verify"], cwd=project.root, env=project.env, stdout=subprocess.DEVNULL)
    while not list(project.temporary.glob("*/tmp/copied")) and running.poll() is None:
        time.sleep(0.05)
    running.send_signal(signal.SIGKILL)
    running.wait()
    assert project.run(*look).stdout == before and len(copies(project)) == 1
    project.write("mended", "")
    (cache,) = project.temporary.glob("phasegate-cache-*")
    cache.rmdir()
    assert verify(project)["state"] == "pass" and not copies(project) and not cache.exists()


def test_a_copy_that_only_lacks_an_ignored_file_proves_nothing(project):
    code = "import os\ndef is_ready(): return os.path.exists('build/data')\n"
    test = "from cart import *\ndef test_ready(): assert is_ready()\n"
    files = {"pytest.ini": "[pytest]\n", ".gitignore": "node_modules\nbuild\n", "build/data": ""}
    branch(project, files | {"cart.py": code, "test_cart.py": test})
    project.write("cart.py", code.replace("data", "typo"))
    assert ages(verify(project)) == ("fail", 1, 0)


def test_a_main_that_runs_no_test_is_no_pass(project):
    (project.tools / "go").symlink_to(shutil.which("go"))
    branch(project, PROJECTS["go"])
    verify(project)
    project.write("main_test.go", 'package shop\n\nimport "testing"\n\nfunc TestMain(m *testing.M) {}\n')
    assert "names no tests any more" in verify(project)["reason"]
