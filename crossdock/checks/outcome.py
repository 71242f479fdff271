import asyncio
from collections.abc import Awaitable
from dataclasses import dataclass

from domain.errors import GatewayError, SetupError

_SECONDS_FOR_ONE_CHECK = 60


@dataclass(frozen=True, slots=True)
class Outcome:
    """One line of the report. A failure's `detail` has the cause and the fix."""

    subject: str
    passed: bool
    detail: str


async def outcome_of(subject: str, check: Awaitable[str]) -> Outcome:
    """A check returns what it found, or raises SetupError."""
    try:
        async with asyncio.timeout(_SECONDS_FOR_ONE_CHECK):
            return Outcome(subject, True, await check)
    except (SetupError, GatewayError) as error:
        return Outcome(subject, False, str(error))
    except TimeoutError:
        detail = f"No answer in {_SECONDS_FOR_ONE_CHECK} s. Check the address and any firewall."
        return Outcome(subject, False, detail)
