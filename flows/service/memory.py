"""Keeping `mgmodel serve` small. By default each thread's freed memory is kept for that thread, and never returned."""

import ctypes
import gc
import platform

_GLIBC = ctypes.CDLL(None) if platform.libc_ver()[0] == "glibc" else None
_M_MMAP_THRESHOLD, _M_ARENA_MAX = -3, -8  # see `man mallopt`
_OWN_PAGES_FROM_BYTES = 1 << 20
_ARENAS = 2


def share_memory_between_threads() -> None:
    """Call this before any thread is started."""
    import pyarrow  # slow to import

    pyarrow.set_memory_pool(pyarrow.system_memory_pool())
    if _GLIBC:
        _GLIBC.mallopt(_M_ARENA_MAX, _ARENAS)
        _GLIBC.mallopt(_M_MMAP_THRESHOLD, _OWN_PAGES_FROM_BYTES)


def return_free_memory() -> None:
    """Hand back to the system what a run has left unused."""
    gc.collect()
    if _GLIBC:
        _GLIBC.malloc_trim(0)
