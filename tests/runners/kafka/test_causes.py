"""A broker with ACLs and strict limits, and workers that disagree: each error names its cause and what to change."""

import pytest
from aiokafka.protocol.admin import CreateAclsRequest

from stream_uir.runners.kafka.state.agreement import disagreement, settings_note
from stream_uir.settings import Settings
from tests.support.kafka import BRISK, App
from tests.support.kafka_stories import teach
from tests.support.routines import routine
from tools.kafka import Broker, BrokerUnavailable
from tools.kafka.broker import free_ports
from uir_connectors.clients.kafka import Connection, running
from uir_connectors.clients.kafka.aiokafka_internals import network_client

TOPIC, GROUP, TRANSACTIONAL_ID = 2, 3, 5
LITERAL, PREFIXED = 3, 4
READ, WRITE, CREATE, DELETE, DESCRIBE_CONFIGS = 3, 4, 5, 6, 10
ALLOW = 3
LOGIN = ("--broker-sasl", "plain", "--broker-username", "miner")


@pytest.fixture(scope="module")
def strict_broker(tmp_path_factory):
    """Two addresses: one for the administrator, who needs no login, and one for workers."""
    admin, users, controller = (f"127.0.0.1:{port}" for port in free_ports(3))
    listeners = f"CLIENT://{admin},USERS://{users}"
    properties = {
        "listeners": f"{listeners},CONTROLLER://{controller}",
        "advertised.listeners": listeners,
        "controller.quorum.voters": f"1@{controller}",
        "listener.security.protocol.map": "CLIENT:PLAINTEXT,USERS:SASL_PLAINTEXT,CONTROLLER:PLAINTEXT",
        "sasl.enabled.mechanisms": "PLAIN",
        "listener.name.users.plain.sasl.jaas.config": (
            'org.apache.kafka.common.security.plain.PlainLoginModule required user_miner="sesame";'
        ),
        "authorizer.class.name": "org.apache.kafka.metadata.authorizer.StandardAuthorizer",
        "super.users": "User:ANONYMOUS",
        "transaction.max.timeout.ms": 300_000,
        "group.max.session.timeout.ms": 60_000,
    }
    try:
        with Broker(tmp_path_factory.mktemp("strict"), properties=properties):
            yield admin, users
    except BrokerUnavailable as lack:
        pytest.skip(str(lack))


@pytest.fixture
def guarded(strict_broker, tmp_path):
    admin, users = strict_broker
    (tmp_path / "password").write_text("sesame")
    flags = (*BRISK, *LOGIN, "--broker-password-file", tmp_path / "password", "--partitions", "1")
    with App(users, tmp_path, *flags, connection=Connection(admin)) as app:
        yield app


def grant(app, kind, name, pattern, *operations):
    async def create():
        async with running(app.connection.admin()) as admin:
            for operation in operations:
                request = CreateAclsRequest(kind, name, pattern, "User:miner", "*", operation, ALLOW)
                answer = await network_client(admin).send(1, request)
                assert answer.creation_responses[0][0] == 0

    app.call(create())


def refusal(app, *flags):
    worker = app.worker(*flags, ready=False)
    assert worker.exit_status() == 1, worker.log()
    assert "Traceback" not in worker.log()
    return worker.log().splitlines()[-1]


@pytest.mark.slow
def test_each_missing_acl_is_named_and_those_in_the_manual_suffice(guarded):
    app, prefix = guarded, f"{guarded.name}."
    app.input = f"input-of-{app.name}"
    app.flags += ["--topics", app.input]
    app.create(app.input, partitions=1)
    grant(app, TOPIC, prefix, PREFIXED, READ, DELETE, DESCRIBE_CONFIGS)
    assert f"deny access to the topic {app.input}. Grant Read" in refusal(app)
    grant(app, TOPIC, app.input, LITERAL, READ)
    assert "Grant Create" in refusal(app)
    grant(app, TOPIC, prefix, PREFIXED, CREATE)
    assert f"deny access to the consumer group {app.name}. Grant Read" in refusal(app)
    grant(app, GROUP, app.name, LITERAL, READ)
    assert "Grant Write" in refusal(app)
    grant(app, TOPIC, prefix, PREFIXED, WRITE)
    assert f"deny the transactional id {prefix}" in refusal(app)
    grant(app, TRANSACTIONAL_ID, prefix, PREFIXED, WRITE)
    assert "group.max.session.timeout.ms" in refusal(app, "--group-timeout", "2m")

    worker = app.worker()
    teach(app)
    assert "transaction.max.timeout.ms is under 600000, so each commit has only 300 s" in worker.log()
    assert f"deny access to the topic {app.input}" in worker.post(routine()).text
    grant(app, TOPIC, app.input, LITERAL, WRITE)
    worker.wait_until(lambda: worker.post(routine()).status == 200)


def test_only_settings_that_shape_results_must_agree():
    def difference(**theirs):
        return disagreement(settings_note(Settings(window="2h")), {0: "", 1: settings_note(Settings(**theirs))})

    assert difference(window="120m", threads=1, listen="127.0.0.1:1") is None
    assert "partitions [1] differ in `window`" in difference()
    assert "`labels`, `top_k`," in difference(window="2h", top_k=5, labels={"kettle": {"above": 5}})


@pytest.mark.slow
def test_workers_with_different_settings_say_so(app):
    app.flags += ["--partitions", "2"]
    workers = [app.worker("--window", "1h"), app.worker("--window", "2h")]
    for worker in workers:
        worker.wait_until(lambda worker=worker: "differ in `window`" in str(worker.status()["warnings"]))
        assert "differ in `window`" in worker.log()
    assert workers[1].stop() == 0
    workers[0].wait_until(lambda: not workers[0].status()["warnings"])
