"""A project in which the real test runners run through `phasegate verify`.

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

PHASEGATE = Path(os.environ["PHASEGATE_BIN"]) / "phasegate"
NODE_TOOLS = ["vitest", "jest", "pnpm", "turbo", "prettier", "mocha", "nx"]
QUIET = {
    "TURBO_TELEMETRY_DISABLED": "1",
    "TURBO_NO_UPDATE_NOTIFIER": "1",
    "NX_DAEMON": "false",
    "NX_NO_CLOUD": "true",
    "npm_config_update_notifier": "false",
}
SCRIPTS = {"pytest": "pytest", "jest": "jest", "vitest": "vitest run --globals"}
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


class Project:
    """A git repository, a throw-away home, and a PATH that holds only the runners and the system's programs."""

    def __init__(self, folder):
        self.root = folder / "shop"
        self.tools = folder / "tools"
        home = folder / "home"
        modules = self.root / "node_modules"
        # The reports go to the temporary folder, so its name has to survive quoting.
        temporary = folder / "it's temporary"
        for path in (home, temporary, self.tools, modules / ".bin"):
            path.mkdir(parents=True)
        self.temporary = temporary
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
        self.write(".gitignore", "node_modules\n__pycache__\n.turbo\n.nx\ndist\ntarget\n")

    def program(self, name, script):
        (self.tools / name).write_text(f"#!/bin/sh\n{script}\n")
        (self.tools / name).chmod(0o755)

    def write(self, path, content):
        (self.root / path).parent.mkdir(parents=True, exist_ok=True)
        (self.root / path).write_text(content if isinstance(content, str) else json.dumps(content))
        # Python keeps its compiled copy of a file that is rewritten to the same size within one second.
        shutil.rmtree((self.root / path).with_name("__pycache__"), ignore_errors=True)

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

    def phasegate(self, *arguments):
        return self.run(PHASEGATE, *arguments)

    def stop(self, path="notes.py"):
        """The agent writes a file and ends its turn. Returns the hook's answer."""
        common = {"session_id": "s", "cwd": str(self.root)}
        write = {"hook_event_name": "PreToolUse", "tool_name": "Write", "tool_input": {"file_path": path}}
        for event in (write, {"hook_event_name": "Stop", "last_assistant_message": "Done."}):
            hook = [PHASEGATE.with_name("phasegate-hook")]
            answer = subprocess.check_output(hook, input=json.dumps(common | event), env=self.env, text=True)
        return json.loads(answer or "{}")

    def verify(self, *options):
        self.commit()
        done = self.run(PHASEGATE, "verify", "--json", *options)
        print(done.stdout, done.stderr)
        result = json.loads(done.stdout)
        if result.get("log"):
            print((self.root / result["log"]).read_text())
        return result

    def branch(self, files):
        """Commits what there is, and writes `files` on a new branch."""
        self.commit()
        assert self.run("git", "checkout", "-qb", "work").returncode == 0
        for path, content in files.items():
            self.write(path, content)

    def changes(self):
        return self.run("git", "status", "--porcelain").stdout


@pytest.fixture
def project(tmp_path):
    return Project(tmp_path)
