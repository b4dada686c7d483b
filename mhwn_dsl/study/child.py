"""The process in which runs happen. It reads tasks from standard input and answers on standard output."""

import os
import pickle
import shutil
import sys
import threading
from contextlib import chdir
from queue import SimpleQueue
from typing import BinaryIO

from mhwn_dsl.errors import INTERRUPTED
from mhwn_dsl.study.perform import perform
from mhwn_dsl.study.runs import Task


def serve(folder: str) -> None:
    """Do each task that arrives in the `folder`, where the parent has put the files of any variant."""
    requests, answers = _private_pipes()
    tasks: SimpleQueue[Task] = SimpleQueue()
    threading.Thread(target=_listen, args=(requests, tasks, folder), daemon=True).start()
    for task in iter(tasks.get, None):
        with chdir(folder):
            answer = perform(task)
        sys.stdout.flush()
        pickle.dump(answer, answers)
        answers.flush()


def _private_pipes() -> tuple[BinaryIO, BinaryIO]:
    """Take the pipes away from a variant or solver that reads or prints."""
    pipes = os.fdopen(os.dup(0), "rb"), os.fdopen(os.dup(1), "wb")
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
    os.dup2(2, 1)
    return pipes


def _listen(requests: BinaryIO, tasks: SimpleQueue[Task], folder: str) -> None:
    """Queue the tasks. When the parent ends, the pipe closes, and this process removes its files and exits."""
    try:
        while True:
            tasks.put(pickle.load(requests))
    finally:
        shutil.rmtree(folder, ignore_errors=True)
        os._exit(0)


if __name__ == "__main__":
    try:
        serve(sys.argv[1])
    except (KeyboardInterrupt, BrokenPipeError):
        os._exit(INTERRUPTED)
