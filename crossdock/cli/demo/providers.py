"""Sample CDS, CRO, EXPERIMENT and LOYALTY servers. An account's data follows from its number."""

import asyncio
import random
from collections.abc import Callable
from typing import Any

from starlette.requests import Request
from starlette.responses import JSONResponse, Response
from starlette.routing import Route, Router

_PLACES = (("en-GB", "GB", "UK"), ("en-IE", "IE", "IE"), ("it-IT", "IT", "IT"))
_INITIATIVES = ("free-bet", "price-promise", "progress-reward")
_OFFER_ENDS = "2030-01-01T00:00:00+01:00"
_HANGING_ACCOUNT, _HANG_SECONDS = 504, 3


def _cds(account: int, request: Request) -> dict[str, Any]:
    initiative = _INITIATIVES[account % len(_INITIATIVES)]
    return {"accountId": account, "programme": "Gaming", "initiatives": [initiative]}


def _cro(account: int, request: Request) -> dict[str, Any]:
    names = ("localeCode", "countryCode", "jurisdictionalCode")
    return {"accountId": account, **dict(zip(names, _PLACES[account % len(_PLACES)], strict=True))}


def _experiment(account: int, request: Request) -> dict[str, Any]:
    variant = "control" if account % 2 else "treatment"
    return {"id": request.path_params["experiment"], "variant": variant}


def _loyalty(account: int, request: Request) -> dict[str, Any]:
    """As many real providers do, it wraps its data and spells its names in its own way."""
    member = {
        "tier": ("bronze", "silver", "gold")[account % 3],
        "points": str(account * 7 % 10_000),
        "cash_balance": f"{account % 500}.50",
        "offers": [{"code": f"{request.path_params['programme']}-10", "ends_at": _OFFER_ENDS}],
    }
    return {"data": {"member": member}}


def _route(path: str, data: Callable[[int, Request], dict[str, Any]]) -> Route:
    async def answer(request: Request) -> Response:
        account = request.path_params["account"]
        hangs = account == _HANGING_ACCOUNT
        await asyncio.sleep(_HANG_SECONDS if hangs else random.uniform(0.005, 0.03))
        if 400 <= account <= 599:
            return Response(status_code=account)
        return JSONResponse(data(account, request))

    return Route(path, answer)


def sample_providers() -> Router:
    return Router(
        [
            _route("/cds/{account:int}", _cds),
            _route("/cro/{account:int}", _cro),
            _route("/experiments/{experiment:path}/{account:int}", _experiment),
            _route("/loyalty/{programme}/members/{account:int}", _loyalty),
        ]
    )


def provider_settings(address: str) -> dict[str, Any]:
    return {
        "CDS": {"url": f"{address}/cds/{{accountId}}", "quota": {"limit": 100_000}},
        "CRO": {"url": f"{address}/cro/{{accountId}}"},
        "EXPERIMENT": {"url": f"{address}/experiments/{{experimentId}}/{{accountId}}"},
        "LOYALTY": {
            "url": f"{address}/loyalty/{{CDS.programme}}/members/{{accountId}}",
            "select": "data.member",
            "fields": {
                "tier": "String",
                "points": "Int",
                "cashBalance": "Decimal",
                "offers": [{"code": "String", "endsAt": "DateTime"}],
            },
        },
    }
