from collections.abc import Awaitable, Callable, Hashable, Sequence
from dataclasses import dataclass, field
from typing import Any, TypeVar

import strawberry
from starlette.requests import HTTPConnection
from strawberry.dataloader import DataLoader

from domain.access.caller import Caller
from domain.fetch.service import SharedCalls
from domain.services import Services

T = TypeVar("T")


@dataclass(slots=True)
class Context:
    """What every resolver of one operation shares, as `info.context`."""

    services: Services
    caller: Caller
    connection: HTTPConnection
    # Provider calls that this operation has begun, so that two fields do not make the same one.
    provider_calls: SharedCalls = field(default_factory=dict)
    # One DataLoader for each load function and set of arguments.
    _loaders: dict[Hashable, DataLoader[Any, Any]] = field(default_factory=dict)

    def loader(
        self, load: Callable[..., Awaitable[Sequence[T]]], *arguments: Hashable
    ) -> DataLoader[Any, T]:
        """A DataLoader that gathers the keys of many rows into `load(context, keys, *arguments)`.

        It keeps no results: a mutation's next field must see what the last one changed.
        """
        if (load, arguments) not in self._loaders:
            batch = DataLoader[Any, T](lambda keys: load(self, keys, *arguments), cache=False)
            self._loaders[load, arguments] = batch
        return self._loaders[load, arguments]

    def url_of(self, path: str) -> str:
        """An address at this gateway, as the caller reaches it."""
        base = self.connection.base_url
        forwarded = self.connection.headers.get("x-forwarded-proto") == "https"
        return str(
            base.replace(scheme="https" if base.is_secure or forwarded else "http", path=path)
        )

    def clear_loaded_data(self) -> None:
        """Drop what was loaded, so that a subscription's next event reads afresh."""
        self.provider_calls, self._loaders = {}, {}


Info = strawberry.Info[Context, None]
