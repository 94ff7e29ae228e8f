"""The garbage collector's pace, for a process that is ours alone."""

import gc
from collections.abc import Iterator
from contextlib import contextmanager


def relax_the_collector() -> None:
    """What is loaded by now lasts as long as the process, and a replay makes few cycles: neither needs watching."""
    if not gc.get_freeze_count():
        gc.freeze()
    gc.set_threshold(50_000, 10, 10)


@contextmanager
def relaxed_imports() -> Iterator[None]:
    gc.disable()
    try:
        yield
    finally:
        relax_the_collector()
        gc.enable()
