"""Check the files that a command will write before it does any work."""

import os
from collections.abc import Iterable, Sequence

from mhwn_dsl.errors import InputError
from mhwn_dsl.io import require_writable


def require_outputs(paths: Iterable[str | None], inputs: Sequence[str | None]) -> None:
    for path in filter(None, paths):
        require_writable(path)
        if os.path.exists(path) and any(
            each and os.path.exists(each) and os.path.samefile(path, each) for each in inputs
        ):
            raise InputError(f"{path}: writing there would overwrite the input. Choose another name.")
