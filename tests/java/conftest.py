"""Builds the Java client into a Quarkus service, which the tests then call as its users would."""

import os
import subprocess
from contextlib import contextmanager
from pathlib import Path

import httpx
import pytest

from crossdock.embedded.process import free_ports, running_server
from tests.support.manual import examples

HERE = Path(__file__).parent
BUILT = HERE / "service/target"


class Service:
    """A running Quarkus service, which looks for its gateway on `gateway_port`."""

    def __init__(self, port, gateway_port, log):
        self.url, self.gateway_port, self.log = f"http://127.0.0.1:{port}", gateway_port, log

    async def get(self, path, headers=None, **parameters):
        async with httpx.AsyncClient(base_url=self.url, trust_env=False, timeout=60) as client:
            return await client.get(path, params=parameters, headers=headers)

    async def decide(self, policy, account=123456, id="order-17", **more):
        """What the policy returned or threw, without the fields that are null."""
        response = await self.get(f"/{policy}", account=account, id=id, **more)
        if response.status_code == 204:
            return None
        return {name: value for name, value in response.json().items() if value is not None}


@pytest.fixture(scope="session")
def jar():
    (example,) = examples("docs/clients.md", "java")
    (BUILT / "manual").mkdir(parents=True, exist_ok=True)
    (BUILT / "manual/Rewards.java").write_text(example)
    done = subprocess.run(["mvn", "-B", "-q", "package"], cwd=HERE, capture_output=True, text=True)
    assert done.returncode == 0, done.stdout + done.stderr
    return BUILT / "quarkus-app/quarkus-run.jar"


@contextmanager
def started(jar, folder, more_properties="", **environment):
    """The service runs with the manual's properties, and only the gateway's port is changed."""
    port, gateway_port = free_ports(2)
    (properties,) = examples("docs/clients.md", "properties")
    settings = folder / "application.properties"
    settings.write_text(properties.replace(":8000", f":{gateway_port}") + more_properties)
    options = [f"-Dquarkus.http.port={port}", f"-Dquarkus.config.locations={settings}"]
    command = ["java", "-XX:TieredStopAtLevel=1", *options, "-jar", str(jar)]
    with running_server(command, port, folder / "log", {**os.environ, **environment}):
        yield Service(port, gateway_port, folder / "log")


@pytest.fixture(scope="session")
def service(jar, tmp_path_factory):
    with started(jar, tmp_path_factory.mktemp("service")) as service:
        yield service


@pytest.fixture(scope="session")
def service_with_a_key(jar, tmp_path_factory):
    folder, tenant = tmp_path_factory.mktemp("service"), "crossdock.tenant=acme\n"
    with started(jar, folder, tenant, CROSSDOCK_API_KEY="secret", LONGS_AS_TEXT="1") as service:
        yield service
