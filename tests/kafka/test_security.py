"""TLS, SASL and ACLs, on a broker that denies whatever it has not been told to allow."""

import base64
import json
import time

import pytest
import trustme
from aiokafka.admin import NewTopic
from confluent_kafka.admin import (
    AclBinding,
    AclBindingFilter,
    ScramCredentialInfo,
    ScramMechanism,
    UserScramCredentialUpsertion,
)
from cryptography.hazmat.primitives import serialization

from adapters.decisions.broker import KafkaBroker
from domain.decisions.kafka_settings import KafkaSettings
from domain.errors import SetupError
from harness.apache_kafka import SESSION_TIMEOUT_MS, KafkaCluster, Listener
from harness.provider import reply
from tests.support.decisions import event
from tests.support.kafka import STATUS, admin_of, gauges, stored, until_gauges, until_stored
from tests.support.waiting import eventually

USER, PASSWORD = "crossdock", "right-password"
MODULES = "org.apache.kafka.common.security"
SCRAM_MODULE = f"{MODULES}.scram.ScramLoginModule required;"
LOGIN_MODULES = {
    "plain": f'{MODULES}.plain.PlainLoginModule required user_{USER}="{PASSWORD}";',
    "scram-sha-256": SCRAM_MODULE,
    "scram-sha-512": SCRAM_MODULE,
    # Kafka's own validator for tests checks a token's subject, lifetime and scope, unsigned.
    "oauthbearer": f"{MODULES}.oauthbearer.OAuthBearerLoginModule required "
    'unsecuredLoginStringClaim_sub="broker" unsecuredValidatorRequiredScope="events";',
}


def write_pem(path, certificate, password=None):
    """Write the key, in the PKCS #8 form that Java needs, and then the certificate."""
    key = serialization.load_pem_private_key(certificate.private_key_pem.bytes(), None)
    encryption = (
        serialization.BestAvailableEncryption(password.encode())
        if password
        else serialization.NoEncryption()
    )
    pem = key.private_bytes(
        serialization.Encoding.PEM, serialization.PrivateFormat.PKCS8, encryption
    )
    path.write_bytes(pem + certificate.cert_chain_pems[0].bytes())


@pytest.fixture(scope="module")
def certificates(tmp_path_factory):
    folder, authority = tmp_path_factory.mktemp("certificates"), trustme.CA()
    authority.cert_pem.write_to_path(folder / "ca.pem")
    write_pem(folder / "broker.pem", authority.issue_cert("127.0.0.1"))
    write_pem(folder / "client.pem", authority.issue_cert("a.test", common_name=USER), PASSWORD)
    return folder


@pytest.fixture(scope="module")
def broker(tmp_path_factory, certificates):
    properties = {
        "authorizer.class.name": "org.apache.kafka.metadata.authorizer.StandardAuthorizer",
        "super.users": "User:ANONYMOUS",  # That is the tests, on the plaintext listener.
        "ssl.keystore.type": "PEM",
        "ssl.keystore.location": certificates / "broker.pem",
        "ssl.truststore.type": "PEM",
        "ssl.truststore.location": certificates / "ca.pem",
        "ssl.principal.mapping.rules": "RULE:.*CN=([a-z]+).*/$1/,DEFAULT",
        "listener.name.mutual.ssl.client.auth": "required",
        "listener.name.sasl.sasl.enabled.mechanisms": ",".join(LOGIN_MODULES).upper(),
        **{f"listener.name.sasl.{name}.sasl.jaas.config": m for name, m in LOGIN_MODULES.items()},
    }
    listeners = [Listener("SASL", "SASL_SSL"), Listener("MUTUAL", "SSL")]
    with KafkaCluster(tmp_path_factory.mktemp("kafka"), 1, listeners, properties) as broker:
        admin = admin_of(broker.address())
        for mechanism in (ScramMechanism.SCRAM_SHA_256, ScramMechanism.SCRAM_SHA_512):
            info = ScramCredentialInfo(mechanism, 4096)
            user = UserScramCredentialUpsertion(USER, info, PASSWORD.encode())
            admin.alter_user_scram_credentials([user])[USER].result(60)
        yield broker


@pytest.fixture(scope="module")
def kafka_server(broker):
    return {"bootstrapServers": broker.address(), "sessionTimeoutMs": SESSION_TIMEOUT_MS}


