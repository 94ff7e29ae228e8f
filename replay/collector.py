"""The garbage collector's pace, for a process that is ours alone."""

import gc


def relax_the_collector() -> None:
    """A replay makes millions of short-lived objects and few cycles, so looking for cycles can wait."""
    gc.set_threshold(50_000, 10, 10)
