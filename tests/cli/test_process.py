"""The command as a process: signals, and standard streams that fail or cannot show every letter."""

import os
import signal
import subprocess
import sys

import pytest

import mhwn_dsl as mhwn

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="signals and /dev/full")
MHWN = [sys.executable, "-m", "mhwn_dsl"]


def test_a_background_solve_that_is_terminated_twice_and_loses_its_output_keeps_its_plan(tmp_path):
    mhwn.save(mhwn.generate("sensors", 60), tmp_path / "site.json")
    words = ["solve", "sfmp", "site.json", "--method", "textbook", "-o", "plan.json"]
    in_background = ["sh", "-c", 'trap "" INT; exec "$@"', "sh", *MHWN, *words]
    with subprocess.Popen(in_background, cwd=tmp_path, stdout=subprocess.PIPE, stderr=subprocess.STDOUT) as process:
        next(line for line in process.stdout if line.startswith(b"round") and line.split()[3].isdigit())
        process.stdout.close()
        process.send_signal(signal.SIGHUP)
        process.send_signal(signal.SIGTERM)
    plan = mhwn.load(tmp_path / "plan.json")
    assert (process.returncode, plan.run["stopped"]) == (130, "interrupt")
    assert mhwn.verify(plan).ok


@pytest.mark.parametrize("unbuffered", ["", "1"])
def test_a_full_disk_under_standard_output_is_one_message(unbuffered):
    environment = os.environ | {"PYTHONUNBUFFERED": unbuffered}
    with open("/dev/full", "w") as full:
        done = subprocess.run([*MHWN, "--help"], stdout=full, stderr=subprocess.PIPE, text=True, env=environment)
    assert (done.returncode, done.stderr) == (2, "error: cannot write to standard output: No space left on device\n")


def test_a_closed_pipe_under_standard_output_is_one_message():
    reader, writer = os.pipe()
    os.close(reader)
    done = subprocess.run([*MHWN, "--version"], stdout=writer, stderr=subprocess.PIPE, text=True)
    os.close(writer)
    assert (done.returncode, done.stderr) == (2, "error: cannot write to standard output: Broken pipe\n")


def test_output_is_utf_8_under_a_legacy_code_page(tmp_path):
    command = [*MHWN, "generate", "line", "-o", "Łódź.yaml"]
    done = subprocess.run(command, cwd=tmp_path, capture_output=True, env=os.environ | {"PYTHONIOENCODING": "cp1252"})
    assert done.stdout.decode().startswith("Wrote Łódź.yaml")
