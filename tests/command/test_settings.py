import pytest

from crossdock.settings import load_settings
from crossdock.settings.environment import all_settings
from domain.errors import SetupError
from tools import commands_page, settings_page

CDS = 'providers: {CDS: {url: "https://user:secret@cds.example/{accountId}"'
KEY = f"{{name: k, sha256: {'a' * 64}, tenants: acme"
JWT = "auth: {jwt: {issuer: i, audience: a, jwksUrl: "


@pytest.fixture
def load(tmp_path):
    def load(text, **environment):
        (tmp_path / "settings.yaml").write_text(text)
        return load_settings(tmp_path / "settings.yaml", environment)

    return load


@pytest.mark.parametrize(
    "name", ["CROSSDOCK_PROVIDERS_CDS_TIMEOUT_MS", "CROSSDOCK_PROVIDERS__CDS__TIMEOUTMS"]
)
def test_the_environment_overrides_one_key_and_leaves_the_rest(load, name):
    cds = load(CDS + ", timeoutMs: 5, budgetMs: 6}}", **{name: "7"}).providers.cds
    assert (cds.timeout_ms, cds.budget_ms) == (7, 6)


def test_the_environment_can_give_a_whole_section_or_unset_a_key(load):
    settings = load(
        "database: {url: 'postgres://h/d'}",
        CROSSDOCK_PROVIDERS_CRO='{"url": "http://cro.example/{accountId}"}',
        CROSSDOCK_PROVIDERS_CRO_QUOTA_LIMIT="3",
        CROSSDOCK_DATABASE_URL="",
        CROSSDOCK_SERVICE_HOST="set by Kubernetes",
    )
    assert (settings.providers.cro.quota.limit, settings.database.url) == (3, None)


def test_no_two_settings_share_a_variable():
    names = ["".join(setting.keys).upper() for setting in all_settings()]
    assert len(set(names)) == len(names)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("databse: {}", "databse is not a setting"),
        (CDS + ", retry: {maxAtempts: 1}}}", "providers.CDS.retry.maxAtempts is not a setting"),
        (CDS + ", timeoutMs: 0}}", "providers.CDS.timeoutMs: Input should be greater"),
        (CDS + ", headers: {a b: secret}}}", "providers.CDS.headers: 'a b' is not a header"),
        ("providers: {CDS: {url: secret}}", "providers.CDS.url: must be an http"),
        ("providers: {CDS: {url: 'http://h/{secret}'}}", "may hold only the placeholders"),
        ("providers: {CDS: {url: 'http://{accountId}/'}}", "only in its path and query"),
        ("providers: {CRO: {url: 'http://h/{experimentId}'}}", "CRO.url must not hold"),
        ("database: {url: 'mysql://secret'}", "database.url: must look like postgresql://"),
        (f"auth: {{apiKeys: [{KEY}, scopes: [fetchh]}}]}}", "scopes: must be '.' or some of"),
        (f"auth: {{trustUpstream: true, apiKeys: [{KEY}, scopes: fetch}}]}}", "cannot be combined"),
        (JWT + "'http://secret.example/keys'}}", "auth.jwt.jwksUrl: must be an https://"),
        ("export: {source: {url: 'postgres://u:secret@h/d'}}", "url needs a query"),
        ("export: {destination: 'gs://secret'}", "export.destination: must be s3://"),
        ("a: [secret", "not valid YAML at line 1"),
        ("- secret", "must hold keys and values"),
    ],
)
def test_a_mistake_is_one_line_that_names_the_key_and_no_secret(load, text, message):
    with pytest.raises(SetupError, match=message) as raised:
        load(text)
    assert "secret" not in str(raised.value)
    assert "\n" not in str(raised.value)


def test_a_misspelt_variable_is_refused(load):
    with pytest.raises(SetupError, match="CROSSDOCK_DATABSE_URL"):
        load("", CROSSDOCK_DATABSE_URL="x")


def test_secrets_do_not_print(load):
    settings = load(CDS + ", headers: {a: hush}}}\ndatabase: {url: 'postgres://u:hush@h/d'}")
    assert "hush" not in f"{settings!r} {settings.model_dump_json()}"


def test_the_manual_lists_every_setting():
    assert settings_page.PAGE.read_text() == settings_page.page(), "run `make generate`"


def test_the_four_short_names_work_in_the_environment_and_the_file(load):
    decisions = load(
        "ENABLE_HTTP_INGESTION: false\nENABLE_RAW_PAYLOAD: false",
        ENABLE_RAW_PAYLOAD="true",
        RAW_PAYLOAD_ALLOWLIST="amount,mcc",
        CARD_IDENTIFIER_MODE="TOKEN_PLUS_LAST4",
    ).decisions
    assert (decisions.enable_http_ingestion, decisions.enable_raw_payload) == (False, True)
    assert decisions.raw_payload_allowlist == ["amount", "mcc"]
    assert decisions.card_identifier_mode == "TOKEN_PLUS_LAST4"


def test_card_id_cannot_be_exempted(load):
    with pytest.raises(SetupError, match="card_id cannot be exempted"):
        load("decisions: {panExemptFields: [transaction.card_id]}")


def test_the_commands_page_is_current():
    assert commands_page.PAGE.read_text() == commands_page.page(), "run `make generate`"
