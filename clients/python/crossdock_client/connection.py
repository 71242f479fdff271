import httpx

from crossdock_client.generated import Client


def connect(
    url: str, *, token: str | None = None, tenant: str | None = None, timeout: float = 5.0
) -> Client:
    """Return a generated client, for `with` or `async with`, that will not wait for ever.

    Keep `timeout`, in seconds, above the providers' `budgetMs`, so that the gateway has time to
    say which source was slow.
    """
    headers = {"Authorization": f"Bearer {token}"} if token else {}
    if tenant:
        headers["X-Tenant-Id"] = tenant
    return Client(base_url=url, headers=headers, timeout=httpx.Timeout(timeout))
