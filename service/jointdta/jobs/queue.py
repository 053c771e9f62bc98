"""The DBOS queue, which holds one workflow for each part of a fit.

DBOS's own poller cannot be woken when a fit arrives, cannot pause for a drain, and gives every
process the same concurrency. So a worker calls the poller's two steps, claim and execute, itself.
They are not public, which is why DBOS is pinned; nothing outside this module touches it.
"""

import threading
import uuid
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field

import sqlalchemy as sa
from dbos import DBOS, DBOSClient, DBOSPortableJSONSerializer, EnqueueOptions
from dbos._core import WorkflowHandleFuture, execute_dequeued_workflow

from jointdta.jobs.database import Database, store_errors

QUEUE_TOPIC = "queue"
"""Announced when parts are enqueued."""

_APPLICATION = "jointdta"
_QUEUE = "parts"
_WORKFLOW = "fit_part"
# Of the workflow's signature, not of the release: what one release enqueues the next must run.
_VERSION = "1"

RunPart = Callable[[str, int], bool]
"""Given a fit's id and a part, returns False if the part must be run again. It must not raise."""


class _Unfinished(BaseException):
    """DBOS would record an Exception as the workflow's end. This leaves it to be recovered."""


@dataclass
class _Claim:
    run: RunPart
    finished: bool = False
    returned: threading.Event = field(default_factory=threading.Event)


class PartQueue:
    """A process can have only one. An executor is a name for something that runs one part at a time."""

    def __init__(self, database: Database) -> None:
        serializer = DBOSPortableJSONSerializer()
        self._claimed: dict[str, _Claim] = {}
        self._dbos = DBOS(
            config={
                "name": _APPLICATION,
                "application_version": _VERSION,
                "executor_id": uuid.uuid4().hex,
                "system_database_engine": database.engine,
                "serializer": serializer,
                "use_listen_notify": False,
                "enable_otlp": False,
                "log_level": "WARNING",
            }
        )

        # The store counts a part's tries, so that it can fail the fit in words.
        @DBOS.workflow(name=_WORKFLOW, max_recovery_attempts=None)
        def fit_part(fit_id: str, part: int) -> None:
            claim = self._claimed.pop(_workflow_id(fit_id, part))
            claim.finished = claim.run(fit_id, part)
            claim.returned.set()
            if not claim.finished:
                raise _Unfinished

        DBOS.listen_queues([])
        with store_errors():
            DBOS.launch()
            self._queue = DBOS.register_queue(_QUEUE, worker_concurrency=1)
        self._client = DBOSClient(
            system_database_engine=database.engine,
            application_name=_APPLICATION,
            serializer=serializer,
            retry_connection_errors=False,
            lazy=True,
        )

    def enqueue(self, connection: sa.Connection, fit_id: str, part: int, turn: int) -> None:
        """Add a part in the caller's transaction. Lower turns go first, and equal ones by age."""
        options: EnqueueOptions = {
            "workflow_name": _WORKFLOW,
            "queue_name": _QUEUE,
            "workflow_id": _workflow_id(fit_id, part),
            "app_version": _VERSION,
            "priority": turn,
        }
        self._client.enqueue_in_transaction(connection, options, fit_id, part)

    def withdraw(self, fit_id: str, parts: Iterable[int]) -> None:
        with store_errors():
            self._client.delete_workflows([_workflow_id(fit_id, part) for part in parts])

    def run_next(self, executor: str, run: RunPart) -> bool:
        """Claim a part and wait while it runs. Returns False if none was waiting.

        After an exception the executor may still hold a part: pass it to `recover`.
        """
        system, owner = self._dbos._sys_db, uuid.uuid4().hex
        with store_errors():
            ids, _ = system.start_queued_workflows(self._queue, executor, _VERSION, None, owner_xid=owner)
            statuses = system.get_workflow_statuses(ids) if ids else []
        if not statuses:
            return False
        claim = self._claimed[ids[0]] = _Claim(run)
        handle = execute_dequeued_workflow(self._dbos, statuses[0], owner)
        # Not the handle's result: a run that has lost its claim waits for that of its successor.
        if isinstance(handle, WorkflowHandleFuture):
            handle.future.add_done_callback(lambda _: claim.returned.set())
            claim.returned.wait()
        if not claim.finished:
            self.recover([executor])
        return True

    def busy_executors(self) -> set[str]:
        with store_errors():
            running = self._client.list_workflows(status="PENDING", load_input=False, load_output=False)
        return {workflow.executor_id for workflow in running if workflow.executor_id}

    def recover(self, executors: Iterable[str]) -> int:
        """Put these executors' parts back in the queue, and count them."""
        with store_errors():
            return len(DBOS.recover_workflows(list(executors)))

    def forget_finished(self) -> None:
        """DBOS's record of a part is of no use once the store has the outcome."""
        with store_errors():
            while done := self._client.list_workflows(
                status="SUCCESS", limit=500, load_input=False, load_output=False
            ):
                self._client.delete_workflows([workflow.workflow_id for workflow in done])


def _workflow_id(fit_id: str, part: int) -> str:
    return f"{fit_id}/{part}"