class Acls:
    """Grants and revokes the rights that docs/kafka.md lists, for one test's topics and group."""

    def __init__(self, topic):
        self._admin = admin_of(topic.kafka["bootstrapServers"])
        self._rights = {
            "read topic": ("TOPIC", topic.name, "READ"),
            "describe topic": ("TOPIC", topic.name, "DESCRIBE"),
            "read group": ("GROUP", topic.broker.group, "READ"),
            "describe group": ("GROUP", topic.broker.group, "DESCRIBE"),
            **{
                f"{operation.lower()} dlq": ("TOPIC", topic.broker.dlq_topic, operation)
                for operation in ("WRITE", "CREATE", "READ", "DESCRIBE")
            },
        }

    def grant(self, *rights):
        self._apply(self._admin.create_acls, AclBinding, rights)

    def revoke(self, *rights):
        self._apply(self._admin.delete_acls, AclBindingFilter, rights)

    def _apply(self, call, binding, rights):
        bindings = [
            binding(kind, name, "LITERAL", f"User:{USER}", "*", operation, "ALLOW")
            for kind, name, operation in map(self._rights.get, rights)
        ]
        for future in call(bindings).values():
            future.result(60)


CONSUMER_RIGHTS = ("read topic", "read group", "write dlq", "create dlq")


@pytest.fixture
def acls(topic):
    return Acls(topic)


@pytest.fixture
def login(broker, certificates):
    """`login(...)` gives the `kafka` settings for SASL over TLS."""

    def login(mechanism="SCRAM-SHA-512", password=PASSWORD, issuer=None):
        sasl = {"username": USER, "password": password}
        if issuer:
            sasl = {"oauth2": {"tokenUrl": issuer.url, "clientId": USER, "clientSecret": password}}
        return {
            "bootstrapServers": broker.address("SASL"),
            "tls": {"caFile": str(certificates / "ca.pem")},
            "sasl": {"mechanism": mechanism, **sasl},
        }

    return login


def token(scope="events"):
    claims = {"sub": USER, "scope": scope, "iat": time.time() - 60, "exp": time.time() + 3600}
    parts = (json.dumps(part).encode() for part in ({"alg": "none"}, claims))
    text = ".".join(base64.urlsafe_b64encode(part).decode().rstrip("=") for part in parts)
    return reply({"access_token": f"{text}.", "expires_in": 3600})


async def check(topic, kafka):
    return await KafkaBroker(KafkaSettings(**{**topic.kafka, **kafka}), topic.env).check()


async def assert_it_consumes(start, topic, sql, kafka):
    await topic.send(event("good"), b"bad")
    gateway = await start(**topic.settings(**kafka))
    await topic.drained()
    assert (await stored(sql), len(await topic.dead_letters())) == ({"good"}, 1)
    assert await gateway.data(STATUS) == {"lag": "0", "deadLetters": "1"}
    await until_gauges(gateway, up=1, lag=0)


@pytest.mark.parametrize("mechanism", ["PLAIN", "SCRAM-SHA-256", "SCRAM-SHA-512"])
async def test_a_password_and_the_listed_rights_are_enough(
    start, topic, sql, acls, login, mechanism
):
    acls.grant(*CONSUMER_RIGHTS)
    await assert_it_consumes(start, topic, sql, login(mechanism))


async def test_one_token_serves_every_connection(start, topic, sql, acls, login, cds):
    acls.grant(*CONSUMER_RIGHTS)
    cds.will(token())
    await assert_it_consumes(start, topic, sql, login("OAUTHBEARER", issuer=cds))
    assert [request.body for request in cds.requests] == [b"grant_type=client_credentials"]


async def test_a_refused_token_is_replaced(start, topic, sql, acls, login, cds, logs):
    acls.grant(*CONSUMER_RIGHTS)
    cds.will(token(scope="other"), token())
    await topic.send(event("a"))
    await start(**topic.settings(**login("OAUTHBEARER", issuer=cds)))
    await until_stored(sql, "a")
    (line,) = logs("decision.consumer_down")
    assert line["cause"].startswith("Kafka refused the login. Check kafka.sasl.oauth2")


async def test_a_client_certificate_with_an_encrypted_key(
    start, topic, sql, acls, broker, certificates
):
    acls.grant(*CONSUMER_RIGHTS)
    tls = {"caFile": str(certificates / "ca.pem"), "certFile": str(certificates / "client.pem")}
    kafka = {"bootstrapServers": broker.address("MUTUAL"), "tls": {**tls, "keyPassword": PASSWORD}}
    await assert_it_consumes(start, topic, sql, kafka)
    with pytest.raises(SetupError, match="needs the right keyPassword"):
        await check(topic, {**kafka, "tls": tls})


