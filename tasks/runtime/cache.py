"""Running a task under the name of its site and day, with or without Prefect's cache."""

import time
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Any, ParamSpec, TypeVar

from prefect import Task
from prefect.cache_policies import NO_CACHE
from prefect.serializers import CompressedSerializer
from prefect.utilities.annotations import quote

from tasks.runtime.fingerprint import code_digest, fingerprint
from tasks.runtime.prefect_internals import read_cache_entry
from tasks.runtime.progress import progress
from tasks.runtime.workspace import Workspace

Arguments = ParamSpec("Arguments")
Result = TypeVar("Result")

_SERIALIZER = CompressedSerializer(serializer="pickle", compressionlib="zlib")  # zlib's checksum reveals damage


@dataclass(frozen=True)
class Run:
    """Calls the tasks of one run, whose `label` names the site and the day."""

    workspace: Workspace
    label: str

    def fresh(self, step: Task[Arguments, Result], *arguments: Arguments.args, **_: Arguments.kwargs) -> Result:
        """For tasks that touch the outside world."""
        return self._call(step, arguments, cache_policy=NO_CACHE, persist_result=False)

    def cached(self, step: Task[Arguments, Result], *arguments: Arguments.args, **_: Arguments.kwargs) -> Result:
        """The key covers the contents of the arguments, and the code."""
        key = f"{step.name}-{fingerprint(code_digest(), arguments)[:40]}"
        # Prefect writes entries in place, so a second run could read half of one.
        with self.workspace.lock("cache", key):
            _drop_if_damaged(self.workspace.cache / key)
            return self._call(
                step,
                arguments,
                cache_key_fn=always(key),
                persist_result=True,
                result_storage=self.workspace.cache,
                result_serializer=_SERIALIZER,
            )

    def _call(self, step: Task, arguments: tuple, **options: Any) -> Any:
        progress.debug("%s", step.name)
        started, name = time.monotonic(), f"{step.name} {self.label}"
        # Prefect would hold the last thousand results in memory, across all the days of a range.
        named = step.with_options(task_run_name=always(name), cache_result_in_memory=False, **options)
        # Without `quote`, Prefect walks through every array in search of futures.
        state = named(*map(quote, arguments), return_state=True)
        result = state.result()
        progress.info(
            "%-10s %s", step.name, "cached" if state.name == "Cached" else f"{time.monotonic() - started:.1f} s"
        )
        return result


def always(text: str) -> Callable[..., str]:
    """Prefect would treat a plain name as a format string."""
    return lambda *_: text


def _drop_if_damaged(entry: Path) -> None:
    if entry.exists():
        try:
            read_cache_entry(entry)
            entry.touch()  # pruning goes by the last use
        except Exception:  # a damaged pickle can raise anything
            entry.unlink()
