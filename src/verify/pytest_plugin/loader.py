"""What pytest imports. It hides itself from the project's code, and every Python can read it, even 2.7."""

import os
import sys
import types

folder = os.path.dirname(os.path.abspath(__file__))
sys.path[:] = [entry for entry in sys.path if os.path.abspath(entry) != folder]
own = [entry for entry in os.environ.pop("PYTHONPATH", folder).split(os.pathsep) if os.path.abspath(entry) != folder]
if own:
    os.environ["PYTHONPATH"] = os.pathsep.join(own)

plugin = types.ModuleType("phasegate")
if sys.version_info >= (3, 9):  # noqa: UP036
    with open(os.path.join(folder, "phasegate_plugin.txt"), "rb") as source:
        # Code that has no file is left out of a project's coverage.
        exec(compile(source.read(), "<phasegate>", "exec"), vars(plugin))  # noqa: S102
    vars(plugin)["reports_folder"] = folder
