"""The Kafka clients, on their own."""

import pytest

from tests.support.kafka import EAGER_COMPACTION
from uir_connectors.clients.kafka import RETRIABLE_ERRORS, ProducerRecord, SendRejected, Transactions


async def commit(transactions, records):
    await transactions.begin()
    await transactions.send(records)
    await transactions.commit()


def test_a_new_writer_shuts_out_the_former_and_aborts_its_work(app):
    async def contend():
        async with Transactions.open(app.connection, app.name) as former:
            await former.begin()
            await former.send([ProducerRecord(app.input, b"key", b"stale")])
            async with Transactions.open(app.connection, app.name) as successor:
                await commit(successor, [ProducerRecord(app.input, b"key", b"fresh")])
                with pytest.raises(RETRIABLE_ERRORS):
                    await former.commit()

    app.create(app.input, partitions=1)
    app.call(contend())
    app.wait_until(lambda: [record.value for record in app.read(app.input)] == [b"fresh"], served=False)


def test_a_rejected_record_fails_its_whole_transaction(app):
    async def overflow():
        async with Transactions.open(app.connection, app.name) as transactions:
            await commit(
                transactions,
                [ProducerRecord(app.input, b"a", b"small", 0), ProducerRecord(app.input, b"b", bytes(2000), 1)],
            )

    app.create(app.input, partitions=2, max_message_bytes=1000)
    with pytest.raises(SendRejected, match=app.input):
        app.call(overflow())
    assert app.read(app.input) == []


def test_a_partition_is_read_past_markers_that_compaction_has_emptied(app):
    async def write():
        async with Transactions.open(app.connection, f"{app.name}-busy") as transactions:
            await commit(transactions, [ProducerRecord(app.input, b"key", b"later")])

    async def be_cut_off():
        """Kafka keeps the batch of a writer's last marker, though empty, if no record of that epoch follows."""
        async with Transactions.open(app.connection, app.name) as former:
            await former.begin()
            await former.send([ProducerRecord(app.input, b"key", b"aborted")])
            async with Transactions.open(app.connection, app.name):
                pass

    def has_been_cleaned_often():
        """A marker is emptied only some cleanings after its records have gone. Each one moves the first offset."""
        app.call(write())
        first_offsets.update(record.offset for record in app.read(app.input)[:1])
        return len(first_offsets) > 5

    first_offsets = set()
    app.create(app.input, partitions=1, **EAGER_COMPACTION)
    app.call(be_cut_off())
    app.wait_until(has_been_cleaned_often, served=False)
    assert set(app.latest(app.input).values()) == {b"later"}


def test_records_in_batches_land_where_single_ones_do_and_in_their_order(app):
    """Several batches fill for each partition, among tombstones and headers."""
    records = [
        ProducerRecord(app.input, b"key %d" % (number % 7), b"%9000d" % number if number % 50 else None, None, headers)
        for number, headers in enumerate([[], [("name", b"value")]] * 200)
    ]

    async def write():
        async with Transactions.open(app.connection, app.name) as transactions:
            await commit(transactions, records)

    app.create(app.input, partitions=3)
    app.produce(records)
    singly = [(record.partition, record.key, record.value, record.headers) for record in app.read(app.input)]
    app.call(write())
    both = app.wait_until(lambda: len(found := app.read(app.input)) == 800 and found, served=False)
    for partition in range(3):
        own = [(each.partition, each.key, each.value, each.headers) for each in both if each.partition == partition]
        assert own == 2 * [fields for fields in singly if fields[0] == partition] != []
