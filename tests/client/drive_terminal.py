#!/usr/bin/env python3
"""Drive the real client's terminal UI in tmux, offline, as both its user and its model.

It takes the options and the script of drive_claude.py, but `steps` in place of `prompts`. Each step is done once the
one before it is over:
  type, keys   a line that the user enters, or tmux keys that they press
  until        text on the screen that ends the step
  no_dialogs   leave permission dialogs open; otherwise each is answered with Yes
A subagent's turn may be {"pause": SECONDS}. Written to --out besides: screen.txt, dialogs.json.
"""

from __future__ import annotations

import argparse
import json
import re
import subprocess
import sys
import time
from pathlib import Path
from typing import Any

import drive_claude
from drive_claude import Json

SIDE_CUES = ("[SUGGESTION MODE", "Describe your most recent action", "stepped away")
DIALOG = re.compile(r"❯ 1\. Yes")
SETTLE = 0.7  # the client takes quicker keys for part of a paste, and a new dialog ignores them


class Model(drive_claude.Model):
    def thread_of(self, body: Json) -> str:
        last = json.dumps(body["messages"][-1]["content"])
        return "side" if any(cue in last for cue in SIDE_CUES) else super().thread_of(body)

    def reply(self, body: Json) -> list[Json]:
        thread = self.thread_of(body)
        if thread not in ("main", "side"):
            # The main thread ends its turn first, as it does beside a real agent.
            queue = self.queues[thread]
            time.sleep(queue.pop(0)["pause"] if queue and "pause" in queue[0] else 1)
        return super().reply(body)


class Terminal:
    def __init__(self, out: Path, env: dict[str, str]) -> None:
        self.out, self.env = out, env
        self.dialogs: list[str] = []

    def tmux(self, *words: str) -> str:
        command = ["tmux", "-u", "-f", "/dev/null", "-S", "tmux.sock", *words]
        return subprocess.run(command, cwd=self.out, env=self.env, capture_output=True, text=True, check=False).stdout

    def screen(self) -> str:
        return self.tmux("capture-pane", "-p", "-J", "-S", "-2000")

    def play(self, step: Json, deadline: float) -> bool:
        if "type" in step:
            self.tmux("send-keys", "-l", step["type"])
        for key in step.get("keys", ["Enter"] if "type" in step else []):
            time.sleep(SETTLE)
            self.tmux("send-keys", key)
        while step["until"] not in (shown := self.screen()):
            if time.time() > deadline:
                return False
            if DIALOG.search(shown) and not step.get("no_dialogs"):
                time.sleep(SETTLE)
                self.dialogs.append(re.split(r"─{100,}", self.screen())[-1].strip())
                self.tmux("send-keys", "Enter")
                time.sleep(SETTLE)
            time.sleep(0.1)
        time.sleep(SETTLE)
        return True


def run(args: argparse.Namespace) -> int:
    home, script = drive_claude.prepare(args)
    model = Model(script, args.out / "requests.jsonl")
    env = drive_claude.environment(script, home, model)
    answered: dict[str, Any] = {
        "hasCompletedOnboarding": True,
        "customApiKeyResponses": {"approved": [env["ANTHROPIC_API_KEY"]], "rejected": []},
        "projects": {str(args.project): {"hasTrustDialogAccepted": True}},
    }
    (home / ".claude/.claude.json").write_text(json.dumps(answered))
    terminal, deadline = Terminal(args.out, env), time.time() + args.timeout
    client = [str(args.claude), "--plugin-dir", str(args.plugin), *script.get("args", [])]
    terminal.tmux("new-session", "-d", "-x", "120", "-y", "400", "-c", str(args.project), *client)
    try:
        stuck = next((step for step in [{"until": "❯"}, *script["steps"]] if not terminal.play(step, deadline)), None)
        (args.out / "screen.txt").write_text(shown := terminal.screen())
    finally:
        terminal.tmux("kill-server")
    (args.out / "dialogs.json").write_text(json.dumps(terminal.dialogs))
    if stuck:
        print(f"stuck at {stuck}:\n{shown.strip()}", file=sys.stderr)
    return 124 if stuck else drive_claude.unplayed(model)


if __name__ == "__main__":
    sys.exit(drive_claude.main(run))
