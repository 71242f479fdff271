"""The manual's example, on the broker that the test chose, and a provider that misbehaves."""

import json
import os
import time

import whole_messages  # noqa: F401
from rank_tasks import app

from crossdock import CeleryProviderTask, ProviderBase

app.conf.update(json.loads(os.environ["CELERY_OPTIONS"]))


class Unruly(ProviderBase):
    provider_name = "unruly"
    capability = "mischief"

    async def _execute_impl(self, *, operation, payload, **_):
        if operation == "block":
            time.sleep(600)
        if operation == "die":
            os._exit(1)
        return {"value": object()} if operation == "garble" else payload


class Misbehave(CeleryProviderTask):
    name = "unruly"
    provider_class = Unruly


app.register_task(Misbehave())
