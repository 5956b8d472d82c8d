"""Loaded by every Python that runs in a scratch copy. It notes any code that is read from the user's checkout."""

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


sys.addaudithook(_watch)
_note("")
