"""A worker that is killed right after a step of the commit protocol: `python -m <this> TASK STEP run FLAGS...`.

TASK is reader, by-entity or by-scope. STEP is a number of docs/kafka.md, or `mining`.
"""

import os
import signal
import sys
from contextlib import asynccontextmanager
from contextvars import ContextVar

from stream_uir.cli import main
from stream_uir.runners.kafka.tasks.committing import Committer
from stream_uir.runners.kafka.tasks.processor import PartitionProcessor
from stream_uir.runners.kafka.tasks.reader import Reader
from stream_uir.stages.mining.job import MiningJob
from uir_connectors.clients.kafka import Transactions

_BOOKKEEPING = (b"position", b"0:settings", b"reader-0")
_is_doomed = ContextVar("is_doomed", default=False)
_has_output = ContextVar("has_output", default=True)


def _die(*_):
    os.kill(os.getpid(), signal.SIGKILL)


def _die_after(owner, method):
    original = getattr(owner, method)

    async def doomed(*arguments):
        result = await original(*arguments)
        if _is_doomed.get() and _has_output.get():
            _die()
        return result

    setattr(owner, method, doomed)


def _arm(task, step):
    claim, commit = Committer.claim, Committer.commit

    @asynccontextmanager
    async def noting_claim(self, name):
        _is_doomed.set(name.startswith(task))
        async with claim(self, name) as transactions:
            if step == "1" and _is_doomed.get():
                _die()
            yield transactions

    async def noting_commit(self, transactions, work):
        """Only a commit that passes something on is worth crashing in."""
        records = list(work.records)
        passes_on = bool(work.messages) or any(record.key is None for record in records)
        # A stage's commits with messages often leave step 5 out, so there a change of state will do.
        changes_state = any(record.key not in _BOOKKEEPING for record in records)
        _has_output.set(passes_on or (step == "5" and changes_state))
        await commit(self, transactions, work._replace(records=records))

    Committer.claim, Committer.commit = noting_claim, noting_commit
    if step == "mining":
        MiningJob.run = _die
    ends_of_steps = {
        "2": [(PartitionProcessor, "_restore"), (Reader, "_restore")],
        "3": [(Transactions, "begin")],
        "4": [(Transactions, "send")],
        "5": [(Transactions, "send_offsets")],
        "6": [(Transactions, "commit")],
        "7": [(Committer, "commit")],
    }
    for owner, method in ends_of_steps.get(step, []):
        _die_after(owner, method)


if __name__ == "__main__":
    _arm(*sys.argv[1:3])
    sys.exit(main(sys.argv[3:]))
