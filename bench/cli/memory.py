"""One setting of the C library's memory, for the commands that handle a capture at every burst."""

_LARGER_THAN_A_CAPTURE = 16 * 1024 * 1024  # bytes


def keep_freed_memory() -> None:
    """Makes glibc keep the memory of a capture for the next one, which saves about a quarter of a rehearsal's time.

    glibc gives each large block back to the system when it is freed, and the next capture must then fetch its
    memory again, page by page. Once glibc has seen a still larger block freed, it keeps all the smaller ones
    (see M_MMAP_THRESHOLD in `man mallopt`). On other systems this function changes nothing.
    """
    block = bytes(_LARGER_THAN_A_CAPTURE)
    del block
