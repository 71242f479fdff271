import os
from pathlib import Path


def exists(path: Path) -> bool:
    """Unlike `Path.exists`, this does not raise in a folder that we may not read."""
    return os.path.exists(path)  # noqa: PTH110


def nearest_existing(path: Path) -> Path:
    """The path itself, or else the closest folder above it that exists."""
    path = path.absolute()
    return next(place for place in (path, *path.parents) if exists(place))
