"""Where a range's work runs: threads on this machine, or a Dask cluster."""

import logging
from dataclasses import replace
from typing import Any

from prefect.task_runners import ThreadPoolTaskRunner

from mgmodel.errors import InputError
from mgmodel.options import SolveOptions
from mgmodel.solving.budget import available_cores


def task_runner(workers: int, dask: str | None) -> Any:
    """`dask` is None, "local", or a scheduler's address. Threads suffice locally, since solvers release the GIL."""
    if dask is None:
        return ThreadPoolTaskRunner(max_workers=workers)
    try:
        from prefect_dask import DaskTaskRunner
    except ImportError:
        raise InputError('--dask needs the install extra of that name: pip install ".[dask]"') from None
    if dask != "local":
        return DaskTaskRunner(address=dask)
    cluster = {"n_workers": workers, "threads_per_worker": 1, "host": "127.0.0.1", "dashboard_address": None}
    return DaskTaskRunner(
        cluster_kwargs=cluster | {"silence_logs": logging.CRITICAL, "scheduler_kwargs": {"dashboard": False}}
    )


def sharing_cores(options: SolveOptions | None, workers: int) -> SolveOptions:
    """Solves that run side by side split the cores between them."""
    options = options or SolveOptions()
    return replace(options, threads=options.threads or max(available_cores() // workers, 1))
