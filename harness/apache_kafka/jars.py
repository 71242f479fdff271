"""Gathers the jars that pom.xml names, and makes the command that runs a class from them."""

import fcntl
import hashlib
import shutil
import subprocess
from pathlib import Path

from domain.errors import SetupError

_POM = Path(__file__).with_name("pom.xml")
_BUILD = Path(__file__).parents[2] / "build" / "apache-kafka"
# These brokers live for minutes, so a quick start and a small heap matter more than top speed.
_JVM_OPTIONS = (
    "-Xmx384m",
    "-XX:+UseSerialGC",
    "-XX:TieredStopAtLevel=1",
    "-XX:-UsePerfData",
    "-Djava.net.preferIPv4Stack=true",
    "-Dorg.slf4j.simpleLogger.defaultLogLevel=warn",
)


def java_command(main_class: str, *arguments: str) -> list[str]:
    return [_program("java"), *_JVM_OPTIONS, "-cp", f"{_jars_folder()}/*", main_class, *arguments]


def _jars_folder() -> Path:
    """The folder is named after the contents of pom.xml, so a new release is gathered afresh."""
    folder = _BUILD / hashlib.sha256(_POM.read_bytes()).hexdigest()[:12]
    _BUILD.mkdir(parents=True, exist_ok=True)
    # Several test processes may ask at once, and only one of them should run Maven.
    with (_BUILD / "lock").open("w") as lock:
        fcntl.flock(lock, fcntl.LOCK_EX)
        if not folder.exists():
            unfinished = folder.with_suffix(".unfinished")
            goal = ("dependency:copy-dependencies", f"-DoutputDirectory={unfinished}")
            subprocess.run([_program("mvn"), "-B", "-q", "-f", _POM, *goal], check=True)
            unfinished.rename(folder)
    return folder


def _program(name: str) -> str:
    if path := shutil.which(name):
        return path
    raise SetupError(f"{name} is not installed. Apache Kafka needs Java 17 or later, and Maven.")