async def test_a_wrong_password_is_called_a_refused_login(start, topic, login, logs, commands):
    settings = topic.settings(**login(password="hunter2"))
    refusal = "Kafka refused the login. Check kafka.sasl.username and password"
    done = await commands.run("check", "--config", commands.config(**settings))
    assert (done.code, refusal in done.output) == (1, True)

    gateway = await start(**settings)
    (line,) = await eventually(lambda: logs("decision.consumer_down"))
    assert (line["cause"], await gauges(gateway)) == (refusal, (0, None))
    assert await gateway.error(STATUS) == ("UNAVAILABLE", refusal)
    assert "hunter2" not in done.output + done.errors + str(logs())


async def test_each_other_way_to_fail_a_login_is_named(topic, login, broker, cds, cro):
    cds.will(token(scope="other"))
    cro.will(reply({"error": "invalid_client"}, status=401))
    cases = [
        (login("PLAIN", "hunter2"), "refused the login. Check kafka.sasl.username"),
        (login("OAUTHBEARER", issuer=cds), "refused the login. Check kafka.sasl.oauth2"),
        (login("OAUTHBEARER", issuer=cro), r"401 \(invalid_client\). Check kafka.sasl.oauth2"),
        ({**login(), "tls": {}}, "certificate is not trusted"),
        ({**login(), "tls": None, "bootstrapServers": broker.address()}, "this port takes none"),
    ]
    for kafka, words in cases:
        with pytest.raises(SetupError, match=words):
            await check(topic, kafka)


@pytest.mark.parametrize(
    ("right", "error"),
    [("read topic", "TopicAuthorizationFailed"), ("read group", "GroupAuthorizationFailed")],
)
async def test_each_loss_of_a_right_is_logged(start, topic, sql, acls, login, logs, right, error):
    acls.grant(*{*CONSUMER_RIGHTS, "describe topic"} - {right})
    await topic.send(event("t1"))
    gateway = await start(**topic.settings(**login()))

    def refusals():
        return [line for line in logs("decision.consumer_down") if error in line["cause"]]

    await eventually(refusals)
    assert (await gauges(gateway), await stored(sql)) == ((0, None), set())
    acls.grant(right)
    await until_stored(sql, "t1")
    await until_gauges(gateway, up=1, lag=0)

    before = len(refusals())
    acls.revoke(right)
    await eventually(lambda: len(refusals()) > before)
    await until_gauges(gateway, up=0, lag=None)


@pytest.mark.parametrize("rights", [(), ("write dlq",)])
async def test_with_no_dlq_only_partitions_with_a_bad_record_wait(
    start, topic, sql, acls, login, logs, rights
):
    acls.grant("read topic", "read group", *rights)
    await topic.send(b"bad", b"bad")
    gateway = await start(**topic.settings(**login(), maxConcurrency=1))
    await eventually(lambda: len(logs("decision.rejected")) >= 2)
    for number in range(10):
        await topic.send(event(f"t{number}"), partition=2)
        await until_stored(sql, f"t{number}")
    await until_gauges(gateway, up=1, lag=2)
    assert await topic.commits() == {2: 10}
    (line,) = logs("decision.dlq_missing")
    assert line["cause"] == "TopicAuthorizationFailedError"
    if rights:
        # A write to a missing topic takes long to fail, and partition 2 has not waited for that.
        assert logs("decision.batch_failed") == []

    await topic.admin.create_topics([NewTopic(topic.broker.dlq_topic, 1, 1)])
    acls.grant("write dlq")
    await topic.drained()
    assert {letter["original_partition"] for letter in await topic.dead_letters()} == {0, 1}


async def test_the_status_and_replay_need_only_their_listed_rights(
    start, topic, acls, login, commands, database_url
):
    await topic.send(event("a", {"card_id": "card_1"}))
    await start(**topic.settings())
    await topic.drained()

    acls.grant("describe topic", "describe group", "describe dlq")
    gateway = await start(["api"], **topic.settings(**login()))
    assert await gateway.data(STATUS) == {"lag": "0", "deadLetters": "1"}
    assert "exists" in await check(topic, login())

    acls.revoke("describe topic", "describe group", "describe dlq")
    acls.grant("read topic", "read dlq")
    config = commands.config(
        database={"url": database_url},
        decisions={"cardIdPattern": "^card_"},
        **topic.settings(**login()),
    )
    replay = await commands.run("decisions", "replay", "--config", config)
    assert replay.output.splitlines()[0] == "Stored: 1"
