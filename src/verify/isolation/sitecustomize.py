"""Loaded by every Python that runs in a scratch copy. It adds the copy's packages, and notes what the checkout gives."""

import os
import sys

_CHECKOUT = os.path.normcase(os.environ["PHASEGATE_CHECKOUT"]) + os.sep
_ENVIRONMENT = os.path.normcase(os.path.realpath(sys.prefix)) + os.sep
_NOTES = os.path.join(os.path.dirname(__file__), "loaded")


def _note(line: str) -> None:
    with open(_NOTES, "a", encoding="utf-8", errors="replace") as notes:
        notes.write(line + "\n")


def _watch(event: str, arguments: "tuple[object, ...]") -> None:
    path = arguments[0] if event == "open" else arguments[1] if event == "import" else None
    if isinstance(path, str) and path.endswith((".py", ".pyc", ".so", ".pyd")):
        real = os.path.normcase(os.path.realpath(path))
        if real.startswith(_CHECKOUT) and not real.startswith(_ENVIRONMENT) and "site-packages" not in real:
            _note(real[len(_CHECKOUT) :])


_installed = [index for index, folder in enumerate(sys.path) if folder.endswith(("site-packages", "dist-packages"))]
_first = min(_installed, default=len(sys.path))
sys.path[_first:_first] = os.environ["PHASEGATE_PACKAGES"].split(os.pathsep)
sys.addaudithook(_watch)
_note("")
