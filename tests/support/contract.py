"""Holds the REST responses that the tests' client receives to the OpenAPI contract."""

import re
from functools import cache

from jsonschema import Draft202012Validator

from rest_compat.contract import openapi_document

document = cache(openapi_document)


def resolve(node):
    while "$ref" in node:
        pointer, node = node["$ref"], document()
        for key in pointer.split("/")[1:]:
            node = node[key]
    return node


def operation_for(request):
    for template, operations in document()["paths"].items():
        if re.fullmatch(re.sub(r"\{\w+\}", "[^/]+", template), request.url.path):
            return operations.get(request.method.lower())
    return None


async def check_against_contract(response, served=None):
    """`served` is the document of a gateway whose settings add sources."""
    operation = operation_for(response.request)
    if operation is None:
        return
    status = str(response.status_code)
    assert status in operation["responses"], f"{operation['operationId']} answered {status}"
    content = resolve(operation["responses"][status]).get("content")
    if content:
        media_type = response.headers["content-type"].partition(";")[0]
        assert media_type in content
        if media_type == "application/json":
            await response.aread()
            components = (served or document())["components"]
            schema = {**content[media_type]["schema"], "components": components}
            Draft202012Validator(schema).validate(response.json())
