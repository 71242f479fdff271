"""Finds out why a login fails. aiokafka's clients report every cause as a failed connection."""

import ssl
from typing import Any

from aiokafka.conn import collect_hosts, create_conn
from aiokafka.errors import (
    IllegalSaslStateError,
    KafkaConnectionError,
    KafkaError,
    SaslAuthenticationFailed,
    UnsupportedSaslMechanismError,
)
from aiokafka.protocol.metadata import MetadataRequest

from adapters.decisions.tokens import NoToken
from domain.errors import Unavailable

_TIMEOUT_MS = 3000
_CONNECTION_OPTIONS = ("client_id", "security_protocol", "ssl_context", "sasl_")


class LoginFailed(Unavailable):
    """A broker was reached, and logging in to it failed. The message says what to check."""


async def check_login(options: dict[str, Any]) -> None:
    """Log in to the first broker that answers, and raise LoginFailed if that does not work.

    If none answers, this returns. The client that is opened next will report that.
    """
    if options["security_protocol"] == "PLAINTEXT":
        return
    for host, port, _ in collect_hosts(options["bootstrap_servers"]):
        try:
            return await _log_in(host, port, options)
        except (KafkaError, OSError) as error:
            if problem := _explain(error, options.get("sasl_mechanism")):
                raise LoginFailed(problem) from None


async def _log_in(host: str, port: int, options: dict[str, Any]) -> None:
    wanted = {key: value for key, value in options.items() if key.startswith(_CONNECTION_OPTIONS)}
    connection = await create_conn(host, port, request_timeout_ms=_TIMEOUT_MS, **wanted)
    try:
        if tokens := options.get("sasl_oauth_token_provider"):
            # A broker refuses a token with a challenge, which aiokafka takes for a success. It
            # shows only at the next request, which is answered with no brokers or not at all.
            try:
                is_accepted = bool((await connection.send(MetadataRequest([]))).brokers)
            except KafkaConnectionError:
                is_accepted = False
            if not is_accepted:
                tokens.refused()
                raise SaslAuthenticationFailed
    finally:
        connection.close()


def _explain(error: Exception, mechanism: str | None) -> str | None:
    match error:
        case NoToken():
            return f"There is no token to log in to Kafka with: {error.args[0]}"
        case SaslAuthenticationFailed() if mechanism == "OAUTHBEARER":
            return "Kafka refused the login. Check kafka.sasl.oauth2, and its scope and audience"
        case SaslAuthenticationFailed():
            return "Kafka refused the login. Check kafka.sasl.username and password"
        case UnsupportedSaslMechanismError():
            return f"Kafka refused the login: it has no {mechanism}. Check kafka.sasl.mechanism"
        case IllegalSaslStateError():
            return "Kafka refused the login: this port takes none. Check kafka.bootstrapServers"
        case ssl.SSLCertVerificationError():
            return f"Kafka's certificate is not trusted ({error.verify_message}). Check kafka.tls"
    return None
