import httpx

from crossdock.composition.process import Process
from domain.access.authenticator import Authenticator, VerifyToken
from domain.access.rate import RateLimiter
from domain.access.settings import JwtSettings


async def build_authenticator(process: Process) -> Authenticator:
    auth, per_second = process.settings.auth, process.settings.limits.requests_per_second
    verify = await _token_verifier(process, auth.jwt) if auth.jwt else None
    return Authenticator(auth, verify, RateLimiter(per_second) if per_second else None)


async def _token_verifier(process: Process, settings: JwtSettings) -> VerifyToken:
    from adapters.access.jwks import KeySet
    from adapters.access.tokens import TokenVerifier

    client = await process.stack.enter_async_context(httpx.AsyncClient(timeout=5))
    keys = KeySet(client, settings.jwks_url)
    process.stack.push_async_callback(keys.close)
    return TokenVerifier(keys, settings).verify
