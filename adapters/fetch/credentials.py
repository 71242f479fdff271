"""The `Authorization` header of a source's calls."""

import base64
from pathlib import Path
from typing import Protocol

from domain.providers.errors import ProviderAuthError


class Credentials(Protocol):
    async def authorization(self) -> str:
        """The header's value. Raise a ProviderError if there is none to be had."""

    def accepted(self, authorization: str) -> None:
        """The provider did not answer 401 to it."""

    def refused(self, authorization: str) -> bool:
        """The provider answered 401 to it. Return whether the next call will have another."""

    async def close(self) -> None: ...


def basic_authorization(username: str, password: str) -> str:
    return "Basic " + base64.b64encode(f"{username}:{password}".encode()).decode()


def is_sendable_token(token: object) -> bool:
    return isinstance(token, str) and bool(token) and token.isascii() and token.isprintable()


class BasicCredentials(Credentials):
    def __init__(self, username: str, password: str) -> None:
        self._authorization = basic_authorization(username, password)

    async def authorization(self) -> str:
        return self._authorization

    def accepted(self, authorization: str) -> None:
        pass

    def refused(self, authorization: str) -> bool:
        return False

    async def close(self) -> None:
        pass


class TokenFile(Credentials):
    """A bearer token that something else keeps fresh, such as Kubernetes or a Vault agent."""

    def __init__(self, path: Path, setting: str) -> None:
        self._path = path
        self._setting = setting
        self._authorization: str | None = None
        # The file's identity, size and times when it was last read.
        self._version: tuple[int, ...] | None = None

    async def authorization(self) -> str:
        problem = self._read_if_changed()
        if self._authorization is None:
            raise ProviderAuthError(f"{self._setting} {problem}")
        return self._authorization

    def accepted(self, authorization: str) -> None:
        pass

    def refused(self, authorization: str) -> bool:
        self._version = None  # A coarse clock can hide a rewrite, so the file is read in any case.
        self._read_if_changed()
        return self._authorization != authorization

    async def close(self) -> None:
        pass

    def _read_if_changed(self) -> str | None:
        """Return the problem, if any. The last token stays while the file is being replaced."""
        try:
            status = self._path.stat()
            version = (status.st_ino, status.st_size, status.st_mtime_ns, status.st_ctime_ns)
            if version == self._version:
                return None
            token = self._path.read_text(encoding="utf-8-sig", errors="replace").strip()
        except OSError as error:
            return f"cannot be read: {error.strerror}"
        if not is_sendable_token(token):
            return "must hold a token, on one line"
        self._authorization, self._version = f"Bearer {token.removeprefix('Bearer ')}", version
        return None
