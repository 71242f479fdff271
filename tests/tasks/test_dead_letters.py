"""Failures of the task's own machinery, run in this process."""

import pytest
from celery import Celery
from celery.exceptions import Reject

import crossdock
from tests.support.sockets import SilentServer


class Idle(crossdock.ProviderBase):
    provider_name = "idle"
    capability = "nothing"


def task_on(app):
    class IdleTask(crossdock.CeleryProviderTask):
        name = "idle"
        provider_class = Idle

    return app.register_task(IdleTask())


def test_a_bug_is_dead_lettered_without_its_message(monkeypatch, logs):
    def broken(_):
        raise KeyError("internal detail")

    monkeypatch.setattr("crossdock.tasks.run.TaskRun.perform", broken)
    with Celery(broker="memory://", set_as_current=False) as app:
        with pytest.raises(crossdock.ProviderInternalError):
            task_on(app)(tenant_id="acme", operation="rank")
        with app.connection() as connection, connection.SimpleQueue("queue.deadletter") as queue:
            letter = queue.get_nowait().payload
    assert (letter["reason_code"], letter["error_message"]) == ("internal_error", "KeyError")
    assert len(logs("task.crashed")) == 1


async def test_a_task_whose_dead_letter_cannot_be_sent_goes_back_to_its_queue():
    async with SilentServer() as stopped:
        broker = f"amqp://127.0.0.1:{stopped.port}"
    with Celery(broker=broker, set_as_current=False) as app:
        app.conf.task_publish_retry_policy = {"max_retries": 0}
        with pytest.raises(Reject) as raised:
            task_on(app)(tenant_id="no spaces", operation="rank")
    assert raised.value.requeue
