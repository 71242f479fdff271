"""The log line for a request that was refused, so that its caller's trouble can be looked up."""

import structlog

from domain.errors import BodyStalled, Forbidden, InvalidInput, TooLarge, Unauthenticated
from domain.formats.card_numbers import redact

log = structlog.get_logger()


def log_refusal(error: Exception, request_id: str | None) -> None:
    """Log a refusal of the credential or of the input. Other errors have lines of their own."""
    if isinstance(error, Unauthenticated | Forbidden):
        event = "auth.refused"
    elif isinstance(error, InvalidInput | TooLarge | BodyStalled):
        event = "request.refused"
    else:
        return
    # Both can hold what the caller sent, which may be a card number.
    log.warning(event, request_id=request_id and redact(request_id), reason=redact(str(error)))
