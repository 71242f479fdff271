import uuid
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager
from typing import Any, Self
from urllib.parse import urlsplit

from adapters.exports.s3 import open_s3
from domain.exports.settings import S3Settings
from harness.s3_relay import S3Relay


class Bucket:
    """A new S3 bucket. The product reaches it through `relay`, and this class directly."""

    def __init__(self, client: Any, name: str, relay: S3Relay, s3: dict[str, Any]) -> None:
        self.client, self.name, self.relay, self._s3 = client, name, relay, s3

    @classmethod
    @asynccontextmanager
    async def created(cls, s3: dict[str, Any]) -> AsyncIterator[Self]:
        name = f"test-{uuid.uuid4().hex}"
        port = urlsplit(s3["endpointUrl"]).port
        async with open_s3(S3Settings(**s3)) as client, S3Relay.to_port(port) as relay:
            await client.create_bucket(Bucket=name)
            try:
                yield cls(client, name, relay, s3)
            finally:
                await client.delete_bucket(Bucket=name)  # The server has room for only a few.

    def settings(self, **export: Any) -> dict[str, Any]:
        s3 = {**self._s3, "endpointUrl": f"http://127.0.0.1:{self.relay.port}"}
        return {"destination": f"s3://{self.name}/exports", "s3": s3, **export}

    def object(self, path: str) -> dict[str, str]:
        return {"Bucket": self.name, "Key": path.removeprefix(f"s3://{self.name}/")}

    async def read(self, path: str) -> bytes:
        return await (await self.client.get_object(**self.object(path)))["Body"].read()

    async def listing(self) -> dict[str, str]:
        listed = await self.client.list_objects_v2(Bucket=self.name)
        return {each["Key"]: each["ETag"] for each in listed.get("Contents", [])}

    async def open_uploads(self) -> list[dict[str, Any]]:
        return (await self.client.list_multipart_uploads(Bucket=self.name)).get("Uploads", [])
