"""`crashing.py STEP run ...` is the service, killed just after that step of the commit protocol.

It dies in the first round that involves the entity `doomed`.
"""

import os
import signal
import sys

from stream_uir.cli import main
from stream_uir.runners.embedded.processor import Processor
from stream_uir.runners.embedded.runner import EmbeddedService
from stream_uir.runners.embedded.store import Store
from uir_connectors.clients.receivers import Webhook


def die_if_doomed(arguments):
    if "doomed" in repr(arguments):
        os.kill(os.getpid(), signal.SIGKILL)


def die_after(owner, name):
    original = getattr(owner, name)

    def plain(self, *arguments):
        result = original(self, *arguments)
        die_if_doomed(arguments)
        return result

    async def awaited(self, *arguments):
        await original(self, *arguments)
        die_if_doomed(arguments)

    setattr(owner, name, awaited if owner is Webhook else plain)


STEPS = {
    "apply": (Processor, "apply"),
    "write": (Store, "_write"),
    "commit": (Store, "save"),
    "announce": (EmbeddedService, "_announce"),
    "deliver": (Webhook, "send"),
}

if __name__ == "__main__":
    die_after(*STEPS[sys.argv[1]])
    sys.exit(main(sys.argv[2:]))
