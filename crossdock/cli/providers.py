"""`crossdock providers reset`, `quota` and `attempts`."""

from typing import Annotated, Any

import typer

from crossdock.cli.options import DEFAULT_URL, Json, Key, Tenant, Url
from crossdock.cli.remote import PAGE_INFO, gateway_at
from crossdock.cli.results import print_json, print_table, short_time
from domain.access.caller import DEFAULT_TENANT
from domain.errors import SetupError
from domain.providers.models import Outcome

HEALTH_FIELDS = """providerName capability breakerState successRate1h p95LatencyMs1h lastErrorCode
  quota { usedCount limitCount remainingCount windowEnd }"""
_HEALTH = f"{{ providerHealth {{ providers {{ {HEALTH_FIELDS} }} }} }}"
_RESET = f"""mutation($name: String!, $capability: String) {{
  resetProviderBreaker(providerName: $name, capability: $capability) {{ {HEALTH_FIELDS} }} }}"""
_SET_QUOTA = f"""mutation($name: String!, $capability: String, $limit: Int, $window: Int) {{
  setProviderQuota(providerName: $name, capability: $capability, limit: $limit,
    windowSeconds: $window) {{ {HEALTH_FIELDS} }} }}"""
_ATTEMPTS = f"""query($name: String, $request: String, $outcome: ProviderOutcome, $first: Int,
    $after: String) {{
  providerExecutions(providerName: $name, correlationId: $request, outcome: $outcome,
    first: $first, after: $after) {{ {PAGE_INFO} nodes {{ createdAt providerName capability
      operation correlationId attemptNumber maxAttempts outcome reasonCode httpStatus durationMs }}
  }} }}"""

Name = Annotated[str, typer.Argument(help="The provider, as `crossdock status` names it.")]
Capability = Annotated[
    str | None, typer.Option(help="The kind of call, if the provider's class has several.")
]


def reset(
    name: Name,
    capability: Capability = None,
    tenant: Tenant = None,
    as_json: Json = False,
    url: Url = DEFAULT_URL,
    key: Key = None,
) -> None:
    """Close a provider's breaker for the tenant, in every process."""
    with gateway_at(url, key, tenant) as gateway:
        _show(
            f"The breaker is closed {for_tenant(tenant)}",
            gateway.field(_RESET, name=name, capability=capability),
            as_json,
        )


def quota(
    name: Name,
    limit: Annotated[
        int | None, typer.Option(min=0, help="Allow this many attempts in each window.")
    ] = None,
    window_seconds: Annotated[
        int | None, typer.Option(min=1, help="The window's length. Default: as it is, or a day.")
    ] = None,
    clear: Annotated[
        bool, typer.Option("--clear", help="Go back to the quota in the settings.")
    ] = False,
    capability: Capability = None,
    tenant: Tenant = None,
    as_json: Json = False,
    url: Url = DEFAULT_URL,
    key: Key = None,
) -> None:
    """Show a provider's quota for the tenant, or override it in every process."""
    if clear and limit is not None:
        raise typer.BadParameter("Give --limit or --clear, not both.")
    if window_seconds is not None and limit is None:
        raise typer.BadParameter("It goes with --limit.", param_hint="--window-seconds")
    with gateway_at(url, key, tenant) as gateway:
        if clear or limit is not None:
            health = gateway.field(
                _SET_QUOTA, name=name, capability=capability, limit=limit, window=window_seconds
            )
        else:
            health = _one_of(gateway.field(_HEALTH)["providers"], name, capability)
    done = "overridden" if limit is not None else "from the settings" if clear else "in force"
    title = f"The quota {done} {for_tenant(tenant)}"
    if window := health["quota"]:
        title += f". Its count starts again at {short_time(window['windowEnd'])} UTC"
    _show(title, health, as_json)


def attempts(
    name: Annotated[str | None, typer.Argument(help="Only those at this provider.")] = None,
    request_id: Annotated[
        str | None,
        typer.Option("--request-id", "--correlation-id", help="Only those for this ce-id."),
    ] = None,
    outcome: Annotated[
        Outcome | None, typer.Option(case_sensitive=False, help="Only those that ended so.")
    ] = None,
    limit: Annotated[int, typer.Option(min=1, help="How many to show.")] = 20,
    tenant: Tenant = None,
    as_json: Json = False,
    url: Url = DEFAULT_URL,
    key: Key = None,
) -> None:
    """List the tenant's provider attempts, newest first."""
    with gateway_at(url, key, tenant) as gateway:
        found = gateway.nodes(
            _ATTEMPTS, limit, name=name, request=request_id, outcome=outcome and outcome.name
        )
        if name is not None and not found:
            _named(gateway.field(_HEALTH)["providers"], name)  # This catches a misspelt name.
    if as_json:
        print_json(found)
    else:
        print_table(f"Attempts {for_tenant(tenant)}", list(map(_attempt_row, found)))


def for_tenant(tenant: str | None) -> str:
    """Any name is a tenant, so output says which was meant, and a misspelt one can be seen."""
    return f"for the tenant {tenant or DEFAULT_TENANT}"


def health_row(provider: Any) -> dict[str, object]:
    success_rate, window = provider["successRate1h"], provider["quota"]
    return {
        "provider": provider["providerName"],
        "breaker": provider["breakerState"].lower(),
        "success, 1 h": None if success_rate is None else f"{success_rate:.1%}",
        "p95 ms": provider["p95LatencyMs1h"],
        "quota used": f"{window['usedCount']} of {window['limitCount']}" if window else None,
        "last error": provider["lastErrorCode"],
    }


def _show(title: str, health: Any, as_json: bool) -> None:
    if as_json:
        print_json(health)
    else:
        print_table(title, [health_row(health)])


def _named(providers: list[Any], name: str) -> list[Any]:
    if found := [each for each in providers if each["providerName"].lower() == name.lower()]:
        return found
    known = ", ".join(each["providerName"] for each in providers)
    raise SetupError(f"No such provider. The providers are: {known or 'none'}")


def _one_of(providers: list[Any], name: str, capability: str | None) -> Any:
    named = _named(providers, name)
    found = [each for each in named if capability in (None, each["capability"])]
    if len(found) != 1:
        choices = ", ".join(each["capability"] for each in named)
        raise SetupError(f"--capability must be one of {choices}")
    return found[0]


def _attempt_row(attempt: Any) -> dict[str, object]:
    """Several values share a cell, so that the table still reads well in 80 columns."""
    outcome = f"{attempt['outcome'].lower()} {attempt['attemptNumber']}/{attempt['maxAttempts']}"
    status = attempt["httpStatus"] and f"HTTP {attempt['httpStatus']}"
    parts = (outcome, attempt["reasonCode"], status, f"{attempt['durationMs']} ms")
    return {
        "time (UTC)": short_time(attempt["createdAt"]),
        "provider": attempt["providerName"],
        "result": ", ".join(filter(None, parts)),
        "request": attempt["correlationId"],
    }
