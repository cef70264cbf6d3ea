"""Which entities have been deleted, and when. The output topics keep their messages, so readers leave those out."""

from stream_uir.model.control import digest_of
from stream_uir.model.dead_letters import names_in
from stream_uir.model.messages import Json, Topic


class Deletions:
    """Times are those of Kafka's records, so what an entity sends after its deletion is shown again."""

    def __init__(self, *, scopes_are_entities: bool) -> None:
        self._scopes_are_entities = scopes_are_entities
        self._times: dict[str, int] = {}

    def add(self, digest: str, timestamp: int) -> None:
        self._times[digest] = timestamp

    def hide(self, output: Topic, message: Json, timestamp: int) -> bool:
        if not self._times:
            return False
        if output == "alerts":
            names = {message["entity"]}
        elif output == "dead-letter":
            names = names_in(message)
        else:
            names = {message["scope"]} if output == "metrics" and self._scopes_are_entities else set()
        return any(timestamp <= self._times.get(digest_of(name), -1) for name in names)
