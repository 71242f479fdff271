"""Makes the relative paths in a settings file follow that file's folder.

Every process that is given the file then finds the same data, wherever it was started.
"""

import os
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import structlog

from adapters.folders import exists, nearest_existing
from crossdock.settings.model import DEFAULT_DATA_DIR

log = structlog.get_logger()

# The settings that are folders which we write to, and those that are files which we read.
# A `*` stands for any key.
_FOLDERS = ("dataDir", "export.destination")
_FILES = (
    "kafka.tls.caFile",
    "kafka.tls.certFile",
    "kafka.tls.keyFile",
    "kafka.schemaRegistry.tls.*",
    "providers.*.tls.*",
    "providers.*.auth.tokenFile",
)


def anchor_paths(tree: dict[str, Any], file: Path, overridden: set[str]) -> None:
    """Rewrite the tree's relative paths, except the settings that the environment `overridden`."""
    tree.setdefault("dataDir", DEFAULT_DATA_DIR)
    # The file's own folder, not a link's target: Kubernetes mounts settings as links into a folder
    # whose name changes at every update.
    folder = file.absolute().parent
    for pattern in (*_FOLDERS, *_FILES):
        for setting, section, key in _find(tree, pattern.split(".")):
            value = section[key]
            if setting in overridden or not isinstance(value, str) or not value or "://" in value:
                continue
            if not Path(value).is_absolute():
                section[key] = str(_place_of(setting, Path(value), folder, pattern in _FOLDERS))


def _find(
    section: object, keys: list[str], prefix: str = ""
) -> Iterator[tuple[str, dict[str, Any], str]]:
    """Yield the dotted name, the section and the key of each setting that matches."""
    if not isinstance(section, dict):
        return
    for key in [key for key in section if keys[0] in ("*", key)]:
        if keys[1:]:
            yield from _find(section[key], keys[1:], f"{prefix}{key}.")
        else:
            yield f"{prefix}{key}", section, key


def _place_of(setting: str, relative: Path, folder: Path, is_written: bool) -> Path:
    """Version 0.1 followed the working folder, and what it left there must still be found."""
    beside_file, in_working_folder = folder / relative, relative.absolute()
    if os.path.realpath(beside_file) == os.path.realpath(in_working_folder):
        return beside_file
    if exists(beside_file):
        if exists(in_working_folder):
            log.warning(
                "settings.path_in_two_places",
                setting=setting,
                used=str(beside_file),
                ignored=str(in_working_folder),
                fix="If the other is the right one, write its absolute path.",
            )
        return beside_file
    if exists(in_working_folder):
        cause = "It exists only there."
    elif is_written and not os.access(nearest_existing(beside_file), os.W_OK):
        cause = "The settings file's folder cannot be written to."
    else:
        return beside_file
    log.warning(
        "settings.path_follows_working_folder",
        setting=setting,
        used=str(in_working_folder),
        cause=cause,
        fix="Write its absolute path, so that processes started elsewhere find it too.",
    )
    return in_working_folder
