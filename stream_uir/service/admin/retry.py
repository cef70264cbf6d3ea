"""`POST /v1/dead-letters/retry`: takes dead letters in again, each once."""

import asyncio
from collections import Counter

import orjson
from aiohttp import web

from stream_uir.model.control import RETRIED, control_record
from stream_uir.model.counts import KNOWN_COUNTS
from stream_uir.model.dead_letters import items_in, original_of, unpacked
from stream_uir.model.labels import LabelPolicies
from stream_uir.model.messages import Json
from stream_uir.service.admin.backend import Maintained, StoredLetter
from stream_uir.service.answers import allow_parameters, choice_parameter, json_answer
from stream_uir.service.contract import Posted

_REASONS = sorted(reason for outcome, reason in KNOWN_COUNTS if outcome == "dead_letter")
# In a log's record of what has been retried, the position that holds for all reasons.
_EVERY_REASON = ""
_LETTERS_AT_ONCE = 100


class RetryRoutes:
    """A letter that fails again becomes a new one, further on in the log, which the next retry takes."""

    def __init__(self, service: Maintained) -> None:
        self._service = service
        self._one_at_a_time = asyncio.Lock()

    async def retry(self, request: web.Request) -> web.Response:
        allow_parameters(request, "reason")
        reason = choice_parameter(request, "reason", _REASONS)
        tally = Counter(retried=0, refused_again=0, truncated=0)
        async with self._one_at_a_time:
            records = self._service.read_model.control.retried
            after = {log: record["through"].get(_EVERY_REASON, 0) for log, record in records.items()}
            async for page in self._service.backend.dead_letters(after):
                for first in range(0, len(page), _LETTERS_AT_ONCE):
                    await self._retry(page[first : first + _LETTERS_AT_ONCE], reason, tally)
        # A Kafka worker only relays them, and cannot know yet how they fare.
        return json_answer({**tally, "refused_again": None} if self._service.settings.broker else dict(tally))

    async def _retry(self, letters: list[StoredLetter], reason: str | None, tally: Counter[str]) -> None:
        """The letters are of one log. Its position is stored after them, so a crash repeats some and loses none."""
        service, log = self._service, letters[0].log
        through = service.read_model.control.retried.get(log, {}).get("through", {})
        wanted = [
            letter
            for _, position, letter in letters
            if reason in (None, letter["reason"]) and position > through.get(letter["reason"], 0)
        ]
        whole = [letter for letter in wanted if not letter["truncated"]]
        bodies = await asyncio.to_thread(list, map(self._posted, whole))
        for receipt in await asyncio.gather(*map(service.take, bodies)):
            tally["refused_again"] += sum(map(items_in, receipt.dead_letters))
        tally["retried"] += sum(map(items_in, whole))
        tally["truncated"] += len(wanted) - len(whole)
        key = reason or _EVERY_REASON
        if letters[-1].position > through.get(key, 0):
            await service.backend.store([control_record(RETRIED, log, through=through | {key: letters[-1].position})])

    def _posted(self, letter: Json) -> Posted:
        source, body, settings = letter["source"], original_of(letter), self._service.settings
        if source.get("stage") == "database" or letter["reason"] == "too_many_intervals":
            body = _without_weights(body, LabelPolicies(settings))
        return Posted(body, source.get("format"), source.get("entity") or settings.entity or source.get("topic"))


def _without_weights(body: bytes, policies: LabelPolicies) -> bytes:
    """These intervals were refused after their label's weight had been applied, and it will be applied again."""
    events = list(map(orjson.loads, unpacked(body).splitlines()))
    for event in events:
        event["utility"] /= policies[event["label"]].weight or 1
    return b"\n".join(map(orjson.dumps, events))
