"""Compares the routes of two OpenAPI documents."""

from tests.upgrade.compare.json_schemas import Schema, resolve, schema_breaks

_METHODS = ("get", "put", "post", "delete", "patch", "head", "options")


class Operation:
    """One method of one path, with its references followed."""

    def __init__(self, document, path_item, method):
        node = path_item[method]
        self.document = document
        self.id = node.get("operationId")
        self.body = resolve(node.get("requestBody", {}), document)
        self.responses = {k: resolve(each, document) for k, each in node["responses"].items()}
        listed = [*path_item.get("parameters", []), *node.get("parameters", [])]
        parameters = [resolve(each, document) for each in listed]
        self.parameters = {f"{each['in']} parameter {each['name']}": each for each in parameters}

    def schema_of(self, holder):
        """The schema of a parameter, a header or a media type."""
        return Schema([resolve(holder, self.document).get("schema", {})], self.document)


def route_breaks(old_document, new_document):
    new = _operations(new_document)
    for route, old in _operations(old_document).items():
        if route in new:
            yield from _request_breaks(old, new[route], route)
            yield from _response_breaks(old, new[route], route)
        else:
            yield f"{route} is gone"


def _operations(document):
    return {
        f"{method.upper()} {path}": Operation(document, path_item, method)
        for path, path_item in document["paths"].items()
        for method in _METHODS
        if method in path_item
    }


def _request_breaks(old, new, route):
    if old.id != new.id:  # Generated clients name their functions after it.
        yield f"{route} had the operationId {old.id} and now has {new.id}"
    for name, parameter in new.parameters.items():
        if parameter.get("required") and not old.parameters.get(name, {}).get("required"):
            yield f"{route} {name} is newly required"
    if new.body.get("required") and not old.body.get("required"):
        yield f"{route} body is newly required"

    def inputs(operation):
        bodies = operation.body.get("content", {})
        return operation.parameters | {f"body {media}": each for media, each in bodies.items()}

    yield from _holder_breaks(old, new, inputs, route, is_input=True)


def _response_breaks(old, new, route):
    for status in old.responses:
        if status not in new.responses:
            yield f"{route} status {status} is gone"

    def outputs(operation):
        return {
            f"{status} {name}": holder
            for status, response in operation.responses.items()
            for name, holder in (response.get("headers", {}) | response.get("content", {})).items()
            if status in new.responses
        }

    yield from _holder_breaks(old, new, outputs, route, is_input=False)


def _holder_breaks(old, new, holders_of, route, *, is_input):
    """Compare the parameters, headers or media types that `holders_of` finds in each operation."""
    new_holders = holders_of(new)
    for name, holder in holders_of(old).items():
        if name in new_holders:
            schemas = old.schema_of(holder), new.schema_of(new_holders[name])
            yield from schema_breaks(*schemas, f"{route} {name}", is_input=is_input)
        else:
            yield f"{route} {name} is gone"
