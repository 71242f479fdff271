"""Installs past releases from their commits, for the upgrade tests and the benchmarks."""

import fcntl
import io
import os
import shutil
import subprocess
import sys
import tarfile
from pathlib import Path

from harness.versions import ROOT, InstalledRelease

RELEASES_FOLDER = ROOT / "build/releases"


class ReleaseUnavailable(Exception):
    """A release could not be installed. The message says why."""


def listed_releases() -> list[str]:
    """The commits in releases.txt, oldest first."""
    lines = (ROOT / "releases.txt").read_text().splitlines()
    return [commit for line in lines if (commit := line.partition("#")[0].strip())]


def install_release(commit: str) -> InstalledRelease:
    """Install the gateway and the client of `commit`, unless an earlier run has done so."""
    release = InstalledRelease(commit, (RELEASES_FOLDER / commit).resolve())
    # The marker is written last, so an install that was interrupted starts again. It holds the
    # path and the Python version because a virtual environment survives a change in neither.
    marker, expected = release.folder / "installed", f"{release.folder}\n{sys.version}\n"
    RELEASES_FOLDER.mkdir(parents=True, exist_ok=True)
    with (RELEASES_FOLDER / "install.lock").open("w") as lock:
        fcntl.flock(lock, fcntl.LOCK_EX)
        if not marker.exists() or marker.read_text() != expected:
            _install(release)
            marker.write_text(expected)
    return release


def _install(release: InstalledRelease) -> None:
    archive = archive_of(release.commit)
    shutil.rmtree(release.folder, ignore_errors=True)
    with tarfile.open(fileobj=io.BytesIO(archive)) as files:
        files.extractall(release.source, filter="data")
    _run(sys.executable, "-m", "venv", release.folder / "venv")
    _run(
        *release.python,
        *("-m", "pip", "install", "--no-compile", "--disable-pip-version-check"),
        *("--constraint", release.source / "constraints.txt"),
        f"{release.source}[celery]",
        release.source / "clients/python",
    )


def archive_of(commit: str, checkout: Path = ROOT) -> bytes:
    """The commit's files as a tar archive. A clone that lacks the commit fetches it first."""
    archive = _git(checkout, "archive", commit)
    complaints = [archive.stderr]
    for fetch in (("fetch", "--unshallow"), ("fetch", "origin", commit)):
        if archive.returncode:
            words = " ".join(fetch)
            print(f"This clone lacks the release {commit}. Trying `git {words}`.", file=sys.stderr)
            complaints.append(_git(checkout, *fetch).stderr)
            archive = _git(checkout, "archive", commit)
    if archive.returncode:
        raise ReleaseUnavailable(
            f"{checkout} lacks the release {commit}, and fetching it failed. Use a full Git clone "
            "(`git fetch --unshallow` completes a shallow one), and check the commit in "
            f"releases.txt. Git said:\n{b''.join(complaints).decode(errors='replace')}"
        )
    return archive.stdout


def _git(checkout: Path, *arguments: str) -> subprocess.CompletedProcess[bytes]:
    # A remote that wants a password must fail, because nobody is there to type one.
    environment = {**os.environ, "GIT_TERMINAL_PROMPT": "0"}
    return subprocess.run(["git", "-C", checkout, *arguments], capture_output=True, env=environment)


def _run(*command: str | Path) -> None:
    done = subprocess.run(command, capture_output=True, text=True)
    if done.returncode:
        words = " ".join(map(str, command))
        raise ReleaseUnavailable(f"`{words}` failed:\n{done.stdout}{done.stderr}")


if __name__ == "__main__":
    # `make test-upgrade` runs this first, because pytest would hide a fetch or a slow install.
    try:
        for listed in listed_releases():
            print(f"Installing {listed[:7]} into {RELEASES_FOLDER}, unless it is there", flush=True)
            install_release(listed)
    except ReleaseUnavailable as error:
        sys.exit(str(error))
