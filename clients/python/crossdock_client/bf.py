from attrs import evolve

from crossdock_client.errors import BfDecisionException
from crossdock_client.generated.models import CustomerData, ExperimentData
from crossdock_client.generated.models import DataProviderFetchRequest as Request
from crossdock_client.generated.models import DataProviderSource as Source
from crossdock_client.policy import Policy, Results


class BfPolicy(Policy):
    exception = BfDecisionException

    def customer(self, account_id: int, *, ce_id: str) -> CustomerData:
        """CRO's account and location with CDS's programme and initiatives.

        A source that does not know the account adds no fields.
        """
        return self._merge(self._fetch(Request(account_id, [Source.CDS, Source.CRO]), ce_id), ce_id)

    async def customer_async(self, account_id: int, *, ce_id: str) -> CustomerData:
        request = Request(account_id, [Source.CDS, Source.CRO])
        return self._merge(await self._fetch_async(request, ce_id), ce_id)

    def experiment(
        self, account_id: int, experiment_id: str, *, ce_id: str
    ) -> ExperimentData | None:
        """None if the account is not in the experiment."""
        results = self._fetch(Request(account_id, [Source.EXPERIMENT], experiment_id), ce_id)
        return self._value(results, Source.EXPERIMENT, ExperimentData, ce_id)

    async def experiment_async(
        self, account_id: int, experiment_id: str, *, ce_id: str
    ) -> ExperimentData | None:
        request = Request(account_id, [Source.EXPERIMENT], experiment_id)
        results = await self._fetch_async(request, ce_id)
        return self._value(results, Source.EXPERIMENT, ExperimentData, ce_id)

    def _merge(self, results: Results, ce_id: str) -> CustomerData:
        cds = self._value(results, Source.CDS, CustomerData, ce_id) or CustomerData()
        cro = self._value(results, Source.CRO, CustomerData, ce_id) or CustomerData()
        return evolve(cro, programme=cds.programme, initiatives=cds.initiatives)
