"""Relative paths in a settings file follow its folder, and what a release left is still found."""

import os

import pytest

from crossdock.settings import Settings, load_settings

TEXT = "export: {destination: out}\nkafka: {tls: {caFile: certs/ca.pem}}\n"


@pytest.fixture
def file(tmp_path, monkeypatch):
    for name in ("conf", "elsewhere"):
        (tmp_path / name).mkdir()
    monkeypatch.chdir(tmp_path / "elsewhere")
    (tmp_path / "conf/settings.yaml").write_text(TEXT)
    return tmp_path / "conf/settings.yaml"


def test_paths_follow_the_file(file, logs):
    settings = load_settings(file, {})
    assert settings.data_dir == file.parent / ".crossdock"
    assert settings.export.destination == str(file.parent / "out")
    assert settings.kafka.tls.ca_file == file.parent / "certs/ca.pem"
    assert logs() == []


def test_a_path_that_exists_only_in_the_working_folder_is_still_used(file, tmp_path, logs):
    (tmp_path / "elsewhere/.crossdock").mkdir()
    assert load_settings(file, {}).data_dir == tmp_path / "elsewhere/.crossdock"
    assert [line["setting"] for line in logs("settings.path_follows_working_folder")] == ["dataDir"]

    (file.parent / ".crossdock").mkdir()
    assert load_settings(file, {}).data_dir == file.parent / ".crossdock"
    (line,) = logs("settings.path_in_two_places")
    assert line["ignored"] == str(tmp_path / "elsewhere/.crossdock")


def test_a_file_on_a_read_only_mount_keeps_its_data_in_the_working_folder(
    file, tmp_path, monkeypatch
):
    # Root may write anywhere, so a folder's mode cannot stand in for the mount.
    monkeypatch.setattr(os, "access", lambda path, mode: path != file.parent)
    settings = load_settings(file, {})
    assert settings.data_dir == tmp_path / "elsewhere/.crossdock"
    assert settings.kafka.tls.ca_file == file.parent / "certs/ca.pem"


def test_the_environment_and_buckets_are_left_as_they_are(file):
    file.write_text("export: {destination: 's3://bucket/out'}")
    settings = load_settings(file, {"CROSSDOCK_DATA_DIR": "data"})
    assert (str(settings.data_dir), settings.export.destination) == ("data", "s3://bucket/out")


@pytest.mark.parametrize(
    ("tree", "warns"),
    [
        *[({"env": env}, True) for env in ("production", "PROD", "prod-eu", "eu_prd1")],
        *[({"env": env}, False) for env in ("prod", "dev", "non-prod", "preprod", "products")],
        ({"env": "production", "decisions": {"enableHttpIngestion": True}}, False),
    ],
)
def test_which_names_read_like_production(tree, warns):
    assert bool(Settings.model_validate(tree).http_ingestion_warning) is warns


async def test_the_start_warns_of_http_ingestion(commands, database_url):
    gateway = await commands.serve("--roles", "api", env="PROD", database={"url": database_url})
    await gateway.command.stop()
    (line,) = gateway.command.logs("decision.http_ingestion_on")
    assert "ENABLE_HTTP_INGESTION" in line["message"]
