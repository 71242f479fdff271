"""A clone that lacks a release's commit fetches it, or says why it cannot."""

import io
import subprocess
import tarfile

import pytest

from harness.releases import ReleaseUnavailable, archive_of


def git(folder, *arguments):
    author = ("-c", "user.name=Test", "-c", "user.email=test@example.com")
    command = ["git", "-C", folder, *author, "-c", "commit.gpgSign=false", *arguments]
    return subprocess.check_output(command, text=True).strip()


@pytest.fixture
def origin(tmp_path):
    git(tmp_path, "init", "--quiet", "origin")
    origin = tmp_path / "origin"
    for text in ("released", "later"):
        (origin / "file").write_text(text)
        git(origin, "add", "file")
        git(origin, "commit", "--quiet", "--message", text)
    return origin


@pytest.fixture
def shallow_clone(origin, tmp_path):
    git(tmp_path, "clone", "--quiet", "--depth=1", origin.as_uri(), "clone")
    return tmp_path / "clone"


def test_a_shallow_clone_fetches_the_release(origin, shallow_clone, capsys):
    archive = archive_of(git(origin, "rev-parse", "HEAD~"), shallow_clone)
    with tarfile.open(fileobj=io.BytesIO(archive)) as files:
        assert files.extractfile("file").read() == b"released"
    assert "Trying `git fetch --unshallow`" in capsys.readouterr().err


def test_a_release_that_cannot_be_fetched_is_explained(origin, shallow_clone):
    git(shallow_clone, "remote", "remove", "origin")
    with pytest.raises(ReleaseUnavailable, match=r"lacks the release .* Use a full Git clone"):
        archive_of(git(origin, "rev-parse", "HEAD~"), shallow_clone)
