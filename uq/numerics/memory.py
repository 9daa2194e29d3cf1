"""Keep the allocator from handing each temporary array back to the system."""

import numpy as np

_KEPT_BYTES = 30 * 2**20


def keep_freed_memory() -> None:
    """Spare the loops that follow the page faults of taking their arrays afresh.

    glibc hands free memory back once it exceeds twice the largest block yet freed, counting blocks
    of up to 32 MB. This block is never touched, so it costs nothing there or elsewhere.
    """
    np.empty(_KEPT_BYTES, dtype=np.uint8)
