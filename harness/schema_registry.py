"""A small schema registry with the routes of Confluent's that serializers and the gateway use."""

import base64
import json
from collections import Counter
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager
from typing import Any, Self

from aiohttp import web
from confluent_kafka.schema_registry import Schema, SchemaReference, SchemaRegistryClient
from confluent_kafka.schema_registry.avro import AvroSerializer
from confluent_kafka.serialization import MessageField, SerializationContext

USERNAME, PASSWORD = "reader", "test-password"
_TIME = {"type": "long", "logicalType": "timestamp-micros"}
_AMOUNT = {"type": "bytes", "logicalType": "decimal", "precision": 36, "scale": 2}


def record(name: str, **fields: Any) -> dict[str, Any]:
    """An Avro record, in which a union with null may be left out."""
    listed = [
        {"name": field, "type": kind} | ({"default": None} if isinstance(kind, list) else {})
        for field, kind in fields.items()
    ]
    return {"type": "record", "name": name, "namespace": "fraud", "fields": listed}


def payment_schema(**more: Any) -> dict[str, Any]:
    optional = {name: ["null", "string"] for name in ("card_network", "merchant_id", "mcc", "ip")}
    required = {"card_id": "string", "amount": _AMOUNT, "currency": "string", "country": "string"}
    return record("Payment", **{**required, **optional, **more})


def event_schema(**more: Any) -> dict[str, Any]:
    """The event, which refers to the payment's schema by name."""
    rule = record("Rule", rule_id="string", rule_version="int", priority=["null", "int"])
    outcome = {"type": "enum", "name": "Outcome", "symbols": ["APPROVE", "DECLINE"]}
    fields = {
        "transaction_id": "string",
        "occurred_at": _TIME,
        "transaction": "fraud.Payment",
        "decision": ["null", outcome],
        "decision_reason": ["null", "string"],
        "matched_rules": {"type": "array", "items": rule},
    }
    return record("Decision", **{**fields, **more})


class SchemaRegistry:
    """Keeps schemas in memory. While `failing_with` is set, every request gets that status."""

    def __init__(self) -> None:
        self.url = ""
        self.failing_with: int | None = None
        self.requests: Counter[str] = Counter()
        self._schemas: list[dict[str, Any]] = []

    @classmethod
    @asynccontextmanager
    async def started(cls) -> AsyncIterator[Self]:
        registry = cls()
        app = web.Application()
        app.router.add_route("*", "/{path:.*}", registry._answer)
        runner = web.AppRunner(app, access_log=None)
        await runner.setup()
        try:
            await web.TCPSite(runner, "127.0.0.1", 0).start()
            registry.url = f"http://127.0.0.1:{runner.addresses[0][1]}"
            yield registry
        finally:
            await runner.cleanup()

    @property
    def settings(self) -> dict[str, str]:
        return {"url": self.url, "username": USERNAME, "password": PASSWORD}

    def add(self, schema: object, **more: Any) -> bytes:
        """Register a schema, and return the five bytes that its values start with."""
        self._schemas.append({"schema": json.dumps(schema), **more})
        return b"\0" + len(self._schemas).to_bytes(4)

    def client(self) -> SchemaRegistryClient:
        """confluent-kafka's client. It blocks, so use it in a thread."""
        login = {"basic.auth.user.info": f"{USERNAME}:{PASSWORD}"}
        return SchemaRegistryClient({"url": self.url, **login})

    def as_avro(
        self, events: list[dict[str, Any]], schema: object = None, payment: object = None
    ) -> list[bytes]:
        """Write events with confluent-kafka's serializer. This blocks too."""
        self.add(payment or payment_schema())
        reference = SchemaReference("fraud.Payment", "a/payment", len(self._schemas))
        with self.client() as client:
            text = json.dumps(schema or event_schema())
            serialize = AvroSerializer(client, Schema(text, "AVRO", [reference]))
            context = SerializationContext("decisions", MessageField.VALUE)
            return [serialize(event, context) for event in events]

    async def _answer(self, request: web.Request) -> web.Response:
        self.requests[request.path] += 1
        login = base64.b64encode(f"{USERNAME}:{PASSWORD}".encode()).decode()
        if request.headers.get("Authorization") != f"Basic {login}":
            return web.json_response({"error_code": 40101, "message": "No"}, status=401)
        if self.failing_with:
            return web.Response(status=self.failing_with, text="<html>Away</html>")
        if request.method == "POST":
            self._schemas.append(await request.json())
            return web.json_response({"id": len(self._schemas), **self._schemas[-1]})
        # A schema's id also serves as its version in every subject.
        last_word = request.path.rpartition("/")[2]
        number = int(last_word) if last_word.isdigit() else 0
        if not 1 <= number <= len(self._schemas):
            return web.json_response({"error_code": 40403, "message": "Not found"}, status=404)
        found = {"id": number, "version": number, "subject": "a/payment"}
        return web.json_response({**found, **self._schemas[number - 1]})
