"""Runs many independent refits, on every core once they prove slow enough to repay starting workers."""

import time
from collections.abc import Callable, Sequence
from concurrent.futures.process import BrokenProcessPool
from typing import TypeVar

from joblib import cpu_count
from joblib.externals.loky import ProcessPoolExecutor

from valuesets.errors import AnalysisError
from valuesets.runtime.progress import Progress, no_progress
from valuesets.runtime.threads import ONE_THREAD

TRIAL_SECONDS = 0.2
"""How long jobs run in this process before their speed is judged."""
WORTH_WORKERS_SECONDS = 4.0
_BATCH_SECONDS = 0.5

_Job = TypeVar("_Job")
_Result = TypeVar("_Result")


def run_all(
    work: Callable[[_Job], _Result], jobs: Sequence[_Job], doing: str, progress: Progress = no_progress
) -> list[_Result]:
    """Do `work` on each job, and give the results in the jobs' order, the same on any number of cores."""
    results: list[_Result] = []
    began = time.monotonic()
    progress(doing, 0.0)
    for job in jobs:
        results.append(work(job))
        progress(doing, len(results) / len(jobs))
        left, spent = len(jobs) - len(results), time.monotonic() - began
        seconds_each = spent / len(results)
        if (
            min(left, cpu_count()) > 1
            and spent > TRIAL_SECONDS
            and left * seconds_each > WORTH_WORKERS_SECONDS
        ):
            break
    else:
        return results
    size = max(1, int(_BATCH_SECONDS / seconds_each))
    batches = [jobs[first : first + size] for first in range(len(results), len(jobs), size)]
    # A pool of its own, fed through pipes: joblib's shared pool would let one visitor's cancellation end
    # another's work, and may map responses to disk.
    pool = ProcessPoolExecutor(min(cpu_count(), len(batches)), timeout=60, env=ONE_THREAD)
    try:
        for future in [pool.submit(_run_batch, work, batch) for batch in batches]:
            results += future.result()
            progress(doing, len(results) / len(jobs))
    except BrokenProcessPool:
        raise AnalysisError(
            "One of the programs that share this work crashed or was stopped.",
            "This can happen when memory runs short, so close other programs and try again.",
        ) from None
    finally:
        pool.shutdown(kill_workers=True)
    return results


def _run_batch(work: Callable[[_Job], _Result], batch: Sequence[_Job]) -> list[_Result]:
    return [work(job) for job in batch]
