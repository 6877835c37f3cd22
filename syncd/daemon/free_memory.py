"""Freeing the memory that a sync has used. A daemon would otherwise stay as large as its largest sync."""

import ctypes
import gc

_trim = getattr(ctypes.CDLL(None), "malloc_trim", None)  # glibc only


def free_memory() -> None:
    gc.collect(1)  # the young generations, which is quick
    if _trim:
        _trim(0)
