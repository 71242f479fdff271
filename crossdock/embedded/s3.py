"""A real S3 server (SeaweedFS) on loopback, for the demo and the tests."""

import os
import shutil
import sysconfig
import time
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import httpx

from crossdock.embedded.process import free_ports, running_server
from domain.errors import SetupError

BUCKET = "crossdock"
ACCESS_KEY, SECRET_KEY = "local-test-key", "local-test-secret"
_COMPONENTS = ("s3", "master", "volume", "filer", "admin")
_BUCKET_SECONDS = 60


@contextmanager
def local_s3(folder: Path) -> Iterator[dict[str, Any]]:
    """Yield the `export.s3` settings that reach it."""
    weed = shutil.which("weed", path=sysconfig.get_path("scripts")) or shutil.which("weed")
    if weed is None:
        raise SetupError("The S3 server is not installed. Install the `demo` extra.")
    folder.mkdir(parents=True, exist_ok=True)
    names = [f"{name}.port{kind}" for name in _COMPONENTS for kind in ("", ".grpc")]
    ports = dict(zip(names, free_ports(len(names)), strict=True))
    command = [
        *(weed, "mini", f"-dir={folder}", f"-bucket={BUCKET}"),
        # By default it listens on every interface, and reports its use to its makers.
        *("-ip=127.0.0.1", "-ip.bind=127.0.0.1", "-master.telemetry=false"),
        *("-webdav=false", "-admin.ui=false", "-s3.port.iceberg=0", "-s3.port.lance=0"),
        "-s3.autoCreateBucket=false",
        *(f"-{name}={port}" for name, port in ports.items()),
    ]
    keys = {"AWS_ACCESS_KEY_ID": ACCESS_KEY, "AWS_SECRET_ACCESS_KEY": SECRET_KEY}
    log = folder / "server.log"
    # Its data is thrown away, so there is no point in waiting for its slow shutdown.
    with running_server(
        command, ports["s3.port"], log, environment={**os.environ, **keys}, stop_seconds=0
    ):
        _wait_for_bucket(ports["filer.port"])
        yield {
            "endpointUrl": f"http://127.0.0.1:{ports['s3.port']}",
            "region": "us-east-1",
            "accessKeyId": ACCESS_KEY,
            "secretAccessKey": SECRET_KEY,
        }


def _wait_for_bucket(filer_port: int) -> None:
    deadline = time.monotonic() + _BUCKET_SECONDS
    with httpx.Client(trust_env=False, verify=False) as client:
        while client.get(f"http://127.0.0.1:{filer_port}/buckets/{BUCKET}/").is_error:
            if time.monotonic() > deadline:
                raise SetupError("The S3 server did not create its bucket.")
            time.sleep(0.05)
