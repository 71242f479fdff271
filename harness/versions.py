"""The copies of Crossdock that a process can be launched from."""

import os
import sys
from dataclasses import dataclass
from pathlib import Path
from typing import Protocol

ROOT = Path(__file__).parents[1]


class Version(Protocol):
    """Says how to run one copy of Crossdock, so that callers can treat all copies alike."""

    @property
    def crossdock(self) -> list[str]:
        """The words that stand for `crossdock` on a command line."""

    @property
    def environment(self) -> dict[str, str]:
        """The variables that make a process import this copy and no other."""


class WorkingTree:
    """The code in this checkout, as it is now."""

    @property
    def python(self) -> list[str]:
        return [sys.executable]

    @property
    def crossdock(self) -> list[str]:
        return [*self.python, "-m", "crossdock"]

    @property
    def environment(self) -> dict[str, str]:
        folders = [str(ROOT), str(ROOT / "clients/python"), os.environ.get("PYTHONPATH")]
        return {"PYTHONPATH": os.pathsep.join(filter(None, folders))}


@dataclass(frozen=True)
class InstalledWheel:
    """The checkout's wheel, which `pip install --no-deps --target` has put into a folder."""

    folder: Path

    @property
    def crossdock(self) -> list[str]:
        return [str(self.folder / "bin/crossdock")]

    @property
    def environment(self) -> dict[str, str]:
        return {"PYTHONPATH": str(self.folder)}


@dataclass(frozen=True)
class InstalledRelease:
    """A release's files as they were committed, and an environment that has it installed."""

    commit: str
    folder: Path

    @property
    def source(self) -> Path:
        return self.folder / "source"

    @property
    def python(self) -> list[str]:
        """The command that starts the release's interpreter.

        `-I` makes Python ignore PYTHONPATH and the working folder, either of which could put the
        working tree's packages in place of the release's.
        """
        return [str(self.folder / "venv/bin/python"), "-I"]

    @property
    def crossdock(self) -> list[str]:
        return [*self.python, "-m", "crossdock"]

    @property
    def environment(self) -> dict[str, str]:
        """Variables to set for its processes, because their children do not all inherit `-I`."""
        return {"PYTHONPATH": "", "PYTHONSAFEPATH": "1"}
