"""Verifies JWTs, and reads what they grant."""

import time
from typing import Any

import jwt

from adapters.access.jwks import KeySet
from domain.access.caller import DEFAULT_TENANT, Grant
from domain.access.settings import JwtSettings
from domain.errors import Unauthenticated

# With a symmetric algorithm, anyone could sign a token by using a public key as the secret.
_ASYMMETRIC_ALGORITHMS = (
    "EdDSA",
    *(f"{kind}{bits}" for kind in ("RS", "PS", "ES") for bits in (256, 384, 512)),
)
# PyJWT's own messages can quote the token, so refusals are worded here.
_REASONS: dict[type[Exception], str] = {
    jwt.ExpiredSignatureError: "it has expired",
    jwt.ImmatureSignatureError: "its time has not come; see auth.jwt.leewaySeconds",
    jwt.InvalidIssuerError: "its issuer is not auth.jwt.issuer",
    jwt.InvalidAudienceError: "its audience is not auth.jwt.audience",
    jwt.MissingRequiredClaimError: "it needs the claims exp and iss",
    jwt.DecodeError: "it is not a well-formed JWT",
}
# Stands for a claim that the token lacks, which is not the same as one that is null.
_ABSENT = object()


class TokenVerifier:
    """Turns a JWT from the configured issuer into a Grant, or raises Unauthenticated."""

    def __init__(self, keys: KeySet, settings: JwtSettings) -> None:
        self._keys = keys
        self._settings = settings
        audience = settings.audience
        self._audiences = [audience] if isinstance(audience, str) else audience

    async def verify(self, token: str) -> Grant:
        try:
            claims = await self._signed_claims(token)
            self._check_audience(claims)
            # The leeway is for tokens that are early. It does not lengthen a token's life.
            if float(claims["exp"]) <= time.time():
                raise jwt.ExpiredSignatureError
        except jwt.PyJWTError as error:
            kind = type(error)
            reason = f": {_REASONS[kind]}" if kind in _REASONS else ""
            raise Unauthenticated(f"The token is not valid ({kind.__name__}){reason}") from None
        tenants = _find_claim(claims, self._settings.tenants_claim)
        return Grant(
            name=f"token:{claims.get('sub') or claims.get('client_id')}",
            scopes=self._scopes(claims),
            tenants=_names(DEFAULT_TENANT if tenants is _ABSENT else tenants),
            expires_at=float(claims["exp"]),
        )

    async def _signed_claims(self, token: str) -> dict[str, Any]:
        header = jwt.get_unverified_header(token)
        if header.get("alg") not in _ASYMMETRIC_ALGORITHMS:
            raise Unauthenticated("The token must be signed with an asymmetric algorithm")
        claims = self._decode(token, header, self._keys.cached())
        if claims is None:  # The issuer may have rotated its key.
            claims = self._decode(token, header, await self._keys.fresh())
        if claims is None:
            raise Unauthenticated("The token is not signed by any of the issuer's keys")
        return claims

    def _decode(
        self, token: str, header: dict[str, Any], keys: list[jwt.PyJWK]
    ) -> dict[str, Any] | None:
        """The token's claims, or None if none of the keys signed it."""
        for key in keys:
            if header.get("kid") not in (None, key.key_id):
                continue
            try:
                return jwt.decode(
                    token,
                    key.key,
                    algorithms=[header["alg"]],
                    issuer=self._settings.issuer,
                    leeway=self._settings.leeway_seconds,
                    # `iat` says when a token was made, and not when it may be used.
                    options={"require": ["exp"], "verify_iat": False, "verify_aud": False},
                )
            except (jwt.InvalidSignatureError, jwt.InvalidKeyError, TypeError, ValueError):
                continue  # It is another key's token, or this key is of another kind.
        return None

    def _check_audience(self, claims: dict[str, Any]) -> None:
        audience = claims.get("aud")
        if audience is None and claims.get("token_use") == "access":
            audience = claims.get("client_id")  # Cognito's access tokens have no `aud`.
        named = audience if isinstance(audience, list) else [audience]
        if not any(each in self._audiences for each in named):
            raise jwt.InvalidAudienceError

    def _scopes(self, claims: dict[str, Any]) -> frozenset[str]:
        prefix = self._settings.scope_prefix
        for name in self._settings.scope_claims:
            if (claim := _find_claim(claims, name)) is not _ABSENT:
                return frozenset(scope.removeprefix(prefix) for scope in _names(claim))
        return frozenset()


def _find_claim(claims: object, path: str) -> object:
    """Follow a dotted path. Names may hold dots themselves, so the longest is tried first."""
    if not isinstance(claims, dict):
        return _ABSENT
    if path in claims:
        return claims[path]
    steps = path.split(".")
    for cut in range(len(steps) - 1, 0, -1):
        inner = claims.get(".".join(steps[:cut]))
        if (found := _find_claim(inner, ".".join(steps[cut:]))) is not _ABSENT:
            return found
    return _ABSENT


def _names(claim: object) -> frozenset[str]:
    """A claim is a list of names, or names with spaces between."""
    if isinstance(claim, str):
        return frozenset(claim.split())
    if isinstance(claim, list):
        return frozenset(name for name in claim if isinstance(name, str))
    return frozenset()
