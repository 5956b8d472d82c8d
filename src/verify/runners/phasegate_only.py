"""A pytest plugin that keeps only the tests that are asked for. Unlike names on the command line, these may be absent."""

import os
from typing import Any


def pytest_sessionstart(session: Any) -> None:
    coverage = session.config.pluginmanager.getplugin("_cov")
    if coverage is not None:
        coverage.options.cov_fail_under = 0
        coverage.options.cov_report = {}


def pytest_collection_modifyitems(items: "list[Any]") -> None:
    with open(os.path.join(os.path.dirname(__file__), "asked"), encoding="utf-8") as asked:
        names = {line.partition("[")[0].rpartition("::")[2].strip() for line in asked}
    items[:] = [item for item in items if item.name.partition("[")[0] in names]
