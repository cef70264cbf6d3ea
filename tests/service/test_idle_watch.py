import asyncio

from stream_uir.model.usage import LabelUsage
from stream_uir.service import idle_watch
from stream_uir.settings import Settings


def test_a_pattern_that_matches_nothing_is_logged_once_labels_stop_coming(monkeypatch, caplog):
    monkeypatch.setattr(idle_watch, "SECONDS_BETWEEN_LOOKS", 0)
    looks = iter([[], ["door"], ["door", "lamp"], ["door", "lamp"], *[["door", "lamp", "tv"]] * 3])

    class Control:
        def usage(self):
            if (labels := next(looks, None)) is None:
                raise asyncio.CancelledError
            return [LabelUsage(label, "state", "home") for label in labels]

    async def watch():
        settings = Settings(exclude="lamp,dor")
        await asyncio.gather(idle_watch.watch_idle_settings(lambda: settings, Control()), return_exceptions=True)

    asyncio.run(watch())
    assert caplog.messages == ["so far, --exclude 'dor' matches no label; the nearest is 'door'"]
