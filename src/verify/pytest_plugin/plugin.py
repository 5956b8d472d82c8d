"""Keeps the tests that pass out of our JUnit report, and counts them. The others are written by pytest as ever."""

import contextlib
import os
from typing import Any

import pytest

reports_folder = ""


@pytest.hookimpl(trylast=True)
def pytest_configure(config: Any) -> None:
    # A pytest that is built otherwise writes its whole report.
    with contextlib.suppress(Exception):
        for hook in config.hook.pytest_runtest_logreport.get_hookimpls():
            if type(hook.plugin).__name__ == "LogXML" and os.path.dirname(hook.plugin.logfile) == reports_folder:
                counter = Counter(hook.function, hook.plugin.add_global_property)
                config.pluginmanager.register(counter)
                hook.function = counter.take


class Counter:
    def __init__(self, write: Any, add_property: Any) -> None:
        self.write, self.add_property = write, add_property
        self.passed = 0
        self.written: set[str] = set()

    def take(self, report: Any) -> None:
        if not report.passed or report.nodeid in self.written:
            self.written.add(report.nodeid)
            self.write(report)
        elif report.when == "teardown":
            self.passed += 1

    @pytest.hookimpl(tryfirst=True)
    def pytest_sessionfinish(self) -> None:
        self.add_property("phasegate-passed", str(self.passed))
