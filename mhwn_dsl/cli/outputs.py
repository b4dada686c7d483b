"""Check the files that a command will write before it does any work."""

from collections.abc import Iterable, Sequence
from itertools import combinations

from mhwn_dsl.errors import InputError
from mhwn_dsl.io.disk import FilePath, require_writable, same_file


def require_outputs(paths: Iterable[FilePath | None], inputs: Sequence[FilePath | None]) -> None:
    """Raise InputError unless each output can be written, and is neither an input nor another output.

    Args:
        paths: All the files that the command will write. None stands for an option that was not given.
        inputs: The files that it reads.
    """
    outputs = list(filter(None, paths))
    for path in outputs:
        require_writable(path)
        if any(same_file(path, each) for each in filter(None, inputs)):
            raise InputError(f"{path}: writing there would overwrite the input. Choose another name.")
    for one, other in combinations(outputs, 2):
        if same_file(one, other):
            raise InputError(f"{other}: two outputs would be written there. Give each a file of its own.")
