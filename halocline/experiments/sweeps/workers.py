"""Running a sweep's jobs: on local processes, or on a Dask cluster."""

import multiprocessing
import os
import shutil
import signal
import tempfile
import threading
from collections.abc import Generator
from concurrent.futures import FIRST_COMPLETED, Future, ProcessPoolExecutor, wait
from concurrent.futures.process import BrokenProcessPool
from pathlib import Path
from typing import Any

from halocline.errors import HaloclineError, InputError
from halocline.experiments.runner import Run
from halocline.experiments.sweeps.grid import Job

Outcome = dict[str, Any]
Finishing = Generator[tuple[Job, Outcome], None, None]


def run_job(job: Job, kept: Path | None) -> Outcome:
    """`success`, `reason` and `metrics`, whatever goes wrong. The run's folder goes in `kept`."""
    if job.scenario is None:
        return _failed(job.problem)
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(scratch, "run") if kept is None else kept / job.key
        shutil.rmtree(folder, ignore_errors=True)  # What a killed sweep left half done.
        try:
            run = Run(job.scenario.model_copy(update={"seed": job.seed}), folder, video=False)
            summary = run.execute(report=kept is not None, signals=False)
        except Exception as error:  # A user's policy may raise anything.
            return _failed(str(error) if isinstance(error, HaloclineError) else repr(error))
    return {key: summary[key] for key in ("success", "reason", "metrics")}


def run_locally(jobs: list[Job], kept: Path | None, workers: int) -> Finishing:
    """Each worker is a pool of its own, so one that dies takes only its own run with it."""
    context, waiting = multiprocessing.get_context("spawn"), jobs[::-1]
    running: dict[Future[Outcome], tuple[Job, ProcessPoolExecutor]] = {}

    def start(pool: ProcessPoolExecutor | None = None) -> None:
        pool = pool or ProcessPoolExecutor(1, context, _serve)
        if waiting:
            job = waiting.pop()
            running[pool.submit(run_job, job, kept)] = (job, pool)
        else:
            pool.shutdown()

    others = set(multiprocessing.active_children())
    try:
        for _ in range(min(workers, len(jobs))):
            start()
        while running:
            for future in wait(running, return_when=FIRST_COMPLETED).done:
                job, pool = running.pop(future)
                died = isinstance(future.exception(), BrokenProcessPool)
                yield job, _failed("its process died") if died else future.result()
                start(None if died else pool)
    finally:
        for worker in set(multiprocessing.active_children()) - others:
            worker.terminate()


def run_on_cluster(jobs: list[Job], kept: Path | None, address: str) -> Finishing:
    try:
        from distributed import Client, as_completed
    except ImportError:
        raise InputError(
            '--cluster: it needs Dask. Install it with: pip install ".[cluster]"'
        ) from None
    try:
        client = Client(address, timeout=15, set_as_default=False)
    except (OSError, ValueError, TypeError) as error:
        raise InputError(f"--cluster: cannot reach a scheduler at {address}: {error}") from None
    with client:
        futures = {client.submit(run_job, job, kept, pure=False): job for job in jobs}
        for future in as_completed(futures, loop=client.loop):
            if future.status == "cancelled":  # Not the run's fault: it is left for a resumption.
                raise InputError(f"--cluster: the scheduler at {address} has gone. Run it again.")
            lost = future.exception()
            yield futures[future], _failed(repr(lost)) if lost else future.result()


def _serve() -> None:
    """A worker leaves Ctrl-C to the sweep, and does not outlive it."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    parent = multiprocessing.parent_process()

    def watch() -> None:
        if parent is not None:
            parent.join()
            os._exit(1)

    threading.Thread(target=watch, daemon=True).start()


def _failed(reason: str) -> Outcome:
    return {"success": False, "reason": reason, "metrics": {}}
