"""The yardsticks for kafka_load, which only parse. Prints the seconds from the first record to the last."""

import asyncio
import os
import sys
import time

import orjson


def report(started: float) -> None:
    print(time.perf_counter() - started, flush=True)
    os._exit(0)


async def by_aiokafka(broker: str, topic: str, records: int, folder: str) -> None:
    from aiokafka import AIOKafkaConsumer

    consumer = AIOKafkaConsumer(topic, bootstrap_servers=broker, auto_offset_reset="earliest")
    await consumer.start()
    parsed, started = 0, None
    while parsed < records:
        for fetched in (await consumer.getmany(timeout_ms=100, max_records=2000)).values():
            started = started or time.perf_counter()
            for record in fetched:
                orjson.loads(record.value)
            parsed += len(fetched)
    report(started)


async def by_faust(broker: str, topic: str, records: int, folder: str) -> None:
    import faust

    app = faust.App(f"{topic}-plain", broker=f"kafka://{broker}", datadir=folder, web_enabled=False)

    @app.agent(app.topic(topic, value_serializer="raw"))
    async def parse(stream):
        parsed, started = 0, None
        async for payload in stream:
            started = started or time.perf_counter()
            orjson.loads(payload)
            parsed += 1
            if parsed == records:
                report(started)

    await app.start()
    await app.wait_until_stopped()


if __name__ == "__main__":
    library, broker, topic, records, folder = sys.argv[1:]
    asyncio.run({"aiokafka": by_aiokafka, "faust": by_faust}[library](broker, topic, int(records), folder))
