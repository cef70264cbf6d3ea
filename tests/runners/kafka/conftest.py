import logging

import pytest

from tests.support.kafka import BRISK, App
from tools.kafka import BrokerUnavailable, provided_or_own
from tools.kafka.jars import class_path

logging.getLogger("aiokafka").setLevel(logging.CRITICAL)


@pytest.fixture(scope="session")
def broker():
    """The address of the broker that tests share."""
    try:
        with provided_or_own() as address:
            yield address
    except BrokerUnavailable as lack:
        pytest.skip(str(lack))


@pytest.fixture
def can_start_brokers():
    try:
        class_path()
    except BrokerUnavailable as lack:
        pytest.skip(str(lack))


@pytest.fixture
def app(broker, tmp_path):
    with App(broker, tmp_path, *BRISK) as app:
        yield app
