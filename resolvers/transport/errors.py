"""What a client is told. Its own mistakes carry a code; anything else is masked and logged."""

from collections.abc import Iterable

import structlog
from graphql import FieldNode, GraphQLError

from domain.errors import GatewayError, InvalidInput
from domain.formats.card_numbers import redact
from http_support.refusals import log_refusal

log = structlog.get_logger()

# Checking a query or its variables stops after this many errors.
MAX_REPORTED_ERRORS = 20


class RequestRefused(Exception):
    """The operation did not run, so the response has errors and no data."""

    status = 400

    def __init__(self, errors: Iterable[GraphQLError], code: str) -> None:
        self.errors = [_with_code(error, error.message, code) for error in errors]
        self.code = code

    def log(self, request_id: str | None) -> None:
        """Only the code is logged, because the messages quote the query and its variables."""
        log_refusal(InvalidInput(self.code), request_id)

    @classmethod
    def because(cls, message: str, code: str = InvalidInput.code) -> "RequestRefused":
        return cls([GraphQLError(message)], code)

    @classmethod
    def over_limit(cls, limit: int, unit: str, setting: str) -> "RequestRefused":
        return cls.because(
            f"The request has over {limit} {unit} (limits.{setting})", "LIMIT_EXCEEDED"
        )


def errors_for_client(error: Exception, request_id: str | None) -> list[GraphQLError]:
    """Log and word whatever kept an operation from running, or from going on."""
    if isinstance(error, RequestRefused):
        error.log(request_id)
        return error.errors
    return [error_for_client(error, request_id)]


def error_for_client(error: Exception, request_id: str | None) -> GraphQLError:
    """Log the error and give it a code. The message of an unexpected one is masked."""
    located = error if isinstance(error, GraphQLError) else GraphQLError("", original_error=error)
    cause = located.original_error or located
    if isinstance(cause, GatewayError):
        log_refusal(cause, request_id)
        return _with_code(located, str(cause), cause.code)
    if located.nodes and not isinstance(located.nodes[0], FieldNode):
        # The error points at an argument and not at a field, so the client sent a wrong value.
        # Validation cannot find these: one example is a null variable for a required argument.
        return _with_code(located, located.message, InvalidInput.code)
    # Neither the query nor its variables are logged: they can hold a card number.
    request_id = request_id and redact(request_id)
    log.error("graphql.failed", request_id=request_id, exc_info=cause)
    return _with_code(located, "Internal server error", GatewayError.code, requestId=request_id)


def _with_code(error: GraphQLError, message: str, code: str, **extensions: object) -> GraphQLError:
    return GraphQLError(
        redact(message),  # The parser and the validator quote what they were sent.
        source=error.source,
        positions=error.positions,
        path=error.path,
        extensions={"code": code, **extensions},
    )
