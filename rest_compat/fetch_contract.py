"""Adds a gateway's own sources and parameters to the fetch contract."""

from typing import Any

from domain.fetch.catalog import Catalog
from domain.fetch.fields import FieldType, ListType, ObjectType, Scalar
from domain.fetch.sources import Source

Schemas = dict[str, Any]

_SCALARS: dict[Scalar, dict[str, str]] = {
    Scalar.STRING: {"type": "string"},
    Scalar.INT: {"type": "integer", "format": "int32"},
    Scalar.BIG_INT: {"type": "integer", "format": "int64"},
    Scalar.FLOAT: {"type": "number", "format": "double"},
    Scalar.DECIMAL: {"type": "number"},
    Scalar.BOOLEAN: {"type": "boolean"},
    Scalar.DATE: {"type": "string", "format": "date"},
    Scalar.DATE_TIME: {"type": "string", "format": "date-time"},
    Scalar.JSON: {"description": "Any JSON value."},
}


def add_sources(contract: dict[str, Any], catalog: Catalog) -> None:
    schemas: Schemas = contract["components"]["schemas"]
    for source in catalog.new_sources:
        _add_source(schemas, source)
    if catalog.parameters:
        schemas["DataProviderFetchRequest"]["properties"]["parameters"] = _ref("FetchParameters")
        schemas["FetchParameters"] = {
            "type": "object",
            "properties": {name: _parameter(name, catalog) for name in catalog.parameters},
        }


def _add_source(schemas: Schemas, source: Source) -> None:
    schemas["DataProviderSource"]["enum"].append(source.name)
    results = schemas["DataProviderFetchResult"]["properties"]["results"]
    results["properties"][source.name] = _ref(source.result_type_name)
    like_cds = schemas["CustomerDataSourceResult"]
    value = {"anyOf": [_schema(schemas, source.value_type), {"type": "null"}]}
    schemas[source.result_type_name] = {
        **like_cds,
        "properties": {**like_cds["properties"], "value": value},
    }


def _schema(schemas: Schemas, declared: FieldType) -> dict[str, Any]:
    """An object's schema is added to `schemas` under its name, so that generators name it too."""
    if isinstance(declared, ObjectType):
        properties = {field.name: _schema(schemas, field.type) for field in declared.fields}
        schemas[declared.name] = {"type": "object", "properties": properties}
        return _ref(declared.name)
    if isinstance(declared, ListType):
        items = _schema(schemas, declared.item)
        if declared.item is not Scalar.JSON:
            items = {"anyOf": [items, {"type": "null"}]}
        return {"type": "array", "items": items}
    return dict(_SCALARS[declared])


def _parameter(name: str, catalog: Catalog) -> dict[str, str]:
    users = [source.name for source in catalog.sources.values() if name in source.parameters]
    return {"type": "string", "description": f"Required when sources has {' or '.join(users)}."}


def _ref(name: str) -> dict[str, str]:
    return {"$ref": f"#/components/schemas/{name}"}
