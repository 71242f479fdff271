"""Talks to a running gateway."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any, BinaryIO

import httpx

from domain.access.caller import valid_tenant
from domain.errors import InvalidInput, SetupError

# A query that `GatewayClient.nodes` pages through selects this beside `nodes`.
PAGE_INFO = "pageInfo { hasNextPage endCursor }"
_PAGE_SIZE = 500


class GatewayClient:
    """Makes the commands' REST and GraphQL calls, and turns failures into messages for a user."""

    def __init__(self, client: httpx.Client) -> None:
        self._client = client

    def request(self, method: str, path: str, **options: Any) -> Any:
        """Return the JSON body of a successful answer. `options` go to httpx."""
        try:
            response = self._client.request(method, path, **options)
        except httpx.HTTPError as error:
            raise Unreachable(
                f"Cannot reach the gateway at {self._client.base_url.netloc.decode()} "
                f"({type(error).__name__}). Start it with `crossdock serve`, or check --url."
            ) from None
        try:
            body = response.json() if response.content else {}
            # GraphQL lists its errors under `errors`. A REST error has its message at the top.
            problem = body.get("errors", [body])[0].get("message")
        except (ValueError, AttributeError):
            body, problem = None, None
        if body is not None and response.is_success and "errors" not in body:
            return body
        if response.status_code == 401:
            problem = f"{problem}. Give a valid key with --key or CROSSDOCK_API_KEY."
        error_type = _ERROR_BY_STATUS.get(response.status_code, SetupError)
        raise error_type(
            problem or f"--url answered {response.status_code}, and not as Crossdock does."
        )

    def graphql(self, query: str, **variables: object) -> Any:
        body = {"query": query, "variables": variables}
        return self.request("POST", "/graphql", json=body)["data"]

    def field(self, query: str, **variables: object) -> Any:
        """The value of a query's one root field."""
        (value,) = self.graphql(query, **variables).values()
        return value

    def nodes(self, query: str, limit: int | None = None, **variables: object) -> list[Any]:
        """Page through the one connection in a query, which must take `$first` and `$after`."""
        nodes: list[Any] = []
        after = None
        while limit is None or len(nodes) < limit:
            first = _PAGE_SIZE if limit is None else min(_PAGE_SIZE, limit - len(nodes))
            page = self.field(query, first=first, after=after, **variables)
            while page and "nodes" not in page:
                (page,) = page.values()
            if page is None:
                break
            nodes += page["nodes"]
            if not page["pageInfo"]["hasNextPage"]:
                break
            after = page["pageInfo"]["endCursor"]
        return nodes

    def download(self, path: str, file: BinaryIO) -> None:
        """Write what a GET answers. A redirect to storage is followed without our credential."""
        try:
            with self._client.stream("GET", path, follow_redirects=True) as response:
                if not response.is_success:
                    who = "Storage" if response.history else "The gateway"
                    raise SetupError(f"{who} answered {response.status_code}")
                for chunk in response.iter_bytes():
                    file.write(chunk)
        except httpx.HTTPError as error:
            host = error.request.url.netloc.decode()
            raise Unreachable(f"The download from {host} failed ({type(error).__name__})") from None


class QueryRefused(SetupError):
    """A GraphQL query was answered with an error."""


class Unreachable(SetupError):
    """The gateway is down or overloaded, so asking again later may work."""


_ERROR_BY_STATUS: dict[int, type[Exception]] = {
    200: QueryRefused,
    400: InvalidInput,
    413: InvalidInput,
    **dict.fromkeys((429, 502, 503, 504), Unreachable),
}


@contextmanager
def gateway_at(
    url: str, key: str | None = None, tenant: str | None = None
) -> Iterator[GatewayClient]:
    headers = {"X-Tenant-Id": valid_tenant(tenant, "--tenant")} if tenant is not None else {}
    if key := (key or "").strip():
        if not (key.isascii() and key.isprintable()):
            raise SetupError("--key holds a character that no key has.")
        headers["Authorization"] = f"Bearer {key}"
    try:
        client = httpx.Client(
            base_url=url,
            headers=headers,
            timeout=httpx.Timeout(3600, connect=10),
            # A proxy in the environment cannot reach this machine's own gateway.
            trust_env=httpx.URL(url).host not in ("127.0.0.1", "localhost", "::1"),
        )
    except httpx.InvalidURL:
        raise SetupError("--url must look like http://127.0.0.1:8000") from None
    with client:
        yield GatewayClient(client)
