"""The calls of JointDtaService. Nothing here blocks: the store and all computing are on other threads."""

import asyncio
import contextlib
import functools
import logging
import tempfile
from collections.abc import AsyncIterator, Callable
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import TypeVar, TypeVarTuple

import jointdta
from jointdta import engines, routing, v1
from jointdta.api import limits, tasks
from jointdta.api.calls import Call
from jointdta.api.helpers import Helpers
from jointdta.api.refusals import Refusal
from jointdta.api.settings import Limits
from jointdta.api.watching import Watching
from jointdta.errors import InvalidInput
from jointdta.jobs import metrics
from jointdta.jobs.fits import Fits, Request

log = logging.getLogger(__name__)

_Value = TypeVar("_Value")
_Arguments = TypeVarTuple("_Arguments")

_PAGE_SIZE = 50
_PIECE_BYTES = 2**17
# About 200 studies, which are checked in less time than it takes to start a helper.
_SMALL_SPEC_BYTES = 24_000


class Methods:
    """Each takes a request and its Call. It is a coroutine or, for a stream, an asynchronous generator."""

    def __init__(self, fits: Fits, bounds: Limits) -> None:
        self.accepting = True
        self._fits = fits
        self._limits = bounds
        self._designs = routing.list_designs()
        # Few, since each busy thread makes the event loop, and so health, wait longer for the interpreter.
        self._readers = ThreadPoolExecutor(2, "read")
        self._writers = ThreadPoolExecutor(2, "write")
        self._checker = ThreadPoolExecutor(1, "check")
        self._input_helpers = Helpers(2, bounds.max_call_seconds)
        self._export_helpers = Helpers(2, bounds.max_call_seconds)
        self.watching = Watching(functools.partial(_on, self._readers, fits.events))
        fits.database.subscribe(self.watching.announce)

    async def GetServerInfo(self, request: v1.GetServerInfoRequest, call: Call) -> v1.GetServerInfoResponse:
        return v1.GetServerInfoResponse(
            version=jointdta.__version__,
            engines=await _on(self._checker, engines.available),
            limits=limits.describe(self._limits),
        )

    async def ListDesigns(self, request: v1.ListDesignsRequest, call: Call) -> v1.ListDesignsResponse:
        return self._designs

    async def ImportDataset(self, request: v1.ImportDatasetRequest, call: Call) -> v1.ImportDatasetResponse:
        return await self._input_helpers.run(tasks.import_dataset, request)

    async def GetTemplate(self, request: v1.GetTemplateRequest, call: Call) -> v1.GetTemplateResponse:
        return v1.GetTemplateResponse(file=await self._input_helpers.run(tasks.template))

    async def Validate(self, request: v1.ValidateRequest, call: Call) -> v1.ValidateResponse:
        return await self._with_spec(tasks.validate, request.spec)

    async def GetProgram(self, request: v1.GetProgramRequest, call: Call) -> v1.GetProgramResponse:
        return await self._with_spec(tasks.program, request.spec)

    async def CreateFit(self, request: v1.CreateFitRequest, call: Call) -> v1.CreateFitResponse:
        return v1.CreateFitResponse(fit=await self._create(request.spec, request.request_id, call))

    async def RunFit(self, request: v1.RunFitRequest, call: Call) -> AsyncIterator[v1.RunFitResponse]:
        fit = await self._create(request.spec, request.request_id, call)
        async with contextlib.aclosing(self.watching.events(call.owner, fit.id, 0)) as events:
            async for event in events:
                yield v1.RunFitResponse(event=event)

    async def WatchFit(self, request: v1.WatchFitRequest, call: Call) -> AsyncIterator[v1.WatchFitResponse]:
        events = self.watching.events(call.owner, request.id, request.after_sequence)
        async with contextlib.aclosing(events):
            async for event in events:
                call.fit_id = request.id
                yield v1.WatchFitResponse(event=event)

    async def GetFit(self, request: v1.GetFitRequest, call: Call) -> v1.GetFitResponse:
        fit = await _on(self._readers, self._fits.get, call.owner, request.id)
        call.fit_id = fit.id
        return v1.GetFitResponse(fit=fit)

    async def ListFits(self, request: v1.ListFitsRequest, call: Call) -> v1.ListFitsResponse:
        if request.page_size < 0:
            raise InvalidInput.because("The page size cannot be negative.", "page_size")
        size = min(request.page_size or _PAGE_SIZE, self._limits.max_page_size)
        return await _on(self._readers, self._fits.page, call.owner, size, request.page_token)

    async def CancelFit(self, request: v1.CancelFitRequest, call: Call) -> v1.CancelFitResponse:
        fit, stopped = await _on(self._writers, self._fits.cancel, call.owner, request.id)
        call.fit_id = fit.id
        if stopped:
            metrics.FITS.labels("cancelled").inc()
            log.info("fit cancelled", extra={"fit_id": fit.id})
        return v1.CancelFitResponse(fit=fit)

    async def DeleteFit(self, request: v1.DeleteFitRequest, call: Call) -> v1.DeleteFitResponse:
        await _on(self._writers, self._fits.delete, call.owner, request.id)
        call.fit_id = request.id
        return v1.DeleteFitResponse()

    async def StreamDraws(
        self, request: v1.StreamDrawsRequest, call: Call
    ) -> AsyncIterator[v1.StreamDrawsResponse]:
        draws = await _on(self._readers, self._fits.draws, call.owner, request.id)
        call.fit_id = request.id
        columns = await _on(self._checker, draws.columns, request.names)
        for chain, first_draw in draws.pieces():
            chunk = await _on(self._readers, draws.chunk, chain, first_draw, columns)
            yield v1.StreamDrawsResponse(chunk=chunk)

    async def ExportFit(
        self, request: v1.ExportFitRequest, call: Call
    ) -> AsyncIterator[v1.ExportFitResponse]:
        await _on(self._readers, self._fits.draws, call.owner, request.id)  # a refusal then needs no helper
        call.fit_id = request.id
        self._check_name(request.name, "name")
        with contextlib.ExitStack() as stack:
            with tempfile.NamedTemporaryFile(prefix="jointdta-export-") as named:
                path = Path(named.name)
                content = stack.enter_context(path.open("rb"))
                file = await self._export_helpers.run(
                    tasks.export, self._fits.database.url, call.owner, request, path
                )
            file.content = await _on(self._readers, content.read, _PIECE_BYTES)
            yield v1.ExportFitResponse(file=file)
            while piece := await _on(self._readers, content.read, _PIECE_BYTES):
                file.content = piece
                yield v1.ExportFitResponse(file=file)

    async def _create(self, spec: v1.FitSpec, request_id: str, call: Call) -> v1.Fit:
        self._check_name(request_id, "request_id")
        request = Request.of(call.owner, request_id, spec)
        fit = await _on(self._readers, self._fits.admit, request)
        if fit is None:
            if not self.accepting:
                raise Refusal("UNAVAILABLE", "The server is stopping, and takes no new fits.")
            prepared, parts = await self._with_spec(tasks.accept, spec)
            fit, is_new = await _on(self._writers, self._fits.create, request, prepared, parts)
            if is_new:
                log.info("fit accepted", extra={"fit_id": fit.id, "parts": parts})
        call.fit_id = fit.id
        return fit

    async def _with_spec(self, task: Callable[[v1.FitSpec, Limits], _Value], spec: v1.FitSpec) -> _Value:
        if spec.ByteSize() <= _SMALL_SPEC_BYTES or limits.too_many_studies(spec, self._limits):
            return await _on(self._checker, task, spec, self._limits)
        return await self._input_helpers.run(task, spec, self._limits)

    def _check_name(self, text: str, field: str) -> None:
        if problems := limits.over(
            self._limits, "max_name_length", len(text), f"{field} has {{}} characters", field
        ):
            raise InvalidInput(problems)


async def _on(
    threads: ThreadPoolExecutor, work: Callable[[*_Arguments], _Value], *args: *_Arguments
) -> _Value:
    return await asyncio.get_running_loop().run_in_executor(threads, work, *args)
