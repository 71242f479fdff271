"""Sets the collector and the allocator up for a long-lived server."""

import ctypes
import gc
import platform

_M_TRIM_THRESHOLD, _M_MMAP_THRESHOLD = -1, -3  # from glibc's malloc.h
_MIB = 1024 * 1024


def tune_memory() -> None:
    # By default the collector scans every request in flight, and every module, many times a second.
    gc.collect()
    gc.freeze()
    gc.set_threshold(50_000, 20, 10)
    if platform.libc_ver()[0] == "glibc":
        # Left to itself it moves upload buffers onto the heap, and then keeps that memory.
        libc = ctypes.CDLL(None)
        libc.mallopt(_M_MMAP_THRESHOLD, _MIB)
        libc.mallopt(_M_TRIM_THRESHOLD, 8 * _MIB)
