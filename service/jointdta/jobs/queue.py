"""The DBOS queue, which holds one workflow for each part of a fit, in a partition for each owner.

DBOS's own poller cannot be woken when a fit arrives, cannot pause for a drain, and gives every
process the same concurrency. So a worker calls the poller's two steps, claim and execute, itself.
They are not public, which is why DBOS is pinned; nothing outside this module touches it.
"""

import threading
import time
import uuid
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field

import sqlalchemy as sa
from dbos import DBOS, DBOSClient, DBOSPortableJSONSerializer, EnqueueOptions
from dbos._core import WorkflowHandleFuture, execute_dequeued_workflow

from jointdta.jobs.database import Database
from jointdta.jobs.events import FitRow
from jointdta.jobs.schema import fits, parts, processes
from jointdta.jobs.turns import demands

QUEUE_TOPIC = "queue"
"""Announced when parts are enqueued."""

_APPLICATION = "jointdta"
_QUEUE = "parts"
_WORKFLOW = "fit_part"
# Of the workflow's signature, not of the release: what one release enqueues the next must run.
_VERSION = "1"
# Before each owner, since a partition's key cannot be empty.
_PARTITION = "owner/"
_CLAIMING = ""  # what an executor holds until it knows which workflow it has got
_WORKFLOW_ID = parts.c.fit_id + "/" + sa.cast(parts.c.part, sa.Text)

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
    """A process can have only one. An executor, "PROCESS/SLOT", names what runs one part at a time."""

    def __init__(self, database: Database) -> None:
        serializer = DBOSPortableJSONSerializer()
        self._database = database
        self._claimed: dict[str, _Claim] = {}
        self._held: dict[str, str] = {}
        """The workflow of each of this process's executors that has one."""
        self._choosing = threading.Lock()
        self._last_served: dict[str, float] = {}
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
        with database.errors():
            DBOS.launch()
            self._queue = DBOS.register_queue(_QUEUE, worker_concurrency=1)
        self._system = self._dbos._sys_db
        self._client = DBOSClient(
            system_database_engine=database.engine,
            application_name=_APPLICATION,
            serializer=serializer,
            retry_connection_errors=False,
            lazy=True,
        )

    def enqueue(self, connection: sa.Connection, owner: str, fit_id: str, part: int, turn: int) -> None:
        """Add a part in the caller's transaction. An owner's lower turns go first, and equal ones by age."""
        options: EnqueueOptions = {
            "workflow_name": _WORKFLOW,
            "queue_name": _QUEUE,
            "queue_partition_key": _PARTITION + owner,
            "workflow_id": _workflow_id(fit_id, part),
            "app_version": _VERSION,
        }
        if turn:  # with none, it goes before all that have one
            options["priority"] = turn
        self._client.enqueue_in_transaction(connection, options, fit_id, part)

    def withdraw(self, connection: sa.Connection, fit_id: str, numbers: Iterable[int]) -> None:
        self._system._apply_caller_schema(connection)
        self._system.delete_workflows([_workflow_id(fit_id, part) for part in numbers], conn=connection)

    def run_next(self, executor: str, run: RunPart, is_spare: bool = False) -> bool:
        """Claim a part and wait while it runs. Returns False if none was waiting.

        A spare executor serves only an owner who is shut out by others' parts, and only beside a busy one.
        After an exception the executor may still hold a part: pass it to `recover`.
        """
        if is_spare and not any(list(self._held.values())):
            return False
        self._held[executor], ticket = _CLAIMING, uuid.uuid4().hex
        try:
            with self._database.errors():
                ids = self._claim(executor, ticket, is_spare)
                statuses = self._system.get_workflow_statuses(ids) if ids else []
            if not statuses:
                return False
            self._held[executor] = ids[0]
            claim = self._claimed[ids[0]] = _Claim(run)
            handle = execute_dequeued_workflow(self._dbos, statuses[0], ticket)
            # Not `handle.get_result()`: after a lost claim, that would wait for the worker that took over.
            if isinstance(handle, WorkflowHandleFuture):
                handle.future.add_done_callback(lambda _: claim.returned.set())
                claim.returned.wait()
            if not claim.finished:
                self.recover(executor)
            return True
        finally:
            del self._held[executor]

    def recover(self, executor: str) -> None:
        """Put its parts back in the queue. DBOS.recover_workflows would not say if that failed."""
        with self._database.errors():
            for pending in self._system.get_pending_workflows(executor):
                self._system.reenqueue_for_recovery(pending.workflow_id, [executor], _QUEUE)

    def not_waiting(self, connection: sa.Connection, fit_id: str | None = None) -> list[FitRow]:
        """The parts still to be done that are not in their owner's queue, each with any `executor`."""
        self._system._apply_caller_schema(connection)
        workflows = self._system.tables.workflow_status
        its_own = workflows.c.workflow_uuid == _WORKFLOW_ID
        executor = sa.case((workflows.c.status == "PENDING", workflows.c.executor_id), else_="")
        misplaced = sa.or_(
            workflows.c.status.is_distinct_from("ENQUEUED"),
            workflows.c.queue_partition_key.is_distinct_from(_PARTITION + fits.c.owner),
        )
        columns = (parts.c[name] for name in ("fit_id", "part", "turn", "attempt", "running"))
        query = sa.select(*columns, executor.label("executor")).where(parts.c.outcome.is_(None), misplaced)
        query = query.order_by(parts.c.turn, fits.c.create_time)
        if fit_id is not None:
            query = query.where(parts.c.fit_id == fit_id)
        return list(connection.execute(query.select_from(parts.join(fits).outerjoin(workflows, its_own))))

    def holds(self, executor: str, fit_id: str, part: int) -> bool:
        """Whether one of this process's executors has the part, or may be taking it."""
        return self._held.get(executor) in (_CLAIMING, _workflow_id(fit_id, part))

    def forget_finished(self) -> None:
        """Remove the workflows of parts that are done or gone, once no live process has them."""
        workflows = self._system.tables.workflow_status
        alive = sa.select(processes.c.id).where(processes.c.alive_until > self._database.now())
        in_use = sa.and_(
            workflows.c.status == "PENDING", sa.func.substr(workflows.c.executor_id, 1, 32).in_(alive)
        )
        wanted = workflows.c.workflow_uuid.in_(sa.select(_WORKFLOW_ID).where(parts.c.outcome.is_(None)))
        while True:
            with self._database.write() as connection:
                self._system._apply_caller_schema(connection)
                query = sa.select(workflows.c.workflow_uuid).where(~wanted, ~in_use).limit(500)
                if not (done := list(connection.scalars(query))):
                    return
                self._system.delete_workflows(done, conn=connection)

    def _claim(self, executor: str, ticket: str, is_spare: bool) -> list[str]:
        """From the owner with the fewest parts running, and among equals the one served longest ago."""
        with self._choosing:
            with self._database.read() as connection:
                owners = demands(connection)
            served = self._last_served = {d.owner: self._last_served.get(d.owner, 0.0) for d in owners}
            if not owners:  # `forget_finished` removes any workflow that is left
                return []
            owners.sort(key=lambda demand: (demand.running, served[demand.owner], demand.waiting_since))
            # None takes from any partition, such as that of an owner who has since been given a name.
            order = [*(demand.owner for demand in owners), None]
            if is_spare:
                order = [d.owner for d in owners if d.is_overdue and not d.running and owners[-1].running]
            for owner in order:
                key = None if owner is None else _PARTITION + owner
                ids, _ = self._system.start_queued_workflows(
                    self._queue, executor, _VERSION, key, owner_xid=ticket
                )
                if ids:
                    if owner is not None:
                        served[owner] = time.monotonic()
                    return ids
            return []


def _workflow_id(fit_id: str, part: int) -> str:
    return f"{fit_id}/{part}"
