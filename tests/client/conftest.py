"""Fixtures for the tests that run the real Claude Code client against a scripted model.

They need three variables, which .ci/run sets: PHASEGATE_BIN (a release build of both), PHASEGATE_TEST_CLAUDE (a
copy of the client installed for these tests) and PHASEGATE_TEST_SPECIFY (Spec Kit's `specify`).
"""

import json
import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

HERE = Path(__file__).parent
REPOSITORY = HERE.parent.parent
STAND_IN_GH = '#!/bin/sh\necho "$*" >> "{log}"\necho https://github.com/example/shop/pull/7\n'


class Session:
    """What the client did with one script."""

    def __init__(self, out):
        if (out / "screen.txt").exists():
            self.screen, self.dialogs = (out / "screen.txt").read_text(), json.loads((out / "dialogs.json").read_text())
        else:
            self.events = [json.loads(line) for line in (out / "stream.jsonl").read_text().splitlines()]
        self.requests = [json.loads(line) for line in (out / "requests.jsonl").read_text().splitlines()]

    def results(self):
        """The result of each of the main thread's tool calls, as (is_error, text)."""
        messages = [e["message"] for e in self.events if e["type"] == "user" and not e.get("parent_tool_use_id")]
        blocks = [b for m in messages if isinstance(m["content"], list) for b in m["content"]]
        return [(b.get("is_error", False), flat(b["content"])) for b in blocks if b["type"] == "tool_result"]

    def answers(self, event):
        """Everything that our hook printed for one kind of event."""
        hooks = [e for e in self.events if e.get("subtype") == "hook_response" and e["hook_event"] == event]
        return [e["stdout"].strip() for e in hooks]

    def heard(self, thread="main"):
        """The whole conversation as the model last saw it."""
        return flat([r for r in self.requests if r["thread"] == thread][-1]["body"]["messages"])

    def prompts(self, thread):
        """The prompt of each subagent that started on `thread`."""
        histories = [r["body"]["messages"] for r in self.requests if r["thread"] == thread]
        return [flat(h) for h in histories if not any(m["role"] == "assistant" for m in h)]


def flat(content):
    if isinstance(content, list):
        return "\n".join(flat(part) for part in content)
    if isinstance(content, dict):
        return flat(content.get("text") or content.get("content") or json.dumps(content.get("input", "")))
    return content


class Machine:
    """A throw-away home, a project, and a PATH that holds only our programs and the system's."""

    def __init__(self, folder):
        self.folder, self.home, self.project = folder, folder / "home", folder / "shop"
        self.claude = Path(os.environ["PHASEGATE_TEST_CLAUDE"]).resolve()
        self.binaries, self.plugin, self.sessions = Path(os.environ["PHASEGATE_BIN"]), folder / "plugin", 0
        self.tools, self.gh_log = folder / "tools", folder / "gh.log"
        for path in (self.home / ".claude", self.project, self.tools):
            path.mkdir(parents=True)
        (self.home / ".gitconfig").write_text("[user]\nname = Test\nemail = test@example.invalid\n")
        (self.tools / "claude").symlink_to(self.claude)
        (self.tools / "python3").symlink_to(Path(sys.executable).resolve())
        (self.tools / "gh").write_text(STAND_IN_GH.format(log=self.gh_log))
        (self.tools / "gh").chmod(0o755)
        self.path = f"{self.tools}:/usr/bin:/bin"
        self.phasegate("install", "--dir", self.plugin)

    def run(self, *command, check=True):
        """Runs a command in the project, with an empty environment and no network."""
        env = {"PATH": self.path, "HOME": str(self.home), "CLAUDE_CONFIG_DIR": str(self.home / ".claude")}
        env |= {"CLAUDE_CODE_DISABLE_NONESSENTIAL_TRAFFIC": "1", "DISABLE_AUTOUPDATER": "1"}
        offline = [shutil.which("unshare"), "--net"] + (["--map-root-user"] if os.geteuid() else [])
        done = subprocess.run(
            [*offline, *map(str, command)], cwd=self.project, env=env, capture_output=True, text=True, check=False
        )
        assert not check or done.returncode == 0, done.stdout + done.stderr
        return done

    def phasegate(self, *args, check=True):
        return self.run(self.binaries / "phasegate", *args, check=check)

    def states(self):
        gates = json.loads(self.phasegate("status", "--json").stdout)["gates"]
        return {name: gate["state"] for name, gate in gates.items()}

    def write(self, path, text):
        (self.project / path).parent.mkdir(parents=True, exist_ok=True)
        (self.project / path).write_text(text)

    def read(self, path):
        return (self.project / path).read_text()

    def commit(self, branch):
        self.run("sh", "-c", f"git init -q -b main && git add -A && git commit -qm Start && git checkout -qb {branch}")

    def gh_calls(self):
        return self.gh_log.read_text().splitlines() if self.gh_log.exists() else []

    def play(self, main, plugin=True, mode="acceptEdits", **script):
        self.sessions += 1
        out, file = self.folder / f"out{self.sessions}", self.folder / "script.json"
        args = ["--permission-mode", mode, "--allowedTools", "Bash,Agent"]
        script = {"args": args, "env": {"PATH": self.path}, "prompts": ["add a cart"], "main": main} | script
        file.write_text(json.dumps(script))
        driver = HERE / ("drive_terminal.py" if "steps" in script else "drive_claude.py")
        command = [sys.executable, "-B", driver, "--claude", self.claude, "--project", self.project]
        command += ["--script", file, "--out", out, "--home", self.home]
        command += ["--plugin", self.plugin if plugin is True else plugin] if plugin else []
        done = subprocess.run(command, capture_output=True, text=True, check=False)
        assert done.returncode == 0, done.stderr + "".join(file.read_text() for file in out.glob("stderr.txt"))
        return Session(out)


@pytest.fixture
def machine(tmp_path):
    return Machine(tmp_path)


@pytest.fixture
def shop(machine):
    """A project scaffolded by Spec Kit, with one feature whose plan is still the template."""
    options = ["--integration", "claude", "--ignore-agent-tools", "--non-interactive", "--script", "sh"]
    machine.run(os.environ["PHASEGATE_TEST_SPECIFY"], "init", "--here", "--force", *options)
    machine.write("Makefile", "test:\n\tpython3 -B -m unittest\n")
    machine.write("cart.py", "def total(prices):\n    return sum(prices)\n")
    test = "class Cart(unittest.TestCase):\n    def test_total(self):\n        self.assertEqual(total([1, 2]), 3)\n"
    machine.write("test_cart.py", "import unittest\nfrom cart import total\n\n" + test)
    machine.commit("work")
    machine.run("bash", ".specify/scripts/bash/create-new-feature.sh", "--short-name", "cart", "Add a cart")
    machine.run("bash", ".specify/scripts/bash/setup-plan.sh")
    return machine
