"""Making what was written survive a power cut."""

import errno
import os
import sys
from contextlib import suppress
from pathlib import Path


def sync_file(handle: int) -> None:
    if sys.platform == "darwin":
        import fcntl

        # There a plain fsync leaves the data in the drive's cache. Not every file system offers more.
        with suppress(OSError):
            fcntl.fcntl(handle, fcntl.F_FULLFSYNC)
            return
    os.fsync(handle)


def sync_folder(folder: Path) -> None:
    """Make a new name in the folder last, where the system has a way to."""
    if sys.platform != "win32":
        handle = os.open(folder, os.O_RDONLY)
        try:
            sync_file(handle)
        except OSError as error:
            if error.errno not in (errno.EINVAL, errno.ENOTSUP):
                raise
        finally:
            os.close(handle)
