"""The Windows binaries under wine, with no git and no sh. `check-targets` sets up the prefix and runs this."""

from __future__ import annotations

import json
import os
import subprocess
import sys
from pathlib import Path

DRIVE = Path(os.environ["WINEPREFIX"], "drive_c")
PROJECT, ROOT = DRIVE / "My Proj", r"C:\My Proj"
TOOL_CALLS = [
    ("deny", "Write", rf"{ROOT}\src\a.py"),
    ("deny", "Write", "c:/my proj/SRC/a.py"),
    ("deny", "Write", rf"\\?\{ROOT}\src\a.py"),
    ("deny", "Write", rf"{ROOT}\docs\..\src\a.py"),
    ("deny", "Write", rf"{ROOT}\.PHASEGATE\evidence.state"),
    ("pass", "Write", rf"{ROOT}\notes.md"),
    ("pass", "Write", rf"{ROOT}\build\a.py"),
    ("pass", "Write", r"C:\elsewhere\a.py"),
    ("deny", "Bash", "echo x > '/c/My Proj/src/a.py'"),
    ("deny", "Bash", "cd '/c/My Proj/src' && gh pr create --fill"),
    ("pass", "Bash", "ls > /dev/null 2> nul"),
    ("deny", "PowerShell", rf"Set-Content '{ROOT}\src\a.py' x"),
    ("deny", "PowerShell", r"cd src; & gh.exe pr create"),
    ("pass", "PowerShell", r"Get-Content src\a.py 2>$null"),
]


def run(program: str, *args: str, given: str = "") -> subprocess.CompletedProcess[str]:
    env = {name: value for name, value in os.environ.items() if not name.startswith("CLAUDE")}
    command = ["wine", rf"C:\bin\{program}.exe", *args]
    return subprocess.run(command, cwd=PROJECT, env=env, input=given, capture_output=True, text=True, check=False)


def hook(event: str, cwd: str = ROOT, **fields: object) -> str:
    sent = {"hook_event_name": event, "session_id": "s", "cwd": cwd} | fields
    return run("phasegate-hook", given=json.dumps(sent)).stdout


def decision(tool: str, subject: str, cwd: str = ROOT) -> str:
    answer = hook("PreToolUse", cwd, tool_name=tool, tool_input={"file_path" if tool == "Write" else "command": subject})
    return str(json.loads(answer)["hookSpecificOutput"]["permissionDecision"]) if answer else "pass"


def main() -> int:
    (PROJECT / "src").mkdir(parents=True)
    (PROJECT / ".phasegate.yaml").write_text("verify: {command: t}\n")
    (PROJECT / ".gitignore").write_text("build/\n")
    (PROJECT / "t.cmd").write_text("@echo # pass 2\r\n")
    holds = {"the demo": "Ready to ship" in run("phasegate", "demo").stdout}
    holds |= {f"{want}: {tool} {subject}": decision(tool, subject) == want for want, tool, subject in TOOL_CALLS}
    holds["a session in Git Bash's spelling"] = decision("Bash", "touch src/a.py", "/c/My Proj") == "deny"
    run("phasegate", "skip", "plan")
    decision("Write", rf"{ROOT}\src\a.py")
    (PROJECT / "src/a.py").write_text("a = 1\n")
    holds["t.cmd is no missing runner"] = "Not done yet" in hook("Stop")
    holds["verify runs t.cmd"] = "passed with 2 tests" in run("phasegate", "verify").stdout
    holds["the turn then ends"] = "2 tests passed" in hook("Stop")
    holds["setup allows PowerShell"] = run("phasegate", "setup").returncode == 0 and "PowerShell(phasegate *)" in (
        PROJECT / ".claude/settings.local.json"
    ).read_text()
    for name, is_held in holds.items():
        print("ok    " if is_held else "FAILED", name)
    return 0 if all(holds.values()) else 1


if __name__ == "__main__":
    sys.exit(main())
