"""Mistakes in a source's settings stop the start, and variables reach new sources."""

import pickle

import pytest

from crossdock.settings import load_settings
from domain.errors import SetupError

FIELDS = "fields: {a: Int}"
NEW = f"url: 'http://h/{{accountId}}', {FIELDS}"
OAUTH2 = "oauth2: {tokenUrl: 'http://h', clientId: a, clientSecret: hush}"


@pytest.fixture
def load(tmp_path):
    def load(providers, **environment):
        (tmp_path / "settings.yaml").write_text(f"providers: {{{providers}}}")
        return load_settings(tmp_path / "settings.yaml", environment)

    return load


@pytest.mark.parametrize(
    ("providers", "message"),
    [
        ("A: {url: 'http://h'}", "A is a new source, so it needs `fields`"),
        (f"cds: {{{NEW}}}", "cds is not a setting. A source's name is"),
        (f"CDS: {{{NEW}}}", "CDS.fields is fixed"),
        (f"A_B: {{{NEW}}}, AB: {{{NEW}}}", "AB and A_B differ only"),
        ("A: {fields: {a: Int}}", "providers.A: needs a url"),
        (f"A: {{{NEW}, timeout: 1}}", "providers.A.timeout is not a setting"),
        ("A: {url: 'http://h', fields: {a: {b: Integer}}}", "A.fields: a.b must be one of String"),
        ("A: {url: 'http://h', fields: {a-b: Int}}", "'a-b' is not a name that GraphQL can hold"),
        ("A: {url: 'http://h', fields: {on: Int}}", "Put the name in quotes"),
        ("A: {url: 'http://h', fields: {a: &x [*x]}}", "nested over 32 deep"),
        (f"A: {{{NEW}, select: 'a.['}}", "A.select: is not valid JMESPath"),
        (f"A: {{{NEW}, failWhen: 'size(a)'}}", r"A.failWhen: calls size\(\)"),
        (f"A: {{{NEW}, select: 'length(a, b)'}}", "2 arguments, and it takes 1"),
        (f"A: {{{NEW}, body: {{key: hush}}}}", "body needs `method: POST`"),
        (f"A: {{{NEW}, failWhen: 'ok == false'}}", "For the value, write `false`"),
        (f"A: {{{NEW}, failWhen: 'status == \"bad\"'}}", "For text, write 'bad'"),
        (f"A: {{{NEW}, select: '[?id == `{{accountId}}`]'}}", "work only in the request"),
        (f"A: {{{NEW}, method: POST, body: {{a: {{accountId}}}}}}", "without quotes"),
        (f"A: {{{NEW}, method: POST, body: ['{{account_id}}']}}", "is not a placeholder"),
        (f"A: {{{NEW}, method: POST, body: key=hush}}", "A.body: must be a mapping or a list"),
        (f"A: {{{NEW}, headers: {{a: 12}}}}", "Put it in quotes"),
        (f"A: {{{NEW}, method: PUT}}", "A.method: Input should be 'GET' or 'POST'"),
        (f"A: {{{NEW}, headers: {{Host: '{{tenantId}}'}}}}", "'Host' must not hold a placeholder"),
        (f"A: {{{NEW}, headers: {{a: 'hush {{parameters.x-y}}'}}}}", "a parameter's name"),
        (f"A: {{{NEW}, headers: {{a: '{{CDS.programme}}'}}}}", "CDS is not configured"),
        (f"A: {{{NEW}}}, B: {{url: 'http://h/{{A.b}}', {FIELDS}}}", "A has no field b"),
        (
            f"A: {{url: 'http://h/{{B.a}}', {FIELDS}}}, B: {{url: 'http://h/{{A.a}}', {FIELDS}}}",
            "cycle: A needs B needs A",
        ),
        ("A: {url: 'http://h:{parameters.p}/', fields: {a: Int}}", "only in its path and query"),
        (f"A: {{{NEW}, auth: {{{OAUTH2}, tokenFile: t}}}}", "exactly one of"),
        (f"A: {{{NEW}, auth: {{{OAUTH2}}}, headers: {{authorization: hush}}}}", "Keep one"),
        (f"A: {{{NEW}, tls: {{verify: false}}}}", "providers.A.tls.verify is not a setting"),
        (f"A: {{{NEW}, proxy: 'socks5://u:hush@h'}}", "A.proxy: must be an http"),
        ("A: {class: acme, fields: {a: Int}}", "must look like acme.risk:RiskProvider"),
        (f"A: {{{NEW}, class: 'a:B'}}", "url does not apply to a class"),
    ],
)
def test_a_mistake_is_named_without_any_secret(load, providers, message):
    with pytest.raises(SetupError, match=message) as raised:
        load(providers)
    assert "hush" not in str(raised.value)


def test_variables_override_and_define_new_sources(load):
    settings = load(
        f"CREDIT_CHECK: {{{NEW}, auth: {{{OAUTH2}}}}}, GONE: {{{NEW}}}",
        CROSSDOCK_PROVIDERS_CREDIT_CHECK_TIMEOUT_MS="7",
        CROSSDOCK_PROVIDERS__CREDIT_CHECK__AUTH__OAUTH2__CLIENT_SECRET="new",
        CROSSDOCK_PROVIDERS_GONE="",
        CROSSDOCK_PROVIDERS_RISK_SCORE_URL="http://h/{accountId}",
        CROSSDOCK_PROVIDERS_RISK_SCORE_FIELDS='{"score": "Float"}',
        CROSSDOCK_PROVIDERS_WHOLE='{"url": "http://h", "fields": {"a": "Int"}}',
    )
    sources = settings.providers.configured
    assert sorted(sources) == ["CREDIT_CHECK", "RISK_SCORE", "WHOLE"]
    assert sources["CREDIT_CHECK"].timeout_ms == 7
    assert sources["CREDIT_CHECK"].auth.oauth2.client_secret.get_secret_value() == "new"
    with pytest.raises(SetupError, match="names no setting"):
        load("", CROSSDOCK_PROVIDERS_UNKNOWN_TIMEOUT_MS="7")


def test_a_variable_sets_one_header_and_leaves_the_others(load):
    settings = load(
        f"A: {{{NEW}, headers: {{api_key: old, Accept: kept}}}}",
        CROSSDOCK_PROVIDERS_A_HEADERS_API_KEY="{new}",
        CROSSDOCK_PROVIDERS__A__HEADERS__X_OTHER="added",
    )
    headers = settings.providers.configured["A"].header_texts
    assert headers == {"api_key": "{new}", "Accept": "kept", "X-OTHER": "added"}


def test_settings_reach_workers_whole_and_print_no_secret(load, tmp_path):
    settings = load(
        f"A: {{{NEW}, method: post, body: {{key: hush}}, proxy: 'http://u:hush@h', "
        f"auth: {{{OAUTH2}}}, tls: {{caFile: ca.pem}}}}"
    )
    assert "hush" not in f"{settings!r} {settings.model_dump_json()}"
    copy = pickle.loads(pickle.dumps(settings)).providers.configured["A"]
    assert (copy.body, copy.tls.ca_file) == ({"key": "hush"}, tmp_path / "ca.pem")
