"""Checks a fetch request, so that a bad one is refused before any provider is called."""

from dataclasses import dataclass

from domain.errors import InvalidInput
from domain.fetch.catalog import Catalog
from domain.fetch.sources import Source
from domain.fetch.templates import UNSAFE_PATH_SEGMENTS, UnsafeValue
from domain.formats.text import identifier, is_storable

MAX_ACCOUNT_ID = 2**63 - 1
MAX_EXPERIMENT_ID_LENGTH = 256
MAX_PARAMETER_LENGTH = 2000


@dataclass(slots=True)
class FetchRequest:
    account_id: int
    requested: list[Source]
    # The requested sources and those that they need, each after its needs.
    to_call: list[Source]
    experiment_id: str | None
    parameters: dict[str, str]
    # What the request gives for each placeholder, by the placeholder's name.
    values: dict[str, object]


def parse_request(
    catalog: Catalog,
    tenant: str,
    account_id: object,
    sources: object,
    experiment_id: object,
    parameters: object,
) -> FetchRequest:
    if account_id is None:
        raise InvalidInput("accountId is required")
    if type(account_id) is not int or not 1 <= account_id <= MAX_ACCOUNT_ID:
        raise InvalidInput(f"accountId must be an integer from 1 to {MAX_ACCOUNT_ID}")
    requested = _sources(catalog, sources)
    request = FetchRequest(
        account_id=account_id,
        requested=requested,
        to_call=catalog.with_needs(requested) if catalog.has_needs else requested,
        experiment_id=_experiment_id(experiment_id, requested),
        # With no source that could use them, `parameters` is ignored like any unknown key.
        parameters=_parameters(parameters) if catalog.parameters or catalog.new_sources else {},
        values={"accountId": account_id, "tenantId": tenant},
    )
    if request.experiment_id is not None:
        request.values["experimentId"] = request.experiment_id
    if catalog.parameters:
        _add_parameters(request)
    return request


def _sources(catalog: Catalog, names: object) -> list[Source]:
    if not isinstance(names, list) or not names:
        raise InvalidInput(f"sources must list at least one of {_listed(catalog)}")
    try:
        sources = [catalog.sources[name] for name in names]
    except (KeyError, TypeError):
        raise InvalidInput(f"sources may hold only {_listed(catalog)}") from None
    if len(set(names)) < len(names):
        raise InvalidInput("sources must not repeat a source")
    return sources


def _listed(catalog: Catalog) -> str:
    *others, last = catalog.sources
    return f"{', '.join(others)} and {last}"


def _experiment_id(value: object, requested: list[Source]) -> str | None:
    users = [source.name for source in requested if source.uses_experiment_id]
    if not users:
        if not isinstance(value, str | None):
            raise InvalidInput("experimentId must be a string")
        # A class of one's own has no placeholder to ask with, so it gets whatever was sent.
        return value if value and is_storable(value) else None
    if value is None:
        raise InvalidInput(f"experimentId is required when sources contains {users[0]}")
    experiment_id = identifier(value, "experimentId", MAX_EXPERIMENT_ID_LENGTH)
    if experiment_id in UNSAFE_PATH_SEGMENTS:
        raise InvalidInput("experimentId must not be '.' or '..'")
    return experiment_id


def _parameters(sent: object) -> dict[str, str]:
    if sent is None:
        return {}
    if not isinstance(sent, dict):
        raise InvalidInput("parameters must be an object of strings")
    # Null counts as absent, since generated clients write it for what was not set.
    parameters = {name: value for name, value in sent.items() if value is not None}
    for name, value in parameters.items():
        field = f"parameters.{name[:64]}"
        if not isinstance(value, str):
            raise InvalidInput(f"{field} must be a string")
        if len(value) > MAX_PARAMETER_LENGTH:
            raise InvalidInput(f"{field} must be at most {MAX_PARAMETER_LENGTH} characters")
        if not is_storable(value):
            raise InvalidInput(f"{field} must not hold a NUL or a lone surrogate")
    return parameters


def _add_parameters(request: FetchRequest) -> None:
    for source in request.requested:
        for name in source.parameters:
            if name not in request.parameters:
                raise InvalidInput(
                    f"parameters.{name} is required when sources contains {source.name}"
                )
            request.values[f"parameters.{name}"] = request.parameters[name]
    for source in request.to_call:
        if source.parameters and source.request and source.request.url:
            try:
                source.request.url.check(request.values)
            except UnsafeValue as unsafe:
                raise InvalidInput(
                    f"{unsafe.name} is part of a path, so it must not be empty, '.' or '..'"
                ) from None
