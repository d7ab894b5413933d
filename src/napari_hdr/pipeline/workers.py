"""Where a batch's jobs run: here, one after another, or on a dask cluster."""

from collections.abc import Callable, Iterator

from ..core.errors import HdrError
from ..core.progress import Watcher, current_watcher, watched
from .jobs import Job
from .receipts import Row

Work = Callable[[Job], Row]
_CONNECT_SECONDS = 10


def here(work: Work, jobs: list[Job]) -> Iterator[Row]:
    """A job can be stopped, but shows no progress of its own: the batch counts brackets."""
    outer = current_watcher()
    silent = None if outer is None else Watcher(lambda *_: None, outer.stop)
    for job in jobs:
        with watched(silent):
            row = work(job)
        yield row


def on_cluster(work: Work, jobs: list[Job], scheduler: str) -> Iterator[Row]:
    """The rows come as the jobs end."""
    try:
        from distributed import Client, as_completed
    except ImportError:
        raise HdrError(
            "A cluster needs the extra 'cluster'. Install it: pip install \".[cluster]\""
        ) from None
    try:
        client = Client(scheduler, timeout=_CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError) as error:
        raise HdrError(f"Cannot reach a scheduler at {scheduler}: {error}") from None
    with client:
        job_of = {client.submit(_on_worker, work, job, pure=False): job for job in jobs}
        for future in as_completed(job_of, loop=client.loop):
            if future.status == "finished":
                yield future.result()
            else:
                name = job_of[future].name.as_posix()
                yield Row(bracket=name, status="failed", message="Its worker died.")


def _on_worker(work: Work, job: Job) -> Row:
    """A worker computes its own stack: handing it back to a busy cluster could deadlock."""
    import dask

    dask.config.set(scheduler="threads")
    return work(job)
