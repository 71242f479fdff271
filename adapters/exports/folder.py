"""Export storage in a local or mounted folder."""

import asyncio
import filecmp
import hashlib
import os
import tempfile
import time
import uuid
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager, suppress
from pathlib import Path
from typing import BinaryIO
from urllib.parse import unquote

from adapters.folders import nearest_existing
from domain.errors import SetupError
from domain.exports.models import AddressTaken, ExportFailed
from domain.exports.ports import Write

_SCHEME = "file://"
_AUTHOR_ATTRIBUTE = "user.crossdock.author"
# A live worker touches its partial files once a minute.
_ABANDONED_AFTER_SECONDS = 600


class FolderStorage:
    """The Storage for a folder.

    A file is written under a temporary name in `.partial`, and then hard-linked to its real name.
    So a reader never sees half a file, and a late worker never replaces a finished one. A file's
    author is kept in an extended attribute, where the file system has those.
    """

    def __init__(self, folder: Path) -> None:
        self._folder = folder.resolve()
        self._partials = self._folder / ".partial"
        self._being_written: set[Path] = set()

    async def check(self) -> None:
        try:
            self._partials.mkdir(parents=True, exist_ok=True)
        except OSError as error:
            raise SetupError(
                f"Cannot write to {self._folder}: {error.strerror}. Check export.destination."
            ) from None

    async def try_writing(self) -> str:
        return await asyncio.to_thread(self._try_writing)

    def _try_writing(self) -> str:
        """If the folder does not exist yet, try its nearest parent instead of creating it."""
        folder = nearest_existing(self._folder)
        try:
            with tempfile.TemporaryDirectory(prefix=".crossdock-check-", dir=folder) as trial:
                written = Path(trial, "written")
                written.write_text("A test of writing.")
                Path(trial, "published").hardlink_to(written)
        except OSError as error:
            raise SetupError(
                f"Cannot write and link a file in {folder}: {error.strerror}. "
                "Set export.destination to a writable folder that has hard links."
            ) from None
        return f"Files can be written to {self._folder}."

    def address(self, relative_path: str) -> str:
        return (self._folder / relative_path).as_uri()

    def local_path(self, address: str) -> Path | None:
        path = _path(address)
        return path if address.startswith(_SCHEME) and path.is_file() else None

    async def exists(self, address: str) -> bool:
        return self.local_path(address) is not None

    async def link(self, address: str) -> str | None:
        return None

    async def remove_abandoned(self) -> None:
        await asyncio.to_thread(self._remove_abandoned, list(self._being_written))

    def _remove_abandoned(self, ours: list[Path]) -> None:
        # Any of these files may be published and removed at any moment.
        for partial in ours:
            with suppress(OSError):
                os.utime(partial)
        for partial in self._partials.glob("*"):
            with suppress(OSError):
                if partial.stat().st_mtime < time.time() - _ABANDONED_AFTER_SECONDS:
                    partial.unlink()

    @asynccontextmanager
    async def upload(self, address: str, author: str) -> AsyncIterator[Write]:
        # All attempts at one file share a stem, so the one that succeeds can remove the others.
        stem = hashlib.sha256(f"{address} {author}".encode()).hexdigest()[:32]
        partial = self._partials / f"{stem}.{uuid.uuid4().hex}"

        async def write(chunk: bytes) -> None:
            try:
                await asyncio.to_thread(file.write, chunk)
            except OSError as error:
                # The row source calls this, and would take an OSError for a database failure.
                raise _failure(error) from None

        self._being_written.add(partial)
        try:
            self._partials.mkdir(parents=True, exist_ok=True)
            with partial.open("wb") as file:
                yield write
                await asyncio.to_thread(_publish, file, partial, _path(address), author.encode())
            # This includes what a killed worker left behind.
            for abandoned in self._partials.glob(f"{stem}.*"):
                abandoned.unlink(missing_ok=True)
        except OSError as error:
            raise _failure(error) from None
        finally:
            self._being_written.discard(partial)
            with suppress(OSError):
                partial.unlink()


def _path(address: str) -> Path:
    return Path(unquote(address.removeprefix(_SCHEME)))


def _failure(error: OSError) -> ExportFailed:
    return ExportFailed(f"Writing to the folder failed: {error.strerror}")


def _publish(file: BinaryIO, partial: Path, target: Path, author: bytes) -> None:
    """Give the file its real name, and make both the file and the name survive a power cut."""
    file.flush()
    # Python has no such call on macOS, and some network file systems refuse it.
    with suppress(AttributeError, OSError):
        os.setxattr(partial, _AUTHOR_ATTRIBUTE, author)
    os.fsync(file.fileno())
    target.parent.mkdir(parents=True, exist_ok=True)
    # Unlike a rename, a link never replaces a file that is already there.
    try:
        target.hardlink_to(partial)
    except FileExistsError:
        if not _is_by(target, author, partial):
            raise AddressTaken(target.as_uri()) from None
    folder = os.open(target.parent, os.O_RDONLY)
    try:
        os.fsync(folder)
    finally:
        os.close(folder)


def _is_by(existing: Path, author: bytes, written_now: Path) -> bool:
    try:
        return os.getxattr(existing, _AUTHOR_ATTRIBUTE) == author
    except (AttributeError, OSError):
        # A file that names no author is the right one if it has the very same bytes.
        return filecmp.cmp(existing, written_now, shallow=False)
