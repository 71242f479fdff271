"""GraphiQL, served from files on this machine, with one example a tab."""

from importlib.resources import files
from pathlib import Path

from starlette.responses import HTMLResponse
from starlette.routing import Mount
from starlette.staticfiles import StaticFiles

from domain.json import encode_json

_HERE = Path(__file__).parent
_ASSETS = "graphene_django_graphiql_static"


def examples() -> list[str]:
    paths = sorted((_HERE / "examples").glob("*.graphql"))
    return [path.read_text(encoding="utf-8") for path in paths]


def explorer_page() -> HTMLResponse:
    tabs = encode_json(examples()).decode().replace("<", "\\u003c")
    page = (_HERE / "page.html").read_text(encoding="utf-8").replace("EXAMPLES", tabs)
    return HTMLResponse(page, headers={"Vary": "Accept", "X-Frame-Options": "DENY"})


def explorer_assets() -> Mount:
    return Mount("/explorer", StaticFiles(directory=str(files(_ASSETS) / "static" / _ASSETS)))
