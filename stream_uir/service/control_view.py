"""The latest control records: the mutes, how far dead letters have been retried, and each label's usage."""

from stream_uir.model.control import MUTE, RETRIED, USAGE, split_control_key
from stream_uir.model.messages import Json
from stream_uir.model.mutes import Mute
from stream_uir.model.usage import LabelUsage


class ControlView:
    def __init__(self) -> None:
        self.mutes: dict[str, Mute] = {}
        self.retried: dict[str, Json] = {}
        self._usage_pages: dict[str, Json] = {}

    def show(self, key: str, record: Json | None) -> None:
        kind, name = split_control_key(key)
        if kind == MUTE and record:
            self.mutes[name] = Mute.load(record)
        elif kind == MUTE:
            self.mutes.pop(name, None)
        elif kind in (RETRIED, USAGE):
            records = self.retried if kind == RETRIED else self._usage_pages
            if record:
                records[name] = record
            else:
                records.pop(name, None)

    def with_mutes_marked(self, rules: list[Json], first: int | None, now: int) -> list[Json]:
        """Adds `muted` to those that are, among the first rules."""
        if not (mutes := [mute for mute in self.mutes.values() if not mute.has_ended(now)]):
            return rules
        marked = [
            rule | {"muted": True} if any(mute.covers(rule["scope"], rule) for mute in mutes) else rule
            for rule in rules[:first]
        ]
        return marked + rules[len(marked) :]

    def usage(self) -> list[LabelUsage]:
        """By label, over all partitions."""
        joined: dict[str, LabelUsage] = {}
        for page in self._usage_pages.values():
            for usage in (LabelUsage(*fields) for fields in page["labels"]):
                if joined.setdefault(usage.label, usage) is not usage:
                    joined[usage.label].add(usage)
        return [joined[label] for label in sorted(joined)]
