"""Independent runs, spread over the cores."""

import os
from collections.abc import Callable, Iterable
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context
from typing import Any, TypeVar

Answer = TypeVar("Answer")


def each(function: Callable[..., Answer], arguments: Iterable[tuple[Any, ...]]) -> list[Answer]:
    """Return `function(*one)` for each of `arguments`, in order. `RADP_JOBS` caps the processes."""
    jobs = int(os.environ.get("RADP_JOBS") or min(os.cpu_count() or 1, 8))
    if jobs == 1:
        return [function(*one) for one in arguments]
    with ProcessPoolExecutor(jobs, get_context("spawn")) as pool:
        pending = [pool.submit(function, *one) for one in arguments]
        try:
            return [future.result() for future in pending]
        finally:
            pool.shutdown(cancel_futures=True)
