"""The searches that run as machine code, and the data that they take. They know no problem and no run.

A long search is divided among all cores, in pieces that share nothing, so the number of cores changes no result. numba
compiles each kernel on first use, while every `Clock` pauses. The machine code is cached under `NUMBA_CACHE_DIR` if
that is set, else beside the source or in the user's cache folder. Processes may share a cache.

numba's own cache misses edits in other files. So `mhwn_dsl/kernel_cache.py` names each cached file by a hash of the
kernel's source, the kernels that it calls and the constants that it reads. It uses numba's internals, which is why
`pyproject.toml` caps numba. A new kernel needs a case in `mhwn_dsl/precompile.py`, and a test checks that.
"""
