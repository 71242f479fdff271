from http import HTTPStatus
from typing import Any

import httpx

from ... import errors
from ...client import AuthenticatedClient, Client
from ...models.data_provider_fetch_request import DataProviderFetchRequest
from ...models.data_provider_fetch_result import DataProviderFetchResult
from ...models.error_response import ErrorResponse
from ...types import UNSET, Response, Unset


def _get_kwargs(
    *,
    body: DataProviderFetchRequest,
    ce_id: str,
    message_id: str | Unset = UNSET,
    x_tenant_id: str | Unset = UNSET,
) -> dict[str, Any]:
    headers: dict[str, Any] = {}
    headers["ce-id"] = ce_id

    if not isinstance(message_id, Unset):
        headers["message-id"] = message_id

    if not isinstance(x_tenant_id, Unset):
        headers["X-Tenant-Id"] = x_tenant_id

    _kwargs: dict[str, Any] = {
        "method": "post",
        "url": "/v1/data-provider/fetch",
    }

    _kwargs["json"] = body.to_dict()

    headers["Content-Type"] = "application/json"

    _kwargs["headers"] = headers
    return _kwargs


def _parse_response(
    *, client: AuthenticatedClient | Client, response: httpx.Response
) -> DataProviderFetchResult | ErrorResponse | None:
    if response.status_code == 200:
        response_200 = DataProviderFetchResult.from_dict(response.json())

        return response_200

    if response.status_code == 400:
        response_400 = ErrorResponse.from_dict(response.json())

        return response_400

    if response.status_code == 401:
        response_401 = ErrorResponse.from_dict(response.json())

        return response_401

    if response.status_code == 403:
        response_403 = ErrorResponse.from_dict(response.json())

        return response_403

    if response.status_code == 408:
        response_408 = ErrorResponse.from_dict(response.json())

        return response_408

    if response.status_code == 413:
        response_413 = ErrorResponse.from_dict(response.json())

        return response_413

    if response.status_code == 429:
        response_429 = ErrorResponse.from_dict(response.json())

        return response_429

    if response.status_code == 500:
        response_500 = ErrorResponse.from_dict(response.json())

        return response_500

    if response.status_code == 503:
        response_503 = ErrorResponse.from_dict(response.json())

        return response_503

    if client.raise_on_unexpected_status:
        raise errors.UnexpectedStatus(response.status_code, response.content)
    else:
        return None


def _build_response(
    *, client: AuthenticatedClient | Client, response: httpx.Response
) -> Response[DataProviderFetchResult | ErrorResponse]:
    return Response(
        status_code=HTTPStatus(response.status_code),
        content=response.content,
        headers=response.headers,
        parsed=_parse_response(client=client, response=response),
    )


def sync_detailed(
    *,
    client: AuthenticatedClient | Client,
    body: DataProviderFetchRequest,
    ce_id: str,
    message_id: str | Unset = UNSET,
    x_tenant_id: str | Unset = UNSET,
) -> Response[DataProviderFetchResult | ErrorResponse]:
    """Fetch one or more data-provider sources

    Args:
        ce_id (str):
        message_id (str | Unset):
        x_tenant_id (str | Unset):
        body (DataProviderFetchRequest):

    Raises:
        errors.UnexpectedStatus: If the server returns an undocumented status code and Client.raise_on_unexpected_status is True.
        httpx.TimeoutException: If the request takes longer than Client.timeout.

    Returns:
        Response[DataProviderFetchResult | ErrorResponse]
    """

    kwargs = _get_kwargs(
        body=body,
        ce_id=ce_id,
        message_id=message_id,
        x_tenant_id=x_tenant_id,
    )

    response = client.get_httpx_client().request(
        **kwargs,
    )

    return _build_response(client=client, response=response)


def sync(
    *,
    client: AuthenticatedClient | Client,
    body: DataProviderFetchRequest,
    ce_id: str,
    message_id: str | Unset = UNSET,
    x_tenant_id: str | Unset = UNSET,
) -> DataProviderFetchResult | ErrorResponse | None:
    """Fetch one or more data-provider sources

    Args:
        ce_id (str):
        message_id (str | Unset):
        x_tenant_id (str | Unset):
        body (DataProviderFetchRequest):

    Raises:
        errors.UnexpectedStatus: If the server returns an undocumented status code and Client.raise_on_unexpected_status is True.
        httpx.TimeoutException: If the request takes longer than Client.timeout.

    Returns:
        DataProviderFetchResult | ErrorResponse
    """

    return sync_detailed(
        client=client,
        body=body,
        ce_id=ce_id,
        message_id=message_id,
        x_tenant_id=x_tenant_id,
    ).parsed


async def asyncio_detailed(
    *,
    client: AuthenticatedClient | Client,
    body: DataProviderFetchRequest,
    ce_id: str,
    message_id: str | Unset = UNSET,
    x_tenant_id: str | Unset = UNSET,
) -> Response[DataProviderFetchResult | ErrorResponse]:
    """Fetch one or more data-provider sources

    Args:
        ce_id (str):
        message_id (str | Unset):
        x_tenant_id (str | Unset):
        body (DataProviderFetchRequest):

    Raises:
        errors.UnexpectedStatus: If the server returns an undocumented status code and Client.raise_on_unexpected_status is True.
        httpx.TimeoutException: If the request takes longer than Client.timeout.

    Returns:
        Response[DataProviderFetchResult | ErrorResponse]
    """

    kwargs = _get_kwargs(
        body=body,
        ce_id=ce_id,
        message_id=message_id,
        x_tenant_id=x_tenant_id,
    )

    response = await client.get_async_httpx_client().request(**kwargs)

    return _build_response(client=client, response=response)


async def asyncio(
    *,
    client: AuthenticatedClient | Client,
    body: DataProviderFetchRequest,
    ce_id: str,
    message_id: str | Unset = UNSET,
    x_tenant_id: str | Unset = UNSET,
) -> DataProviderFetchResult | ErrorResponse | None:
    """Fetch one or more data-provider sources

    Args:
        ce_id (str):
        message_id (str | Unset):
        x_tenant_id (str | Unset):
        body (DataProviderFetchRequest):

    Raises:
        errors.UnexpectedStatus: If the server returns an undocumented status code and Client.raise_on_unexpected_status is True.
        httpx.TimeoutException: If the request takes longer than Client.timeout.

    Returns:
        DataProviderFetchResult | ErrorResponse
    """

    return (
        await asyncio_detailed(
            client=client,
            body=body,
            ce_id=ce_id,
            message_id=message_id,
            x_tenant_id=x_tenant_id,
        )
    ).parsed
