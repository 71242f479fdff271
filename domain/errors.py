"""Errors whose message is safe to show. Every other exception is masked and logged."""


class GatewayError(Exception):
    """`code` becomes `extensions.code` in GraphQL; `status` is the HTTP status."""

    code = "INTERNAL_SERVER_ERROR"
    status = 500

    @property
    def headers(self) -> dict[str, str]:
        return {}


class InvalidInput(GatewayError):
    code = "BAD_USER_INPUT"
    status = 400


class Unauthenticated(GatewayError):
    code = "UNAUTHENTICATED"
    status = 401

    @property
    def headers(self) -> dict[str, str]:
        return {"WWW-Authenticate": "Bearer"}


class Forbidden(GatewayError):
    code = "FORBIDDEN"
    status = 403


class NotFound(GatewayError):
    code = "NOT_FOUND"
    status = 404


class BodyStalled(GatewayError):
    code = "REQUEST_TIMEOUT"
    status = 408

    @property
    def headers(self) -> dict[str, str]:
        return {"Connection": "close"}


class Conflict(GatewayError):
    code = "CONFLICT"
    status = 409


class TooLarge(GatewayError):
    code = "PAYLOAD_TOO_LARGE"
    status = 413


class RateLimited(GatewayError):
    code = "RATE_LIMITED"
    status = 429

    def __init__(self, message: str, retry_after_seconds: int) -> None:
        super().__init__(message)
        self._retry_after_seconds = retry_after_seconds

    @property
    def headers(self) -> dict[str, str]:
        return {"Retry-After": str(self._retry_after_seconds)}


class Unavailable(GatewayError):
    """Something the gateway depends on is down. The same call may work later."""

    code = "UNAVAILABLE"
    status = 503


class NoConnectionFree(Unavailable):
    """A database is up, but it or the role has no connection to spare."""


class DataRefused(Exception):
    """The database refused the values themselves, so a retry cannot help."""


class SetupError(Exception):
    """A command cannot go on. The message is one line that names the cause and the fix."""
