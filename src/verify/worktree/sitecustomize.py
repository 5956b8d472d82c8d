"""Loaded by every Python that runs tests in a linked worktree. It keeps imports away from the other checkouts."""

from __future__ import annotations

import atexit
import os
import sys
from importlib.machinery import PathFinder
from typing import Any

_HERE = os.path.dirname(__file__)
with open(os.path.join(_HERE, "checkouts"), encoding="utf-8") as _file:
    _OURS, *_OTHERS = _file.read().split("\n")
_INNERMOST_FIRST = sorted([_OURS, *_OTHERS], key=len, reverse=True)
_ENVIRONMENTS = tuple(os.path.realpath(prefix) + os.sep for prefix in (sys.prefix, sys.base_prefix))


def _moved(path: object) -> str | None:
    """The same place in this worktree, if `path` is in another checkout and is nothing installed."""
    if not isinstance(path, str) or not os.path.isabs(path) or "site-packages" in path:
        return None
    real = os.path.realpath(path) + os.sep
    top = next((top for top in _INNERMOST_FIRST if real.startswith(top + os.sep)), _OURS)
    if top == _OURS or real.startswith(_ENVIRONMENTS):
        return None
    return os.path.normpath(_OURS + real[len(top) :])


class _OwnModules:
    """For the editable installs that bring a finder, instead of a folder for the path."""

    def __init__(self, finder: Any) -> None:
        self._finder = finder

    def __getattr__(self, name: str) -> Any:
        return getattr(self._finder, name)

    def find_spec(self, name: str, path: Any = None, target: Any = None) -> Any:
        spec = self._finder.find_spec(name, path, target)
        ours = _moved(spec.origin) if spec else None
        if ours is None or not os.path.exists(ours):
            return spec
        from importlib.util import spec_from_file_location

        return spec_from_file_location(name, ours)


def _note_foreign_modules() -> None:
    for module in list(sys.modules.values()):
        path = vars(module).get("__file__") if type(module) is type(sys) else None
        if _moved(path) and os.path.isdir(_HERE):
            with open(os.path.join(_HERE, "loaded"), "a", encoding="utf-8", errors="replace") as notes:
                notes.write(str(path) + "\n")
            return


def _load_the_hidden_one() -> None:
    """This module takes the place of any that the environment has under its name."""
    spec = PathFinder.find_spec("sitecustomize", [folder for folder in sys.path if folder != _HERE])
    if spec and spec.loader:
        from importlib.util import module_from_spec

        spec.loader.exec_module(module_from_spec(spec))


sys.path[:] = [_moved(folder) or folder for folder in sys.path]
sys.meta_path[:] = [
    _OwnModules(finder) if "edit" in (getattr(finder, "__module__", "") or "").lower() else finder
    for finder in sys.meta_path
]
atexit.register(_note_foreign_modules)
_load_the_hidden_one()
