import pytest

from domain.resilience.bulkhead import Bulkhead
from domain.resilience.errors import BulkheadFull


async def test_a_wait_that_times_out_is_refused_and_holds_no_place():
    bulkhead = Bulkhead(max_concurrency=1, max_queue=1)
    await bulkhead.enter(1)
    with pytest.raises(BulkheadFull):
        await bulkhead.enter(0.01)
    assert bulkhead.queue_length == 0
    bulkhead.leave()
    assert (bulkhead.try_enter(), bulkhead.try_enter()) == (True, False)
