from dataclasses import asdict
from typing import TYPE_CHECKING, Any, ClassVar
from uuid import uuid4

import structlog
from celery import Task, signals
from celery.exceptions import Reject
from kombu import Exchange, Queue

from crossdock.logs import log_unless_configured
from crossdock.tasks.provider_thread import ProviderThread
from crossdock.tasks.run import Postponed, TaskRun
from domain.providers.base import ProviderBase
from domain.providers.errors import ProviderBadRequestError, ProviderError, ProviderInternalError
from domain.providers.tasks import DEAD_LETTER_QUEUE, TaskRequest, dead_letter

if TYPE_CHECKING:
    AnyTask = Task[..., Any]
else:
    AnyTask = Task

log = structlog.get_logger()

_DEAD_LETTERS = Queue(DEAD_LETTER_QUEUE, Exchange(DEAD_LETTER_QUEUE), DEAD_LETTER_QUEUE)
_POSTPONE_SECONDS = 1

# A pool's child leaves by `os._exit`, which skips the `atexit` that would flush its telemetry.
signals.worker_process_shutdown.connect(ProviderThread.close_current)
signals.worker_shutdown.connect(ProviderThread.close_current)


class CeleryProviderTask(AnyTask):
    """Runs `provider_class` in a Celery worker. Subclass it, and register an instance.

    Only the provider's RetryPolicy repeats a call. Celery's own retry is used when no call was
    made, so attempts cannot multiply.
    """

    provider_class: ClassVar[type[ProviderBase]]
    idempotency_seconds: ClassVar[float] = 86400

    acks_late = True
    reject_on_worker_lost = True
    max_retries = None
    throws = (ProviderError,)

    def __init_subclass__(cls) -> None:
        if "run" in vars(cls):
            raise TypeError(
                f"{cls.__name__} replaces `run`, which would skip the budget, the idempotency key "
                "and the dead letter. Put the work in a provider, and set `provider_class`."
            )

    def run(self, *positional: object, **arguments: Any) -> Any:
        log_unless_configured()
        run = None
        try:
            if positional:
                arguments["payload"] = {"args": positional, "kwargs": dict(arguments)}
                raise ProviderBadRequestError("A provider task takes keyword arguments only")
            request = TaskRequest.parse(arguments, self.request.id or str(uuid4()))
            arguments = asdict(request)
            run = TaskRun(self.provider_class, request, self.idempotency_seconds)
            return run.perform()
        except Postponed as reason:
            raise self.retry(exc=reason, countdown=_POSTPONE_SECONDS) from None
        except ProviderError as error:
            failure = error
        except Exception as error:
            log.exception("task.crashed", task_name=self.name)
            failure = ProviderInternalError(type(error).__name__)
        self._send_dead_letter(arguments, failure, run.attempts if run else 0)
        raise failure

    def _send_dead_letter(
        self, arguments: dict[str, Any], error: ProviderError, attempts: int
    ) -> None:
        provider_class = self.provider_class
        letter = dead_letter(
            self.name,
            provider_class.provider_name,
            provider_class.capability,
            arguments,
            error,
            attempts,
        )
        try:
            with self.app.producer_or_acquire() as producer:
                producer.publish(
                    letter,
                    exchange=_DEAD_LETTERS.exchange,
                    routing_key=DEAD_LETTER_QUEUE,
                    declare=[_DEAD_LETTERS],
                    serializer="json",
                    retry=True,
                    retry_policy=self.app.conf.task_publish_retry_policy,
                )
        except self.OperationalError as unsent:
            raise Reject(unsent, requeue=True) from None
        del letter["payload"]
        log.error("task.dead_lettered", **letter, attempt=attempts, outcome="dead_letter")
