"""The private parts of aiokafka and Faust that we rely on are used in one module each, and are as we last read them.

When a checksum fails after an upgrade, read what has changed in that part against its use in aiokafka_internals.py or
faust_internals.py, run the Kafka tests, and put the new checksum here.
"""

import ast
import inspect
import logging
import pkgutil
import zlib

import pytest

from stream_uir.runners.kafka import library_logs
from tests.support.data import PROJECT

RELIED_ON = {
    "aiokafka.admin.client:AIOKafkaAdminClient._send_request": "37d7cc1d",
    "aiokafka.consumer.consumer:AIOKafkaConsumer.start": "d8de35d5",
    "aiokafka.consumer.consumer:AIOKafkaConsumer.stop": "8a225fb2",
    "aiokafka.consumer.fetcher:PartitionRecords": "edb26a8d",
    "aiokafka.consumer.group_coordinator:GroupCoordinator.check_errors": "01105bed",
    "aiokafka.consumer.subscription_state:Assignment": "015b27bc",
    "aiokafka.consumer.subscription_state:TopicPartitionState": "3840c4a5",
    "aiokafka.producer.producer:AIOKafkaProducer.stop": "3afa262c",
    "aiokafka.producer.sender:Sender._sender_routine": "b392b097",
    "aiokafka.producer.sender:Sender.sender_task": "c20b5104",
    "aiokafka.producer.transaction_manager:TransactionManager.is_in_transaction": "cd554832",
    "aiokafka.protocol.api:Request": "714ccd91",
    "aiokafka.protocol.api:RequestStruct": "fb0c26b5",
    "faust.app.base:App._create_directories": "8e184f45",
    "faust.app.base:App._new_transport": "7660e5b7",
    "faust.transport.consumer:Consumer.getmany": "918d8d23",
    "faust.transport.consumer:Consumer._drain_messages": "70a6d0a6",
    "faust.transport.consumer:Consumer._wait_next_records": "171d2e64",
    "faust.transport.consumer:Consumer.perform_seek": "94a3c70b",
    "faust.transport.drivers.aiokafka:Consumer._new_consumer_thread": "47cde1a4",
    "faust.transport.drivers.aiokafka:Consumer._to_message": "92901e5c",
    "faust.transport.drivers.aiokafka:AIOKafkaConsumerThread._create_consumer": "326eda8d",
    "faust.transport.drivers.aiokafka:AIOKafkaConsumerThread._ensure_consumer": "1d449244",
    "faust.transport.drivers.aiokafka:AIOKafkaConsumerThread.on_start": "36a58fff",
    "faust.transport.drivers.aiokafka:AIOKafkaConsumerThread.on_thread_stop": "ea63ea51",
    "mode.threads:ServiceThread._start_thread": "1ef13e0a",
    "mode.threads:ServiceThread.on_crash": "945cacf7",
}


@pytest.mark.parametrize("name", RELIED_ON)
def test_the_library_has_not_changed(name):
    module, _, path = name.partition(":")
    # From the file and not the object, since we replace one of these.
    source = inspect.getsource(pkgutil.resolve_name(module))
    node = ast.parse(source)
    for part in path.split("."):
        node = next(child for child in node.body if getattr(child, "name", None) == part)
    assert f"{zlib.crc32(ast.get_source_segment(source, node).encode()):08x}" == RELIED_ON[name]


def test_no_other_module_reaches_into_private_parts():
    folders = (PROJECT / "stream_uir/runners/kafka", PROJECT / "connectors/uir_connectors/clients/kafka")
    named_tuples_own = {"_replace", "_asdict", "_make", "_fields"}
    reaching = {
        file.name
        for folder in folders
        for file in folder.rglob("*.py")
        for node in ast.walk(ast.parse(file.read_text()))
        if isinstance(node, ast.Attribute) and node.attr.startswith("_") and not node.attr.startswith("__")
        if node.attr not in named_tuples_own and ast.unparse(node.value) not in ("self", "cls", "transactions")
    }
    assert reaching == {"aiokafka_internals.py", "faust_internals.py"}


def test_the_libraries_warnings_reach_the_log_once_a_minute(caplog, monkeypatch):
    def complain(attempt):
        logging.getLogger("faust.transport").warning("attempt %d failed", attempt, exc_info=OSError("no route"))

    for name in library_logs._LOGGERS:
        for attribute in ("handlers", "propagate", "level"):
            monkeypatch.setattr(logging.getLogger(name), attribute, getattr(logging.getLogger(name), attribute))
    library_logs.pass_on_library_logs()
    for attempt in range(5):
        complain(attempt)
    logging.getLogger("aiokafka.client").info("a detail")
    logging.getLogger("aiokafka.client").error("no connection")
    monkeypatch.setattr(library_logs, "_SECONDS_BETWEEN_REPEATS", 0)
    complain(5)
    assert caplog.messages == [
        "Faust: attempt 0 failed (OSError('no route'))",
        "aiokafka: no connection",
        "Faust: attempt 5 failed (OSError('no route')) [and 4 like it since the last]",
    ]
