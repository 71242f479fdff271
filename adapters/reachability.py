"""Tries a connection to an HTTP address. No request is sent, because one might use up a quota."""

import asyncio
import socket
import ssl
from urllib.parse import urlsplit

from domain.errors import SetupError

_CONNECT_SECONDS = 5


async def check_reachable(url: str, tls: ssl.SSLContext | None = None) -> str:
    """The messages name only the host and the port, since the rest of a URL may hold a secret."""
    parts = urlsplit(url)
    is_tls = parts.scheme == "https"
    host, port = parts.hostname, parts.port or (443 if is_tls else 80)
    try:
        async with asyncio.timeout(_CONNECT_SECONDS):
            _, writer = await asyncio.open_connection(
                host, port, ssl=(tls or True) if is_tls else None
            )
    except ssl.SSLCertVerificationError as error:
        problem = f"its certificate was refused ({error.verify_message}). Trust its issuer"
    except ssl.SSLError:
        problem = "it does not speak TLS. Check the scheme and the port"
    except (socket.gaierror, UnicodeError):
        problem = "there is no such host. Check its name"
    except TimeoutError:
        problem = f"no answer in {_CONNECT_SECONDS} s. Check the address and any firewall"
    except OSError:
        problem = "the connection failed. Check the address, and that the server is up"
    else:
        writer.transport.abort()
        return f"{host}:{port} accepts connections. No request was sent."
    raise SetupError(f"Cannot reach {host}:{port}: {problem}.")
