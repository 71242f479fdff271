from crossdock_client.errors import PpDecisionException
from crossdock_client.generated.models import CustomerData
from crossdock_client.generated.models import DataProviderFetchRequest as Request
from crossdock_client.generated.models import DataProviderSource as Source
from crossdock_client.policy import Policy, Results


class PpPolicy(Policy):
    exception = PpDecisionException

    def customer(self, account_id: int, *, ce_id: str) -> CustomerData:
        """CDS's data; an empty CustomerData if it does not know the account."""
        return self._read(self._fetch(Request(account_id, [Source.CDS]), ce_id), ce_id)

    async def customer_async(self, account_id: int, *, ce_id: str) -> CustomerData:
        return self._read(await self._fetch_async(Request(account_id, [Source.CDS]), ce_id), ce_id)

    def _read(self, results: Results, ce_id: str) -> CustomerData:
        return self._value(results, Source.CDS, CustomerData, ce_id) or CustomerData()
