import gc
import json
import os
import shutil
import tempfile
from contextlib import AsyncExitStack
from pathlib import Path

import pytest
import uvloop
from hypothesis import HealthCheck, settings

from crossdock.embedded.kafka import SESSION_TIMEOUT_MS, local_kafka
from crossdock.embedded.process import free_ports
from crossdock.embedded.s3 import local_s3
from crossdock.logs import send_logs_to
from harness import apache_kafka
from harness.bucket import Bucket
from harness.kafka import Topic
from harness.provider import FakeProvider
from tests.support.command import Commands
from tests.support.gateway import open_test_gateway
from tests.support.postgres import Cluster, Sql

settings.register_profile(
    "seeded", derandomize=True, deadline=None, database=None, suppress_health_check=[*HealthCheck]
)
settings.load_profile("seeded")
os.environ["AWS_EC2_METADATA_DISABLED"] = "true"

gc.set_threshold(50_000)  # as in the product
LOG_LINES = []
send_logs_to(LOG_LINES.append, "info")


def pytest_asyncio_loop_factories(config, item):
    return {"uvloop": uvloop.new_event_loop}  # the loop that the product runs on


@pytest.fixture(autouse=True)
def logs():
    """`logs(event)` gives this test's log lines from gateways in this process."""
    LOG_LINES.clear()

    def lines(event=None):
        return [line for line in map(json.loads, LOG_LINES) if event in (None, line["event"])]

    yield lines
    print(b"\n".join(LOG_LINES[-50:]).decode())  # pytest shows it if the test failed


@pytest.fixture
def folder():
    """Unlike `tmp_path`, it has no parent that PostgreSQL's user is barred from."""
    path = Path(tempfile.mkdtemp(prefix="crossdock-test-"))
    path.chmod(0o755)
    yield path
    shutil.rmtree(path)


@pytest.fixture(scope="session")
def cluster():
    with Cluster.started() as cluster:
        yield cluster


@pytest.fixture
async def database_url(cluster):
    """A migrated database of this test's own."""
    async with cluster.database() as url:
        yield url


@pytest.fixture
async def sql(database_url):
    return Sql(database_url)


@pytest.fixture
async def stack(database_url):
    async with AsyncExitStack() as stack:
        yield stack


@pytest.fixture
async def cds():
    async with FakeProvider() as provider:
        yield provider


@pytest.fixture
async def cro():
    async with FakeProvider() as provider:
        yield provider


@pytest.fixture
async def start(database_url, stack, tmp_path):
    """Start a gateway in this process, on a real socket. Keywords are settings, as in YAML."""

    async def start(roles=None, **tree):
        tree = {"database": {"url": database_url}, "dataDir": str(tmp_path), **tree}
        return await stack.enter_async_context(open_test_gateway(tree, roles))

    return start


@pytest.fixture
async def commands(folder):
    """Runs the `crossdock` command in processes of its own."""
    async with Commands(folder) as commands:
        yield commands


@pytest.fixture(scope="session")
def s3_server(tmp_path_factory):
    with local_s3(tmp_path_factory.mktemp("s3")) as settings:
        yield settings


@pytest.fixture
async def bucket(s3_server):
    """A bucket of this test's own, behind a relay that the test can cut."""
    async with Bucket.created(s3_server) as bucket:
        yield bucket


@pytest.fixture(scope="session")
def apache_broker(tmp_path_factory):
    """One Apache Kafka broker. Its RELAYED listener is for a relay on `relay_port`."""
    (port,) = free_ports(1)
    relayed = apache_kafka.Listener("RELAYED", advertised=f"127.0.0.1:{port}")
    with apache_kafka.KafkaCluster(tmp_path_factory.mktemp("kafka"), 1, [relayed]) as broker:
        broker.relay_port = port
        yield broker


@pytest.fixture(scope="session")
def kafka_server(tmp_path_factory, request):
    """Tansu, unless CROSSDOCK_TEST_KAFKA is `apache` or another broker's address."""
    if servers := os.environ.get("CROSSDOCK_TEST_KAFKA"):
        if servers == "apache":
            servers = request.getfixturevalue("apache_broker").address()
        yield {"bootstrapServers": servers, "sessionTimeoutMs": apache_kafka.SESSION_TIMEOUT_MS}
        return
    with local_kafka(tmp_path_factory.mktemp("kafka")) as address:
        yield {"bootstrapServers": address, "sessionTimeoutMs": SESSION_TIMEOUT_MS}


@pytest.fixture
async def topic(kafka_server):
    """A topic, a group and a DLQ of this test's own."""
    async with Topic.created(kafka_server) as topic:
        yield topic
