from dataclasses import dataclass
from typing import Self

from crossdock_client.errors import PrcDecisionException
from crossdock_client.generated.models import CustomerData
from crossdock_client.generated.models import DataProviderFetchRequest as Request
from crossdock_client.generated.models import DataProviderSource as Source
from crossdock_client.policy import Policy, Results


@dataclass(frozen=True, slots=True)
class CdsResponse:
    account_id: int | None = None
    programme: str | None = None
    initiatives: tuple[str, ...] = ()

    @classmethod
    def empty(cls) -> Self:
        return cls()


class PrcPolicy(Policy):
    exception = PrcDecisionException
    contract_exception = PrcDecisionException

    def customer(self, account_id: int, *, ce_id: str) -> CdsResponse:
        """CDS's data; `CdsResponse.empty()` if it does not know the account."""
        return self._read(self._fetch(Request(account_id, [Source.CDS]), ce_id), ce_id)

    async def customer_async(self, account_id: int, *, ce_id: str) -> CdsResponse:
        return self._read(await self._fetch_async(Request(account_id, [Source.CDS]), ce_id), ce_id)

    def _read(self, results: Results, ce_id: str) -> CdsResponse:
        data = self._value(results, Source.CDS, CustomerData, ce_id)
        if data is None:
            return CdsResponse.empty()
        programme = data.programme if isinstance(data.programme, str) else None
        return CdsResponse(data.account_id or None, programme, tuple(data.initiatives or ()))
