"""Starts, kills and restarts the brokers of a KRaft cluster."""

import subprocess
import time
from collections.abc import Iterator, Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from pathlib import Path
from typing import NamedTuple, Self

from confluent_kafka import KafkaException
from confluent_kafka.admin import AdminClient

from crossdock.embedded.process import free_ports
from domain.errors import SetupError
from harness.apache_kafka.jars import java_command

# This is the shortest session that Apache Kafka allows by default.
SESSION_TIMEOUT_MS = 6000

_CLUSTER_ID = "crossdock-test-cluster"
_START_SECONDS = 120


class Listener(NamedTuple):
    """A port on which each broker takes connections."""

    name: str
    protocol: str = "PLAINTEXT"
    # The `host:port` that clients are told to use instead, such as a relay's. For one broker only.
    advertised: str | None = None


class KafkaCluster:
    """Brokers numbered from 1, each also a controller. They run while the `with` block lasts.

    Each has a plaintext listener named CLIENT, and any others in `listeners`. `properties` are
    added to every broker's configuration.
    """

    def __init__(
        self,
        folder: Path,
        brokers: int = 1,
        listeners: Sequence[Listener] = (),
        properties: Mapping[str, object] | None = None,
    ) -> None:
        self._folder = folder.absolute()
        self.nodes = range(1, brokers + 1)
        standard = [Listener("CLIENT"), Listener("INTERNAL"), Listener("CONTROLLER")]
        self._listeners = {each.name: each for each in (*standard, *listeners)}
        self._properties = properties or {}
        places = [(node, name) for node in self.nodes for name in self._listeners]
        self._ports = dict(zip(places, free_ports(len(places)), strict=True))
        self._processes: dict[int, subprocess.Popen[bytes]] = {}

    def __enter__(self) -> Self:
        self._folder.mkdir(parents=True, exist_ok=True)
        with ThreadPoolExecutor() as pool:
            list(pool.map(self._format_storage, self.nodes))
        try:
            self.start(*self.nodes)
        except BaseException:
            self.__exit__()
            raise
        return self

    def __exit__(self, *_: object) -> None:
        for node in list(self._processes):
            self.kill(node)

    def address(self, listener: str = "CLIENT") -> str:
        """Every broker's `host:port`, joined by commas."""
        return ",".join(self._address(node, listener) for node in self.nodes)

    def kill(self, node: int) -> None:
        """End the broker with SIGKILL, so that it hands nothing over."""
        process = self._processes.pop(node)
        process.kill()
        process.wait()

    def start(self, *nodes: int) -> None:
        """Start these brokers on the data that they have, and return once the cluster has them."""
        for node in nodes:
            with self._file(node, "log").open("ab") as log:
                self._processes[node] = subprocess.Popen(
                    java_command("kafka.Kafka", str(self._file(node, "properties"))),
                    stdin=subprocess.DEVNULL,
                    stdout=log,
                    stderr=log,
                    cwd=self._folder,
                )
        for node in nodes:
            self._wait_until_serving(node)

    def _wait_until_serving(self, node: int) -> None:
        # A broker's ports accept connections well before it answers on them.
        options = {"reconnect.backoff.max.ms": 200, "log_level": 0, "enable.metrics.push": False}
        admin = AdminClient({"bootstrap.servers": self._address(node, "INTERNAL"), **options})
        deadline = time.monotonic() + _START_SECONDS
        while self._processes[node].poll() is None and time.monotonic() < deadline:
            try:
                if set(self._processes) <= set(admin.list_topics(timeout=1).brokers):
                    return
            except KafkaException:
                pass
            time.sleep(0.1)
        log = self._file(node, "log").read_text(errors="replace")
        raise SetupError(f"Apache Kafka did not start. Its log ends:\n{log[-3000:]}")

    def _format_storage(self, node: int) -> None:
        file = self._file(node, "properties")
        file.write_text("".join(f"{k}={v}\n" for k, v in self._configuration(node).items()))
        arguments = ("format", "--cluster-id", _CLUSTER_ID, "--config", str(file))
        command = java_command("kafka.tools.StorageTool", *arguments)
        done = subprocess.run(command, capture_output=True, text=True, check=False)
        if done.returncode:
            raise SetupError(f"Apache Kafka's storage was not formatted:\n{done.stderr[-3000:]}")

    def _configuration(self, node: int) -> dict[str, object]:
        listeners = self._listeners.values()
        replicas = len(self.nodes)
        return {
            "node.id": node,
            "process.roles": "broker,controller",
            "log.dirs": self._file(node, "data"),
            "listeners": ",".join(
                f"{each.name}://{self._address(node, each.name)}" for each in listeners
            ),
            "advertised.listeners": ",".join(
                f"{each.name}://{each.advertised or self._address(node, each.name)}"
                for each in listeners
            ),
            "listener.security.protocol.map": ",".join(
                f"{each.name}:{each.protocol}" for each in listeners
            ),
            "inter.broker.listener.name": "INTERNAL",
            "controller.listener.names": "CONTROLLER",
            "controller.quorum.voters": ",".join(
                f"{each}@{self._address(each, 'CONTROLLER')}" for each in self.nodes
            ),
            "auto.create.topics.enable": "false",
            "default.replication.factor": replicas,
            "min.insync.replicas": min(2, replicas),
            "offsets.topic.replication.factor": replicas,
            "offsets.topic.num.partitions": 1,
            "transaction.state.log.replication.factor": replicas,
            "transaction.state.log.min.isr": min(2, replicas),
            "transaction.state.log.num.partitions": 1,
            "group.initial.rebalance.delay.ms": 0,
            # Retention and compaction run often, so that a test can wait for them.
            "log.initial.task.delay.ms": 0,
            "log.retention.check.interval.ms": 500,
            "log.cleaner.backoff.ms": 200,
            "log.cleaner.dedupe.buffer.size": 4_000_000,
            "log.index.size.max.bytes": 100_000,
            "num.network.threads": 1,
            "num.io.threads": 2,
            **self._properties,
        }

    def _address(self, node: int, listener: str) -> str:
        return f"127.0.0.1:{self._ports[node, listener]}"

    def _file(self, node: int, suffix: str) -> Path:
        return self._folder / f"broker-{node}.{suffix}"


@contextmanager
def apache_kafka(folder: Path, advertised: str | None = None) -> Iterator[str]:
    """Yield the `host:port` of one plaintext broker. It creates no topic unless it is asked to."""
    with KafkaCluster(folder, listeners=[Listener("CLIENT", advertised=advertised)]) as cluster:
        yield cluster.address()
