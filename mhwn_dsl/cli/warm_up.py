"""`mhwn warm-up`."""

import mhwn_dsl as mhwn


def warm_up() -> None:
    """Compile all kernels now, so that no solve waits for the compiler.

    Run it once after installing, as when you build a container or before a batch of jobs. The kernels are kept for this
    kind of processor, under NUMBA_CACHE_DIR if that is set.
    """
    from mhwn_dsl.cli.progress import showing_progress
    from mhwn_dsl.jit import compiling_seconds

    with showing_progress(quiet=False):
        mhwn.warm_up()
    if seconds := compiling_seconds():
        print(f"Compiled the kernels in {seconds:.0f} s.")
    else:
        print("All kernels were compiled already.")
