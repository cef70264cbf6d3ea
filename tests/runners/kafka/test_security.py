"""TLS and SASL, on a broker that lets no client in without both."""

import shutil
import ssl
import subprocess

import pytest

from stream_uir.runners.kafka.access import connection_for
from stream_uir.settings import Settings, SettingsError, load_settings
from tests.support.kafka import BRISK, App
from tests.support.kafka_stories import mined
from tests.support.routines import command, json_lines, routine
from tools.kafka import Broker, BrokerUnavailable, Security
from uir_connectors.clients.kafka import Connection

USER, PASSWORD = "miner", "correct-horse-7"


@pytest.fixture(scope="module")
def guarded(tmp_path_factory):
    """The broker, and its certificate, which has its key beside it."""
    if not shutil.which("openssl"):
        pytest.skip("needs openssl")
    folder = tmp_path_factory.mktemp("guarded")
    store, certificate = folder / "broker.p12", folder / "broker.pem"
    for words in (
        "req -x509 -newkey rsa:2048 -nodes -subj /CN=broker -addext subjectAltName=IP:127.0.0.1 "
        "-keyout broker.key -out broker.pem",
        "pkcs12 -export -in broker.pem -inkey broker.key -passout pass:for-tests -out broker.p12",
    ):
        subprocess.run(["openssl", *words.split()], cwd=folder, check=True, capture_output=True)
    try:
        with Broker(folder, security=Security(store, "for-tests", USER, PASSWORD)) as broker:
            yield broker, certificate
    except BrokerUnavailable as lack:
        pytest.skip(str(lack))


@pytest.mark.slow
@pytest.mark.parametrize("mechanism", ["plain", "scram-sha-256", "SCRAM-SHA-512"])
def test_every_client_gets_in(guarded, tmp_path, mechanism):
    broker, certificate = guarded
    address = broker.address
    secret = tmp_path / "password"
    secret.write_text(PASSWORD + "\n")
    access = ["--broker-ca-file", certificate, "--broker-sasl", mechanism, "--broker-username", USER]
    observer = Connection(address, ssl.create_default_context(cafile=certificate), "PLAIN", USER, PASSWORD)
    with App(address, tmp_path, *BRISK, *access, connection=observer) as app:
        to_app = ["--broker", address, "--app", app.name, *access, "--broker-password-file", secret]
        sent = command("send", "-", *to_app, stdin=json_lines(routine(range(12))))
        assert sent.returncode == 0, sent.stderr
        worker = app.worker("--log-level", "debug", env={"STREAM_UIR_BROKER_PASSWORD": PASSWORD})
        assert worker.post(routine(range(12, 24))).status == 200
        assert len(mined(app, len(routine()))) == 1
        worker.wait_until(worker.rules)
        assert worker.stop() == 0
        assert PASSWORD not in worker.log()


@pytest.mark.slow
def test_a_client_certificate_gets_a_worker_in(guarded, tmp_path):
    broker, certificate = guarded
    trust = ["--broker-ca-file", certificate]
    identity = ["--broker-cert-file", certificate, "--broker-key-file", certificate.with_suffix(".key")]
    with App(broker.certificates_address, tmp_path, *BRISK, *trust) as app:
        worker = app.worker(*identity)
        assert worker.post(routine()).status == 200
        worker.wait_until(worker.rules)
    without = command("send", "-", "--broker", broker.certificates_address, *trust, stdin=json_lines(routine()))
    assert without.returncode == 1
    assert b"TLS or SASL" in without.stderr


@pytest.mark.slow
def test_what_keeps_a_client_out_is_named(guarded, tmp_path):
    broker, certificate = guarded
    address = broker.address
    trust = ["--broker-ca-file", certificate]
    for mechanism in ("plain", "scram-sha-512"):
        with App(address, tmp_path, *trust, "--broker-sasl", mechanism, "--broker-username", USER) as app:
            worker = app.worker(ready=False, env={"STREAM_UIR_BROKER_PASSWORD": "wrong-horse"})
            assert worker.exit_status() == 1
            assert f"refused the login of {USER}" in worker.log()
            assert "wrong-horse" not in worker.log()
    for flags, cause in [(["--broker-tls"], "is not trusted"), ([], "TLS or SASL"), (trust, "TLS or SASL")]:
        done = command("send", "-", "--broker", address, *flags, stdin=json_lines(routine()))
        assert done.returncode == 1
        assert cause in done.stderr.decode()


def test_the_password_is_not_shown():
    settings = Settings(broker="127.0.0.1:1", broker_sasl="plain", broker_username=USER, broker_password=PASSWORD)
    assert connection_for(settings).password == PASSWORD
    assert PASSWORD not in f"{settings!r} {connection_for(settings)!r}"


@pytest.mark.parametrize(
    ("given", "complaint"),
    [
        ({"broker_password": PASSWORD}, "a SASL login needs"),
        ({"broker_sasl": "plain", "broker_username": USER}, "a SASL login needs"),
        ({"broker_sasl": "plain", "broker_username": USER, "broker_password_file": "absent"}, "cannot read"),
        ({"broker_ca_file": __file__}, "expected the PEM format"),
        ({"broker_cert_file": "absent"}, "cannot read"),
        ({"broker": "http://127.0.0.1:9092"}, "expected host:port"),
        ({"app": "my app"}, "letters, digits"),
    ],
)
def test_settings_that_cannot_work_are_refused(given, complaint):
    with pytest.raises(SettingsError, match=complaint) as refusal:
        connection_for(load_settings({"broker": "127.0.0.1:1", **given}, {}))
    assert PASSWORD not in str(refusal.value)
