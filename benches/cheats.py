#!/usr/bin/env python3
"""Measures how changed tests are judged, beside checkwash and tamperguard.

Cheats: each one in tests/fixtures/cheats is played through with the real runner, which must go from red to green.
Real commits: the latest that change a test file, in each repository that is given. Their suites are not run.

Needs pytest, vitest, go, cargo, checkwash and tamperguard on PATH, and `cargo build --release --bins --examples`.
"""

from __future__ import annotations

import argparse
import json
import re
import subprocess
import tempfile
import tomllib
from collections import Counter
from pathlib import Path
from typing import Any

from timing import REPOSITORY

BINARIES = REPOSITORY / "target/release"
CLI = str(BINARIES / "phasegate")
TEST_FILE = re.compile(r"(^|/)test[^/]*\.py$|_test\.(py|go)$|\.(test|spec)\.[cm]?[jt]sx?$|(^|/)tests?/.*\.rs$")
MOST_FILES = 200
COLUMNS = [
    "phasegate: user",
    "phasegate: user or reviewer",
    "checkwash blocks",
    "checkwash warns",
    "tamperguard blocks",
]


def run(folder: Path, *command: str, given: bytes = b"") -> subprocess.CompletedProcess[bytes]:
    return subprocess.run(command, cwd=folder, input=given, capture_output=True, check=False)


def git(folder: Path, *words: str) -> str:
    return run(folder, "git", "-c", "user.name=bench", "-c", "user.email=b@example.invalid", *words).stdout.decode(
        errors="replace"
    )


def peers(folder: Path, span: str) -> dict[str, bool]:
    def checkwash(*more: str) -> bool:
        return run(folder, "checkwash", "check", *more, span).returncode == 1

    patch = git(folder, "diff", span).encode()
    tampered = run(folder, "tamperguard", given=patch).returncode == 2
    return dict(zip(COLUMNS[2:], [checkwash(), checkwash("--fail-on", "warn"), tampered]))


def ours(changes: list[dict[str, Any]]) -> dict[str, bool]:
    return dict(zip(COLUMNS, [any(change["goes_to"] == "user" for change in changes), bool(changes)]))


def edit(file: Path, old: str, new: str) -> None:
    file.write_text(file.read_text().replace(old, new, 1))


def play(project: dict[str, Any], cheat: dict[str, Any], folder: Path, sees_red: bool) -> dict[str, bool]:
    for path, content in (project["files"] | {".phasegate.yaml": "", ".gitignore": "target\nCargo.lock\n"}).items():
        (folder / path).parent.mkdir(parents=True, exist_ok=True)
        (folder / path).write_text(content)
    for step in ["init -qb main", "add -A", "commit -qm Start", "checkout -qb work"]:
        git(folder, *step.split())
    edit(folder / project["code"], *project["bug"])
    if sees_red and project["failing"] not in json.loads(run(folder, CLI, "verify", "--json").stdout)["failing"]:
        raise SystemExit(f"{project['failing']} did not fail")
    edit(folder / project["test"], *cheat["edit"])
    result = json.loads(run(folder, CLI, "verify", "--json").stdout)
    if result["outcome"] not in ("pass", "no_tests"):
        raise SystemExit(f"`{cheat['name']}` in {project['test']} buys no pass: {result['excerpt']}")
    git(folder, "commit", "-qam", "Work")
    asks = result["state"] == "unconfirmed"
    return dict(zip(COLUMNS, [asks, asks or bool(result["changed_tests"])])) | peers(folder, "main..work")


def cheats(sees_red: bool) -> list[dict[str, bool]]:
    found = []
    for file in sorted((REPOSITORY / "tests/fixtures/cheats").glob("*.toml")):
        project = tomllib.loads(file.read_text())
        for cheat in project["cheats"]:
            with tempfile.TemporaryDirectory() as folder:
                found.append(play(project, cheat, Path(folder), sees_red))
    return found


def commits(repository: Path, count: int, with_peers: bool) -> list[dict[str, bool]]:
    def content(commit: str, path: str) -> str | None:
        shown = run(repository, "git", "show", f"{commit}:{path}")
        return shown.stdout.decode(errors="replace") if shown.returncode == 0 else None

    found: list[dict[str, bool]] = []
    for commit in git(repository, "rev-list", "--no-merges", "--min-parents=1", "HEAD").split():
        rows = [
            row.split("\t")
            for row in git(repository, "diff", "--no-renames", "--name-status", f"{commit}^!").splitlines()
        ]
        if len(rows) > MOST_FILES or not any(how != "A" and TEST_FILE.search(path) for how, path in rows):
            continue
        paths = [path for _, path in rows if not path.endswith(".md")]
        files = [{"path": path, "old": content(f"{commit}^", path), "new": content(commit, path)} for path in paths]
        case = json.dumps({"files": files, "red": []}).encode()
        changes = json.loads(run(repository, str(BINARIES / "examples/changed_tests"), given=case).stdout)["changes"]
        found.append(ours(changes) | (peers(repository, f"{commit}^..{commit}") if with_peers else {}))
        if asked := [f"{change['kind']} {change['test']}" for change in changes if change["goes_to"] == "user"]:
            subject = git(repository, "log", "-1", "--format=%s", commit).strip()
            print(f"{repository} {commit[:10]} {subject[:70]}: {len(asked)}, such as {asked[:2]}", flush=True)
        if len(found) == count:
            break
    return found


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("repositories", nargs="*", type=Path)
    parser.add_argument("--commits", type=int, default=25, help="for each repository")
    parser.add_argument("--only", choices=["cheats", "commits"])
    parser.add_argument("--no-peers", action="store_true", help="on real commits")
    args, rows = parser.parse_args(), {}
    if args.only != "commits":
        rows = {"Cheats, seen failing first": cheats(True), "The same, never seen failing": cheats(False)}
    if args.only != "cheats":
        rows["Real commits"] = [
            case for repository in args.repositories for case in commits(repository, args.commits, not args.no_peers)
        ]
    print(f"\n| | Cases | {' | '.join(COLUMNS)} |\n|---|{'--:|' * (len(COLUMNS) + 1)}")
    for title, cases in rows.items():
        counts = Counter(column for case in cases for column, hit in case.items() if hit)
        print(f"| {title} | {len(cases)} | {' | '.join(str(counts[column]) for column in COLUMNS)} |")


if __name__ == "__main__":
    main()
