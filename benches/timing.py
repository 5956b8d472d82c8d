"""Times whole processes, taken in turn."""

from __future__ import annotations

import json
import math
import os
import random
import statistics
import sys
import time
from collections.abc import Callable
from dataclasses import dataclass, field
from pathlib import Path

REPOSITORY = Path(__file__).resolve().parent.parent
BINARIES = REPOSITORY / "target/dist"
PEERS = REPOSITORY / "target/peers"
HOOK, CLI = str(PEERS / "bin/phasegate-hook"), str(BINARIES / "phasegate")


@dataclass
class Case:
    name: str
    folder: Path
    command: list[str]
    expected: str
    """What the output must hold; if empty, there must be none."""
    event: dict[str, object] = field(default_factory=dict)
    prepare: Callable[[], object] = lambda: None
    times: list[float] = field(default_factory=list)

    def run(self, scratch: Path, prefix: tuple[str, ...] = ()) -> tuple[float, str]:
        self.prepare()
        (scratch / "in").write_text(
            json.dumps({"session_id": "s", "transcript_path": "", "cwd": str(self.folder)} | self.event)
        )
        os.chdir(self.folder)
        command, environment = [*prefix, *self.command], dict(os.environ)
        with (scratch / "in").open() as event, (scratch / "out").open("w") as out:
            streams = [(os.POSIX_SPAWN_DUP2, file.fileno(), number) for number, file in enumerate([event, out, out])]
            started = time.perf_counter()
            _, status = os.waitpid(os.posix_spawn(command[0], command, environment, file_actions=streams), 0)
            elapsed = time.perf_counter() - started
        output = (scratch / "out").read_text()
        if status != 0 or not (self.expected in output if self.expected else output == ""):
            sys.exit(f"{self.name} did not give the intended answer (status {status}):\n{output}")
        return elapsed, output

    def peak_megabytes(self, scratch: Path) -> float:
        self.run(scratch, ("/usr/bin/time", "-f", "%M", "-o", str(scratch / "memory")))
        return int((scratch / "memory").read_text()) / 1024


def table(title: str, cases: list[Case], rounds: int, scratch: Path, slow_runs: int = 50) -> None:
    """The first case is the unit. A slow case runs only about `slow_runs` times, spread over all rounds."""
    for case in cases:
        case.run(scratch)
    time.sleep(0.1)
    strides = [max(1, min(rounds // slow_runs, int(case.run(scratch)[0] / 0.005))) for case in cases]
    # A case is slower right after a large process, so none may keep its place.
    order = random.Random(0)
    for round_number in range(rounds):
        for case, stride in order.sample(list(zip(cases, strides)), len(cases)):
            if round_number % stride == 0:
                case.times.append(case.run(scratch)[0])
    unit = statistics.median(cases[0].times)
    print(f"\n| {title} | ms | Times the first | Peak MB |\n|---|--:|--:|--:|")
    for case in cases:
        median = statistics.median(case.times)
        print(
            f"| {case.name} | {median * 1000:.2f} | {median / unit:.2f} | {case.peak_megabytes(scratch):.1f} |",
            flush=True,
        )


def added(case: Case, unit: Case) -> str:
    """The median of what `case` took more in each round, and its 95% interval. The machine's drift cancels out."""
    more = sorted((measured - baseline) * 1000 for measured, baseline in zip(case.times, unit.times, strict=True))
    outside = max(0, round(len(more) / 2 - 0.98 * math.sqrt(len(more))) - 1)
    return f"{case.name} adds {statistics.median(more):.0f} ms ({more[outside]:.0f} to {more[-1 - outside]:.0f})."
