"""Starting a server's process quickly, and so that it stays quick."""

import gc
from collections.abc import Iterator
from contextlib import contextmanager

_LARGEST_BLOCK_IN_HEAP = 32 * 2**20
"""The most that glibc allows. Larger blocks always go back to the system."""


def reusing_memory(megabytes: int) -> dict[str, str]:
    """An environment in which glibc keeps up to this much freed memory for the next use.

    Pages from the system cost more than the arithmetic that is then done on them.
    """
    return {
        "MALLOC_MMAP_THRESHOLD_": str(_LARGEST_BLOCK_IN_HEAP),
        "MALLOC_TRIM_THRESHOLD_": str(megabytes * 2**20),
    }


@contextmanager
def long_lived() -> Iterator[None]:
    """For imports and other work whose objects last as long as the process.

    They are never searched for garbage. That saves time now, and lets forked children share them,
    since a search would touch, and so copy, every page.
    """
    gc.disable()
    try:
        yield
    finally:
        gc.freeze()
        gc.enable()
