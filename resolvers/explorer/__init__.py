"""GraphiQL, served from files on this machine, with a tab for each example."""

from importlib.resources import files
from pathlib import Path

from starlette.requests import Request
from starlette.responses import HTMLResponse
from starlette.routing import Mount
from starlette.staticfiles import StaticFiles

from domain.fetch.catalog import Catalog
from domain.formats.json import encode_json
from resolvers.explorer.source_examples import source_examples

_HERE = Path(__file__).parent
_ASSETS = "graphene_django_graphiql_static"


def examples() -> list[str]:
    paths = sorted((_HERE / "examples").glob("*.graphql"))
    return [path.read_text(encoding="utf-8") for path in paths]


class Explorer:
    """The explorer's page. Each request gets a new response, because middleware edits headers."""

    def __init__(self, catalog: Catalog) -> None:
        # The examples go inside a <script> element, which a literal "<" could end.
        self._tabs = (
            encode_json([*examples(), *source_examples(catalog)]).decode().replace("<", "\\u003c")
        )
        self._page = (_HERE / "page.html").read_text(encoding="utf-8")

    def response(self, request: Request) -> HTMLResponse:
        # Addresses are relative, so that the page also works under a proxy's path prefix.
        root = "../" if request.scope["path"].endswith("/") else ""
        page = self._page.replace("ROOT/", root).replace("EXAMPLES", self._tabs)
        return HTMLResponse(page, headers={"Vary": "Accept", "X-Frame-Options": "DENY"})


def explorer_assets() -> Mount:
    return Mount("/explorer", StaticFiles(directory=str(files(_ASSETS) / "static" / _ASSETS)))
