"""Running numbered replicates through joblib, with a progress bar."""

from __future__ import annotations

import sys
import uuid
import warnings
from collections.abc import Callable, Generator, Iterator, Sequence
from contextlib import contextmanager
from typing import TYPE_CHECKING, TypeVar

import numpy as np

from ..numerics.arrays import Array

if TYPE_CHECKING:
    from tqdm import tqdm

Seed = int | np.random.Generator | np.random.SeedSequence | None
Outcome = TypeVar("Outcome")
# A job takes the generator of one replicate.
Job = Callable[[np.random.Generator], Outcome]

# The job that this worker last unpacked, so that it does so once and not for every batch.
_unpacked: dict[str, Job[object]] = {}


def _replicate(job: Job[Outcome], seed: int, number: int) -> Outcome:
    return job(np.random.default_rng([seed, number]))


def _batch(token: str, payload: Array, seed: int, numbers: range) -> list[object]:
    import cloudpickle

    job = _unpacked.get(token)
    if job is None:
        job = cloudpickle.loads(payload.tobytes())
        _unpacked.clear()
        _unpacked[token] = job
    return [_replicate(job, seed, number) for number in numbers]


def _keep(payload: Array) -> Array:
    return payload


@contextmanager
def _shipped(job: Job[object]) -> Iterator[object]:
    """Pack a job so that its data travel to each worker once."""
    import cloudpickle
    from joblib.parallel import get_active_backend

    # joblib shares a large array with local processes through one memory map.
    payload = np.frombuffer(cloudpickle.dumps(job), dtype=np.uint8)
    client = getattr(get_active_backend()[0], "client", None)
    if client is None:
        yield payload
        return
    # Scattered data die with their worker. The scheduler can run a task again.
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Sending large graph")
        future = client.submit(_keep, payload, pure=False)
    try:
        yield future
    finally:
        future.release()


def progress_bar(count: int, label: str, progress: bool | None) -> tqdm:
    with warnings.catch_warnings():
        # Without ipywidgets a notebook gets the plain bar, which is fine.
        warnings.simplefilter("ignore")
        from tqdm.auto import tqdm
    if progress is not None:
        return tqdm(total=count, desc=label, disable=not progress)
    watched = "ipykernel" in sys.modules or (sys.stderr is not None and sys.stderr.isatty())
    return tqdm(total=count, desc=label, disable=not watched, delay=2, leave=False)


def run(
    job: Job[Outcome], count: int, rng: Seed, n_jobs: int, progress: bool | None, label: str
) -> list[Outcome]:
    """Return ``count`` replicates of a job. Each has its own stream, wherever it runs."""
    import joblib

    seed = int(np.random.default_rng(rng).integers(2**63))
    workers = joblib.effective_n_jobs(n_jobs)
    results = []
    with progress_bar(count, label, progress) as bar:
        if workers == 1 and not hasattr(joblib.parallel.get_active_backend()[0], "client"):
            for number in range(count):
                results.append(_replicate(job, seed, number))
                bar.update()
            return results
        size, token = int(np.clip(count // (10 * workers), 1, 20)), uuid.uuid4().hex
        parts = [range(first, min(first + size, count)) for first in range(0, count, size)]
        with _shipped(job) as payload:
            calls = [joblib.delayed(_batch)(token, payload, seed, part) for part in parts]
            batches = _in_order(calls, max(workers, 2))
            try:
                for batch in batches:
                    results.extend(batch)
                    bar.update(len(batch))
            except KeyboardInterrupt as interrupt:
                # Passing it through joblib stops the workers at once, and without a warning.
                batches.throw(interrupt)
    return results


def _in_order(calls: Sequence[object], workers: int) -> Generator[list, None, None]:
    """Yield the results of joblib's calls as they come or, if the backend cannot, in waves."""
    import joblib

    if joblib.parallel.get_active_backend()[0].supports_return_generator:
        yield from joblib.Parallel(workers, return_as="generator", batch_size=1)(calls)
        return
    with joblib.Parallel(workers, batch_size=1) as pool:
        for first in range(0, len(calls), 2 * workers):
            yield from pool(calls[first : first + 2 * workers])
