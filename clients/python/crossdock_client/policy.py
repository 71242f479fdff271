"""What the three policies share: one call, its log lines, and the reading of one source."""

import logging
import string
from collections.abc import Iterator
from contextlib import contextmanager
from typing import ClassVar, TypeAlias, TypeVar
from urllib.parse import quote

import httpx

from crossdock_client.errors import DecisionException, IllegalStateException
from crossdock_client.generated import AuthenticatedClient, Client
from crossdock_client.generated.api.data_provider import fetch_data_provider_sources as endpoint
from crossdock_client.generated.errors import UnexpectedStatus
from crossdock_client.generated.models import (
    DataProviderFailure,
    DataProviderFailureCause,
    DataProviderFetchRequest,
    DataProviderFetchResult,
    DataProviderFetchResultResults,
    DataProviderSource,
    ErrorResponse,
)
from crossdock_client.generated.types import Response

log = logging.getLogger("crossdock_client")
Results: TypeAlias = DataProviderFetchResultResults
Value = TypeVar("Value")


class Policy:
    exception: ClassVar[type[DecisionException]]
    contract_exception: ClassVar[type[Exception]] = IllegalStateException

    def __init__(self, client: Client | AuthenticatedClient) -> None:
        self._client = client

    def _fetch(self, request: DataProviderFetchRequest, ce_id: str) -> Results:
        with self._calling(request, ce_id) as header:
            response = endpoint.sync_detailed(client=self._client, body=request, ce_id=header)
            return self._results(response)

    async def _fetch_async(self, request: DataProviderFetchRequest, ce_id: str) -> Results:
        with self._calling(request, ce_id) as header:
            call = endpoint.asyncio_detailed(client=self._client, body=request, ce_id=header)
            return self._results(await call)

    def _value(
        self, results: Results, source: DataProviderSource, kind: type[Value], ce_id: str
    ) -> Value | None:
        """The source's value, or None if it does not know the account."""
        result = getattr(results, source.lower())
        value, failure = getattr(result, "value", None), getattr(result, "failure", None)
        if isinstance(failure, DataProviderFailure):
            if failure.cause is DataProviderFailureCause.ACCOUNT_ID_NOT_FOUND:
                _log(logging.INFO, failure.message, ce_id)
                return None
            raise _logged(self.exception(failure.message, failure.cause, source), ce_id)
        if failure:  # the generated model leaves a cause that it does not know as a dict
            raise _logged(self.exception(f"{source} failed: {failure!r}", source=source), ce_id)
        if not isinstance(value, kind):
            raise _logged(self.contract_exception(f"{source} has neither value nor failure"), ce_id)
        return value

    @contextmanager
    def _calling(self, request: DataProviderFetchRequest, ce_id: str) -> Iterator[str]:
        _log(logging.INFO, f"Fetching {', '.join(request.sources)}", ce_id)
        try:
            yield _as_header(ce_id)
        except DecisionException as error:
            _logged(error, ce_id)
            raise
        except httpx.TimeoutException as error:
            timeout = DataProviderFailureCause.TIMEOUT
            raise _logged(
                self.exception("Timed out calling the gateway", timeout), ce_id
            ) from error
        except (httpx.HTTPError, UnexpectedStatus) as error:
            message = f"The call to the gateway failed ({type(error).__name__})"
            raise _logged(self.exception(message), ce_id) from error
        except (ValueError, KeyError, TypeError) as error:  # a proxy's error page, for one
            message = "The gateway's answer is not in the contract's form"
            raise _logged(self.exception(message), ce_id) from error

    def _results(self, response: Response[DataProviderFetchResult | ErrorResponse]) -> Results:
        if isinstance(response.parsed, DataProviderFetchResult):
            return response.parsed.results
        detail = f": {response.parsed.message}" if response.parsed else ""
        raise self.exception(f"The gateway returned {response.status_code.value}{detail}")


def _as_header(ce_id: str) -> str:
    """Percent-encode what a header cannot hold, as CloudEvents does."""
    return quote(ce_id, safe=string.punctuation)


def _log(level: int, message: str, ce_id: str) -> None:
    request_id = _as_header(ce_id)
    log.log(level, "%s request-id=%s", message, request_id, extra={"request-id": request_id})


def _logged(error: Exception, ce_id: str) -> Exception:
    _log(logging.WARNING, str(error), ce_id)
    return error
