"""Which settings a running service can take on, and which need a restart."""

import signal
from threading import Event

from stream_uir.settings.alerts import AlertSettings
from stream_uir.settings.limits import LimitSettings
from stream_uir.settings.mining import MiningSettings
from stream_uir.settings.model import Settings
from stream_uir.settings.signals import SignalSettings

_SECTIONS = (MiningSettings, AlertSettings, SignalSettings, LimitSettings)
# `within` chooses the kind of rule, as `window` does. All the workers of an app must agree on those.
RELOADABLE = frozenset(
    {name for section in _SECTIONS for name in section.model_fields} - {"within"}
    | {"every", "max_future", "keep_old_intervals"}
)
reload_wanted = Event()


def catch_hangups() -> None:
    """Call it first of all, so that a SIGHUP during a long start neither ends the process nor is lost."""
    if hasattr(signal, "SIGHUP"):
        signal.signal(signal.SIGHUP, lambda *_: reload_wanted.set())


def reloaded(running: Settings, wanted: Settings) -> tuple[Settings, list[str], list[str]]:
    """The settings to go on with; the names of those that change; and of those whose change must wait for a restart."""
    different = [name for name in Settings.model_fields if getattr(running, name) != getattr(wanted, name)]
    changed = [name for name in different if name in RELOADABLE]
    settings = running.model_copy(update={name: getattr(wanted, name) for name in changed})
    return settings, changed, [name for name in different if name not in RELOADABLE]
