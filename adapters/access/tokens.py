"""Verifies JWTs."""

from typing import Any

import jwt

from adapters.access.jwks import KeySet
from domain.access.caller import DEFAULT_TENANT, Grant
from domain.access.settings import JwtSettings
from domain.errors import Unauthenticated

# With a symmetric one, anyone could sign a token using a public key as the secret.
_ASYMMETRIC = (
    "EdDSA",
    *(f"{kind}{bits}" for kind in ("RS", "PS", "ES") for bits in (256, 384, 512)),
)


class TokenVerifier:
    def __init__(self, keys: KeySet, settings: JwtSettings) -> None:
        self._keys = keys
        self._settings = settings

    async def verify(self, token: str) -> Grant:
        try:
            header = jwt.get_unverified_header(token)
            if header.get("alg") not in _ASYMMETRIC:
                raise Unauthenticated("The token must be signed with an asymmetric algorithm")
            claims = self._claims(token, header, self._keys.cached())
            if claims is None:  # the issuer may have rotated its key
                claims = self._claims(token, header, await self._keys.fresh())
        except jwt.PyJWTError as error:
            raise Unauthenticated(f"The token is not valid ({type(error).__name__})") from None
        if claims is None:
            raise Unauthenticated("The token is not signed by any of the issuer's keys")
        scope_claims = (self._settings.scopes_claim, "scp", "scopes")
        return Grant(
            name=f"token:{claims.get('sub') or claims.get('client_id')}",
            scopes=_names(next((claims[name] for name in scope_claims if name in claims), ())),
            tenants=_names(claims.get(self._settings.tenants_claim, DEFAULT_TENANT)),
            expires_at=float(claims["exp"]),
        )

    def _claims(
        self, token: str, header: dict[str, Any], keys: list[jwt.PyJWK]
    ) -> dict[str, Any] | None:
        for key in keys:
            if header.get("kid") not in (None, key.key_id):
                continue
            try:
                return jwt.decode(
                    token,
                    key.key,
                    algorithms=[header["alg"]],
                    issuer=self._settings.issuer,
                    audience=self._settings.audience,
                    # An issuer whose clock is a second ahead would fail every new token on `iat`.
                    options={"require": ["exp"], "verify_iat": False},
                )
            except (jwt.InvalidSignatureError, jwt.InvalidKeyError, TypeError, ValueError):
                continue  # another key's, or a key of another kind
        return None


def _names(claim: object) -> frozenset[str]:
    names = claim.split() if isinstance(claim, str) else claim if isinstance(claim, list) else []
    return frozenset(name for name in names if isinstance(name, str))
