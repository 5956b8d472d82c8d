#!/usr/bin/env python3
"""Writes hot-code.ld, which has the linker put the code of an ordinary decision side by side.

The kernel maps a program 64 KB at a time, and that is most of what a decision costs. A list that has aged loses only speed,
so run this when the benchmark shows it. Needs Linux on x86-64, cargo, gcc and nm.
"""

from __future__ import annotations

import ctypes
import json
import os
import re
import signal
import subprocess
import tempfile
import time
from pathlib import Path

import projects
from compare import COMMAND, call, write
from timing import REPOSITORY

TRACE_ME, PEEK_USER, POKE_USER, CONTINUE = 0, 3, 6, 7
INSTRUCTION_POINTER, BREAKPOINT = 128, b"\xcc"
ptrace = ctypes.CDLL(None).ptrace
ptrace.argtypes, ptrace.restype = [ctypes.c_long] * 4, ctypes.c_long


def symbols(file: Path) -> list[list[str]]:
    """Each function as its file and address, and its name."""
    listed = subprocess.run(["nm", "-A", "--defined-only", file], capture_output=True, text=True, check=True).stdout
    return [[row[0], row[2]] for row in map(str.split, listed.splitlines()) if len(row) == 3 and row[1] in "tTWi"]


def entered(hook: Path, starts: set[int], event: Path) -> set[int]:
    """Runs the hook with a breakpoint at each of `starts`, and returns those that it hit."""
    with event.open() as given:
        child = os.fork()
        if child == 0:
            os.dup2(given.fileno(), 0)
            os.dup2(os.open(os.devnull, os.O_WRONLY), 1)
            ptrace(TRACE_ME, 0, 0, 0)
            os.execv(hook, [str(hook)])
    os.waitpid(child, 0)
    with open(f"/proc/{child}/mem", "r+b", buffering=0) as memory:
        first_bytes = {start: os.pread(memory.fileno(), 1, start) for start in starts}
        for start in starts:
            os.pwrite(memory.fileno(), BREAKPOINT, start)
        hit: set[int] = set()
        while ptrace(CONTINUE, child, 0, 0) == 0 and os.WIFSTOPPED(status := os.waitpid(child, 0)[1]):
            if os.WSTOPSIG(status) == signal.SIGTRAP:
                start = ptrace(PEEK_USER, child, INSTRUCTION_POINTER, 0) - 1
                os.pwrite(memory.fileno(), first_bytes[start], start)
                ptrace(POKE_USER, child, INSTRUCTION_POINTER, start)
                hit.add(start)
    if not os.WIFEXITED(status):
        raise SystemExit(f"the hook did not run to its end on {event.read_text()}")
    return hit


def events(scratch: Path) -> list[dict[str, object]]:
    planned, unplanned = projects.spec_kit(scratch / "planned", tasks=50), projects.spec_kit(scratch / "none", tasks=0)
    folders = [
        planned,
        unplanned,
        projects.worktree(planned, scratch / "tree"),
        projects.task_folder(scratch / "tasks", 200),
    ]
    pairs = [(folder, write(folder)) for folder in folders] + [
        (unplanned, call("Bash", command="sed -i s/1/2/ src/cart.py"))
    ]
    for event in [call("Bash", command=COMMAND), call("mcp__tracker__create_issue", title="Cart"), write(planned)]:
        pairs += [(planned, event), (planned, event | {"hook_event_name": "PostToolUse"})]
    return [event | {"session_id": "s", "transcript_path": "", "cwd": str(folder)} for folder, event in pairs]


def hot_functions(hook: Path, scratch: Path) -> set[str]:
    functions = [(int(place.rpartition(":")[2], 16), name) for place, name in symbols(hook)]
    hit: set[int] = set()
    for event in events(scratch):
        (scratch / "event").write_text(json.dumps(event))
        # The first runs fill the caches.
        for _ in range(2):
            time.sleep(0.1)
            subprocess.run([hook], input=json.dumps(event).encode(), capture_output=True, check=True)
        hit |= entered(hook, {start for start, _ in functions}, scratch / "event")
    return {name for start, name in functions if start in hit}


def main() -> None:
    target = REPOSITORY / "target/symbols"
    build = ["cargo", "build", "--release", "--locked", "--bin", "phasegate-hook", "--target-dir", str(target)]
    subprocess.run([*build, "--config", "profile.release.strip=false"], cwd=REPOSITORY, check=True)
    libc = subprocess.run(["gcc", "-print-file-name=libc.a"], capture_output=True, text=True, check=True).stdout.strip()
    with tempfile.TemporaryDirectory() as scratch:
        os.environ["HOME"] = scratch
        hot = hot_functions(target / "release/phasegate-hook", Path(scratch))
    # The hashes in Rust's names change with every version.
    rust = {
        re.sub(r"Cs\w{10,11}?_(?=\d)", "Cs*_", re.sub(r"(17h)\w{16}E.*|\.\d+$", r"\1", name))
        for name in hot
        if name[:2] in ("_Z", "_R")
    }
    members = {place.split(":")[1] for place, name in symbols(Path(libc)) if name in hot}
    lines = [f"*libc.a:{member}(.text .text.*)" for member in sorted(members)] + [
        f"*(.text*.{name}*)" for name in sorted(rust)
    ]
    script = [
        "/* Written by benches/hot_code.py. */",
        "SECTIONS { .text.hot : {",
        "*crt1.o(.text)",
        *lines,
        "} } INSERT AFTER .text;",
    ]
    (REPOSITORY / "hot-code.ld").write_text("\n".join(script) + "\n")


if __name__ == "__main__":
    main()
