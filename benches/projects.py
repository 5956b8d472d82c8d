"""The generated projects that the benchmark runs in."""

from __future__ import annotations

import json
import subprocess
from pathlib import Path


def put(path: Path, text: str) -> None:
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_text(text)


def commit(root: Path, branch: str) -> None:
    git = "git -c user.name=Bench -c user.email=bench@example.invalid -c gc.auto=0"
    script = f"git init -qb main && git add -A && {git} commit -qm Start && git checkout -qb {branch}"
    subprocess.run(script, shell=True, cwd=root, check=True)


def task_list(tasks: int) -> str:
    lines = ["# Tasks"]
    for number in range(1, tasks + 1):
        if number % 10 == 1:
            lines += ["", f"## Phase {number // 10 + 1}: Part", "", "**Independent Test**: `make test` exits 0.", ""]
        marks = "[P] " if number % 10 in (2, 3, 4) else ""
        after = f" (depends on T{number - 1:03})" if number % 10 == 5 else ""
        lines.append(f"- [ ] T{number:03} {marks}Implement the handler for case {number} in src/part{number}.py{after}")
    return "\n".join(lines) + "\n"


def spec_kit(root: Path, tasks: int, features: int = 1, files: int = 20, log_entries: int = 0) -> Path:
    put(root / ".specify/memory/constitution.md", "# Constitution\n")
    put(root / ".specify/.gitignore", "feature.json\n")
    put(root / ".phasegate.yaml", "verify:\n  command: sh -c true\n")
    put(root / ".gitignore", "".join(f"*.ext{number}\n" for number in range(50)))
    put(root / "src/cart.py", "total = 0\n")
    for number in range(1, features + 1):
        put(root / f"specs/{number:03}-feature/spec.md", "# Feature\n")
    if tasks:
        put(root / "specs/001-feature/tasks.md", task_list(tasks))
    for number in range(files):
        put(root / f"src/package{number // 100}/module{number}.py", f"value = {number}\n" * 20)
    put(root / ".specify/feature.json", json.dumps({"feature_directory": "specs/001-feature"}))
    commit(root, "001-feature")
    entry = json.dumps({"version": 1, "at": 0, "kind": "refusal", "gate": "plan", "text": "Writing a.py is held"})
    put(root / ".phasegate/.gitignore", "*\n")
    put(root / ".phasegate/log.jsonl", f"\n{entry}" * log_entries)
    return root


def worktree(root: Path, place: Path) -> Path:
    subprocess.run(["git", "worktree", "add", "-qb", "worktree-agent", place], cwd=root, check=True)
    return place


def task_folder(root: Path, tasks: int) -> Path:
    put(root / "design/spec/overview.md", "# Shop\n\n## Components\n\n- shop\n")
    put(root / "design/spec/components/shop.md", "# Shop\n\n## Interface Contract\n\n- IC-1: `run()` returns 0\n")
    for number in range(1, tasks + 1):
        before = f"SHOP-{number - 1:03}" if number > 1 else ""
        matter = f"id: SHOP-{number:03}\ncomponent: shop\ndepends_on: [{before}]\nstatus: pending\npriority: 1"
        body = f"## Goal\n\nWrite `src/part{number}.py`.\n\n## Success Criteria\n\n- IC-1: `run()` returns 0\n"
        context = "## Context Files\n\n- spec/components/shop.md (section: Interface Contract)\n"
        put(root / f"design/tasks/SHOP-{number:03}.md", f"---\n{matter}\n---\n# Part {number}\n\n{body}\n{context}")
    return root


def open_spec(root: Path, tasks: int) -> Path:
    change = root / "openspec/changes/cart"
    put(
        change / "proposal.md",
        "## Why\n\nPeople want to buy more than one thing at a time.\n\n## What Changes\n\n- A cart\n",
    )
    items = "".join(
        f"- [ ] 1.{number} Implement case {number} in src/part{number}.py\n" for number in range(1, tasks + 1)
    )
    put(change / "tasks.md", f"## 1. Cart\n\n{items}")
    requirement = (
        "### Requirement: Total\nThe cart SHALL sum prices.\n\n#### Scenario: Two\n- **WHEN** two\n- **THEN** a sum\n"
    )
    put(change / "specs/cart/spec.md", f"## ADDED Requirements\n\n{requirement}")
    return root


def for_peers(root: Path, peers: Path) -> Path:
    """A project in which each peer has something to decide."""
    options = ["--integration", "claude", "--ignore-agent-tools", "--non-interactive", "--script", "sh"]
    subprocess.run([str(peers / "venv/bin/specify"), "init", str(root), *options], check=True, capture_output=True)
    put(root / ".planning/config.json", json.dumps({"hooks": {"workflow_guard": True}}))
    put(root / "specs/001-feature/plan.md", "# Plan\n")
    return spec_kit(root, tasks=50)
