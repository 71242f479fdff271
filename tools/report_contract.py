"""Rewrites the reports' OpenAPI contract from their declarations."""

from dataclasses import replace
from decimal import Decimal
from enum import Enum
from typing import Any

import yaml
from pydantic.alias_generators import to_pascal

from domain.powerfill.report_types import Field, Report
from domain.powerfill.reports import REPORTS
from domain.powerfill.selection import MAX_LISTED_VALUES, operators_for
from rest_compat.contract import CONTRACTS
from rest_compat.powerfill.reports import BODY_TYPES
from rest_compat.powerfill.workbook_body import MAX_ROWS, WorkbookBody

FILE = CONTRACTS / "powerfill-reports.yaml"
_TYPES = {Decimal: "number", int: "integer", bool: "boolean"}
_REPORT = "powerfill.yaml#/components/schemas/PowerFillReport"
_ERROR = "fetch.yaml#/components/schemas/ErrorResponse"


def _property(field: Field) -> dict[str, Any]:
    kind = _TYPES.get(field.kind, "string")
    choices = {"enum": [m.value for m in field.kind]} if issubclass(field.kind, Enum) else {}
    return {
        "type": [kind, "null"] if field.nullable else kind,
        "description": field.description,
    } | choices


def _filter(field: Field) -> dict[str, Any]:
    value = _property(replace(field, nullable=False))
    del value["description"]
    tests = ", ".join(f"{field.name}.{operator}" for operator in operators_for(field))
    return {
        "name": field.name,
        "in": "query",
        "description": f"Only rows with one of these values. There are also {tests}.",
        "schema": {"type": "array", "items": value, "maxItems": MAX_LISTED_VALUES},
    }


def _json(schema: dict[str, Any]) -> dict[str, Any]:
    return {"application/json": {"schema": schema}}


def _operation(report: Report) -> dict[str, Any]:
    rows = {"items": {"$ref": f"#/components/schemas/{to_pascal(report.name)}Row"}}
    page = _json({"allOf": [{"$ref": _REPORT}], "properties": {"rows": rows}})
    files = {
        "text/csv": {"schema": {"type": "string"}},
        WorkbookBody.media_type: {"schema": {"type": "string", "format": "binary"}},
    }
    unlimited = "100 rows" if report.paged_by_default else "every row"
    return {
        "operationId": f"getPowerFill{to_pascal(report.name)}",
        "summary": report.description,
        "description": f"Without a limit, {unlimited}. As CSV or a workbook, always every row.",
        "tags": ["PowerFill Reports"],
        "parameters": [
            {"$ref": "fetch.yaml#/components/parameters/Tenant"},
            {"$ref": "powerfill.yaml#/components/parameters/RunId"},
            {"$ref": "powerfill.yaml#/components/parameters/Limit"},
            {"$ref": "#/components/parameters/ReportFormat"},
            *(
                {"name": n, "in": "query", "schema": {"type": "string"}}
                for n in report.cursor_parameters
            ),
            *map(_filter, report.fields),
            {"$ref": "#/components/parameters/ReportOrder"},
        ],
        "responses": {
            "200": {
                "description": "Current, TerminalEmpty, or Stale while the run is kept.",
                "content": page | files,
            },
            "304": {"description": "The answer still has the ETag in If-None-Match."},
            "400": {"$ref": "fetch.yaml#/components/responses/Invalid"},
            "404": {"$ref": "#/components/responses/RunNotFound"},
            "410": {"$ref": "#/components/responses/RunStale"},
        },
    }


def contract() -> str:
    rows = {
        f"{to_pascal(report.name)}Row": {
            "type": "object",
            "required": [field.name for field in report.fields],
            "properties": {field.name: _property(field) for field in report.fields},
        }
        for report in REPORTS
    }
    responses = {
        "RunNotFound": {
            "description": "The tenant has no such run.",
            "content": _json({"anyOf": [{"$ref": _REPORT}, {"$ref": _ERROR}]}),
        },
        "RunStale": {
            "description": "A newer run has ended: see latest_run_id.",
            "content": _json({"$ref": _REPORT}),
        },
    }
    format_parameter = {
        "name": "format",
        "in": "query",
        "description": f"It wins over Accept. A workbook of over {MAX_ROWS:,} rows is refused.",
        "schema": {"type": "string", "enum": [each.format_name for each in BODY_TYPES]},
    }
    order_parameter = {
        "name": "order_by",
        "in": "query",
        "description": "For CSV or a workbook: a column to sort by, after a `-` for descending.",
        "schema": {"type": "string"},
    }
    document = {
        "openapi": "3.1.0",
        "info": {"title": "Crossdock PowerFill reports", "version": "1.0.0"},
        "paths": {
            f"/api/powerfill/runs/{{run_id}}/{r.slug}": {"get": _operation(r)} for r in REPORTS
        },
        "components": {
            "parameters": {"ReportFormat": format_parameter, "ReportOrder": order_parameter},
            "responses": responses,
            "schemas": rows,
        },
    }
    text = yaml.safe_dump(document, sort_keys=False, default_flow_style=None, width=100)
    return f"# Written by `make generate` from domain/powerfill/reports.py.\n{text}"


if __name__ == "__main__":
    FILE.write_text(contract())
