"""Writes the smallest JSON body that a POST operation takes."""

from decimal import Decimal
from typing import Any

from crossdock.source_import.files import as_list, as_mapping
from crossdock.source_import.inputs import Input
from crossdock.source_import.names import one_line
from crossdock.source_import.operations import Operation
from crossdock.source_import.responses import json_media_type
from crossdock.source_import.schemas import Schema, gather
from domain.errors import SetupError

_MAX_LEVELS = 8
_MAX_INPUTS = 200


class Body:
    """A body with an Input for each value. Raises SetupError if it is required and is not JSON."""

    def __init__(self, operation: Operation, notes: list[str]) -> None:
        self._document = operation.document
        self._notes = notes
        self.inputs: list[Input] = []
        self.media_type: str | None = None
        self._tree: object = None
        is_required, content = _request_body(operation)
        if operation.method == "GET":
            if is_required and content:
                notes.append("The document asks for a body, which a GET cannot send.")
            return
        media_type = json_media_type(content)
        schema = self._schema_of([as_mapping(content.get(media_type or "")).get("schema")])
        if media_type and schema.kind in ("object", "array", None):
            self.media_type = media_type
            self._tree = self._plan("body", schema, level=0) if schema.kind else {}
        elif content:
            wanted = "one bare value" if media_type else one_line(" or ".join(content))
            forms = [self._schema_of([as_mapping(each).get("schema")]) for each in content.values()]
            if is_required and all(form.required or not form.properties for form in forms):
                raise SetupError(
                    f"{one_line(operation.route)} needs a body of {wanted}, and a source can "
                    "send only a JSON object or list. Call it from a class of your own."
                )
            notes.append(f"The optional body is left out, since it is {wanted}.")

    def template(self) -> Any:
        """Call this once the inputs are filled."""
        return _render(self._tree)

    def _schema_of(self, schemas: list[object]) -> Schema:
        schema = gather(self._document, schemas)
        if schema.alternatives:
            schema = gather(self._document, [*schemas, schema.alternatives[0]])
        self._notes += [f"{error}. Complete the body." for error in schema.broken]
        return schema

    def _plan(self, name: str, schema: Schema, level: int) -> object:
        if schema.kind not in ("object", "array"):
            return self._input(name, schema, is_required=True)
        if level == _MAX_LEVELS or len(self.inputs) > _MAX_INPUTS:
            self._notes.append("The body is too large to write out. Complete it.")
            return {} if schema.kind == "object" else []
        if schema.kind == "array":
            return [self._plan(name, self._schema_of(schema.items), level + 1)]
        planned, required = {}, schema.required
        for key, schemas in {**{key: [] for key in required}, **schema.properties}.items():
            inner = self._schema_of(schemas) if key in required else gather(self._document, schemas)
            if True in inner.each("readOnly"):
                continue
            if key in required:
                planned[key] = self._plan(key, inner, level + 1)
            elif inner.kind in ("string", "integer", "number"):
                planned[key] = self._input(key, inner, is_required=False)
        return planned

    def _input(self, name: str, schema: Schema, is_required: bool) -> Input:
        self.inputs.append(Input(name, "body", schema, is_required))
        return self.inputs[-1]


def _request_body(operation: Operation) -> tuple[bool, dict[str, Any]]:
    """Whether a body is required, and its media types, as OpenAPI 3 lays them out."""
    if not operation.document.is_swagger:
        body = operation.document.resolve(operation.details.get("requestBody"))
        return body.get("required") is True, as_mapping(body.get("content"))
    parameters = operation.parameters()
    if body := next((each for each in parameters if each["in"] == "body"), {}):
        consumes = as_list(operation.inherited("consumes")) or ["application/json"]
        return body.get("required") is True, {str(each): body for each in consumes}
    form = [each for each in parameters if each["in"] == "formData"]
    return any(each.get("required") is True for each in form), {"form fields": {}} if form else {}


def _render(node: object) -> object:
    if isinstance(node, dict):
        sent = {k: v for k, v in node.items() if not isinstance(v, Input) or v.is_sent}
        return {key: _render(inner) for key, inner in sent.items()}
    if isinstance(node, list):
        return list(map(_render, node))
    if not isinstance(node, Input):
        return node
    is_text = node.schema.kind == "string"
    if node.placeholder:
        return (
            "{accountId!s}"
            if node.placeholder == "accountId" and is_text
            else f"{{{node.placeholder}}}"
        )
    if is_text and not isinstance(node.constant, bool):
        return str(node.constant)
    return float(node.constant) if isinstance(node.constant, Decimal) else node.constant
