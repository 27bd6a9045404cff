"""One way to run many jobs: in this process, on local processes, or on a Dask cluster."""

import functools
import warnings
from collections.abc import Callable, Iterator, Mapping, Sequence
from concurrent.futures import Executor, as_completed
from contextlib import contextmanager
from types import TracebackType
from typing import Any, Self, TypeVar

from femcore.errors import AccuracyWarning, InputError, SetupError
from reliability.jobs.store import Store, cache_folder, job_key

T = TypeVar("T")
Progress = Callable[[str, int, int], None]  # the step's label, the jobs done, the jobs in all
Outcome = tuple[Any, list[tuple[str, type[Warning]]]]  # a job's result and its warnings

_ONE_THREAD = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "NUMBA_NUM_THREADS"), "1")
# loky takes any growth past 300 MB for a leak, and restarts the worker; a 3-D solve needs more.
_WORKER_SETTINGS = _ONE_THREAD | {"LOKY_MAX_MEMORY_LEAK_SIZE": "2e9"}


class Batch:
    """Runs jobs on `workers` local processes, or through the Dask `scheduler` at an address. Use it in `with`.

    Jobs draw no random numbers of their own unless they are handed a seed, so results do not depend on the workers.
    Jobs made of spanlife's own functions and plain inputs are stored as they finish, and are not run twice.
    """

    def __init__(self, *, workers: int = 1, scheduler: str | None = None, progress: Progress | None = None) -> None:
        if not isinstance(workers, int) or workers < 1:
            raise InputError(f"workers = {workers!r}; it must be a whole number, 1 or more.", "workers")
        self.workers = workers
        self.progress: Progress = progress or (lambda label, done, total: None)
        self._store = Store(folder) if (folder := cache_folder()) else None
        self._client = _connect(scheduler) if scheduler else None

    @property
    def is_local(self) -> bool:
        return self._client is None

    def __enter__(self) -> Self:
        return self

    def __exit__(self, kind: type | None, error: BaseException | None, trace: TracebackType | None) -> None:
        if self._store is not None:
            self._store.prune()
        if self._client is not None:
            self._client.close()

    def map(
        self, function: Callable[..., T], jobs: Sequence[Mapping[str, Any]], label: str, *, stored: bool = True
    ) -> list[T]:
        """`function(**job)` for each job, in order. Warnings reach the caller from workers and from the store too.

        Jobs that read files must not be `stored`: their arguments do not fix their results.
        """
        if not jobs:
            return []
        keys = [job_key(function, job) if stored and self._store else None for job in jobs]
        finished = {i: found for i, key in enumerate(keys) if key and self._store and (found := self._store.get(key))}
        self.progress(label, len(finished), len(jobs))
        for index, outcome in self._run(function, {i: job for i, job in enumerate(jobs) if i not in finished}):
            finished[index] = outcome
            if self._store and (key := keys[index]):
                self._store.put(key, outcome)
            self.progress(label, len(finished), len(jobs))
        for message, category in dict.fromkeys(item for i in range(len(jobs)) for item in finished[i][1]):
            warnings.warn(message, category, stacklevel=2)
        return [finished[index][0] for index in range(len(jobs))]

    @contextmanager
    def meanwhile(self, prepare: Callable[[], None]) -> Iterator[None]:
        """Let one local worker `prepare` something for later jobs, such as compiled code, while the others work."""
        executor = self._executor() if self._client is None else None
        future = executor.submit(prepare) if executor else None
        yield
        if future:
            future.result()

    def _run(self, function: Callable[..., T], jobs: Mapping[int, Mapping[str, Any]]) -> Iterator[tuple[int, Outcome]]:
        """Each job's number and outcome, as it finishes."""
        executor = self._executor() if jobs else None
        if executor is None:
            yield from ((index, _attempt(function, job)) for index, job in jobs.items())
            return
        futures = {executor.submit(_attempt, function, job): index for index, job in jobs.items()}
        try:
            yield from ((futures[future], future.result()) for future in as_completed(futures))
        finally:
            for future in futures:
                future.cancel()

    def _executor(self) -> Executor | None:
        if self._client is not None:
            return self._client.get_executor(pure=False)
        if self.workers == 1:
            return None
        import loky

        return loky.get_reusable_executor(max_workers=self.workers, env=_WORKER_SETTINGS, timeout=60)


@functools.cache
def _thread_pools() -> Any:
    import scipy.linalg  # noqa: F401  (loads the two BLAS libraries, so that both are found)
    import threadpoolctl

    return threadpoolctl.ThreadpoolController()


def one_thread() -> Any:
    """A context in which linear algebra uses one thread. More would split sums differently, and change last digits."""
    return _thread_pools().limit(limits=1)


def _attempt(function: Callable[..., Any], job: Mapping[str, Any]) -> Outcome:
    with one_thread(), warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", AccuracyWarning)
        return function(**job), [(str(item.message), item.category) for item in caught]


def _connect(address: str) -> Any:
    try:
        from distributed import Client
    except ImportError:
        raise SetupError("A scheduler needs Dask. Run: pip install distributed") from None
    try:
        client = Client(address, timeout=5, set_as_default=False)
    except (OSError, ValueError) as error:
        raise SetupError(f"No Dask scheduler answers at {address} ({error}). Start one: dask scheduler") from None
    try:
        client.wait_for_workers(1, timeout=60)
    except TimeoutError:
        client.close()
        raise SetupError(f"The scheduler has no worker. Start one: dask worker {address} --nthreads 1") from None
    return client
