"""`/docs`: Swagger UI over `/openapi.json`, served from files on this machine."""

from importlib.metadata import distribution
from pathlib import Path

from starlette.requests import Request
from starlette.responses import HTMLResponse
from starlette.routing import BaseRoute, Mount, Route
from starlette.staticfiles import StaticFiles


def reference_routes() -> list[BaseRoute]:
    page = Path(__file__).with_name("page.html").read_text(encoding="utf-8")
    assets = distribution("swagger-ui-py-x").locate_file("swagger_ui/static")

    async def show(request: Request) -> HTMLResponse:
        # Addresses are relative, so that the page also works under a proxy's path prefix.
        root = "../" if request.scope["path"].endswith("/") else ""
        return HTMLResponse(page.replace("ROOT/", root), headers={"X-Frame-Options": "DENY"})

    return [
        Route("/docs", show),
        Route("/docs/", show),
        Mount("/docs/assets", StaticFiles(directory=str(assets))),
    ]
