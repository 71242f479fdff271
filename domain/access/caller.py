import re
from dataclasses import dataclass, replace
from enum import StrEnum

from domain.errors import Forbidden, InvalidInput

DEFAULT_TENANT = "default"
EVERY = "*"
TENANT_PATTERN = "[A-Za-z0-9_-]{1,64}"
_TENANT = re.compile(TENANT_PATTERN)


class Scope(StrEnum):
    """A kind of operation that a credential may be allowed."""

    FETCH = "fetch"
    HEALTH_READ = "health:read"
    EXPORTS_READ = "exports:read"
    EXPORTS_WRITE = "exports:write"
    POWERFILL_READ = "powerfill:read"
    POWERFILL_WRITE = "powerfill:write"
    DECISIONS_READ = "decisions:read"
    DECISIONS_WRITE = "decisions:write"
    ADMIN = "admin"


# Export jobs and decisions belong to the deployment, and everything else to a tenant.
_TENANTLESS = frozenset(
    {Scope.EXPORTS_READ, Scope.EXPORTS_WRITE, Scope.DECISIONS_READ, Scope.DECISIONS_WRITE}
)


def valid_tenant(tenant: str, field: str) -> str:
    if not _TENANT.fullmatch(tenant):
        raise InvalidInput(f"{field} must be 1 to 64 letters, digits, '_' or '-'")
    return tenant


@dataclass(frozen=True, slots=True)
class Grant:
    """What a credential allows. The default allows everything."""

    name: str = "anonymous"
    scopes: frozenset[str] = frozenset({EVERY})
    tenants: frozenset[str] = frozenset({EVERY})
    expires_at: float | None = None

    def covers(self, tenant: str) -> bool:
        return EVERY in self.tenants or tenant in self.tenants

    def admit(self, tenant: str, field: str) -> str:
        """Return the tenant if it is well formed and covered. Errors name `field` as its origin."""
        if not self.covers(valid_tenant(tenant, field)):
            raise Forbidden(f"This credential may not act for the tenant in {field}")
        return tenant


@dataclass(slots=True)
class Caller:
    """Who is asking, and for which tenant. It is the first argument of every service call."""

    request_id: str
    tenant: str = DEFAULT_TENANT
    grant: Grant = Grant()

    def require(self, scope: Scope) -> None:
        if EVERY not in self.grant.scopes and scope not in self.grant.scopes:
            raise Forbidden(f"This credential lacks the scope '{scope}'")
        if not self.grant.covers(self.tenant) and scope not in _TENANTLESS:
            raise Forbidden("This credential needs an X-Tenant-Id that names one of its tenants")

    def acting_for(self, tenant: str, field: str) -> "Caller":
        return replace(self, tenant=self.grant.admit(tenant, field))
