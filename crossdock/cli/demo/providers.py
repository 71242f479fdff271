"""Sample CDS, CRO and EXPERIMENT servers. An account's data follows from its number."""

import asyncio
import random
from collections.abc import Callable
from typing import Any

from starlette.requests import Request
from starlette.responses import JSONResponse, Response
from starlette.routing import Route, Router

_PLACES = (("en-GB", "GB", "UK"), ("en-IE", "IE", "IE"), ("it-IT", "IT", "IT"))
_INITIATIVES = ("free-bet", "price-promise", "progress-reward")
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
        ]
    )


def provider_settings(address: str) -> dict[str, Any]:
    return {
        "CDS": {"url": f"{address}/cds/{{accountId}}", "quota": {"limit": 100_000}},
        "CRO": {"url": f"{address}/cro/{{accountId}}"},
        "EXPERIMENT": {"url": f"{address}/experiments/{{experimentId}}/{{accountId}}"},
    }
