"""The servers that a URL's `host`, `hostaddr` and `port` name."""

from collections.abc import Mapping
from dataclasses import dataclass
from itertools import zip_longest
from pathlib import Path

from domain.formats.database_url.options import BadDatabaseUrl, listed

_DEFAULT_PORT = 5432
# libpq's default folder is chosen when it is compiled. These are the choices of the usual builds.
_SOCKET_FOLDERS = ("/run/postgresql", "/var/run/postgresql", "/tmp", "/private/tmp")


@dataclass(frozen=True, slots=True)
class Server:
    """One server to try. `address` is what is dialled, and `name` what the password file says."""

    name: str
    address: str
    port: int

    @property
    def is_unix_socket(self) -> bool:
        return self.address.startswith("/")

    def __str__(self) -> str:
        host = f"[{self.address}]" if ":" in self.address else self.address
        return f"{host}:{self.port}"


def list_servers(options: Mapping[str, str]) -> list[Server]:
    places = list(zip_longest(listed(options, "host"), listed(options, "hostaddr"))) or [("", "")]
    ports = [int(port or _DEFAULT_PORT) for port in listed(options, "port") or [""]]
    if len(ports) == 1:
        ports *= len(places)
    if len(ports) != len(places):
        raise BadDatabaseUrl("port must have one entry, or one for each host")
    return [
        Server(host or address or "localhost", address or host or _local_address(port), port)
        for (host, address), port in zip(places, ports, strict=True)
    ]


def _local_address(port: int) -> str:
    for folder in _SOCKET_FOLDERS:
        if Path(folder, f".s.PGSQL.{port}").is_socket():
            return folder
    return "localhost"
