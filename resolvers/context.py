from dataclasses import dataclass, field

import strawberry

from domain.access.caller import Caller
from domain.fetch.service import SharedCalls
from domain.services import Services


@dataclass(slots=True)
class Context:
    """Lives for one operation."""

    services: Services
    caller: Caller
    provider_calls: SharedCalls = field(default_factory=dict)

    def forget(self) -> None:
        """Drop what was loaded, so that a subscription's next event reads afresh."""
        self.provider_calls = {}


Info = strawberry.Info[Context, None]
