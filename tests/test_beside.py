"""A second process compiles kernels, and nothing depends on its success."""

import os
import subprocess
import sys

import pytest

SCRIPT = """
import os, sys
from chemlex.support.beside import compile_beside
from chemlex.support.jit import kernel

@kernel
def double(value):
    return 2 * value

if __name__ == "__main__":
    from twice import double

    if sys.argv[1] == "fails":
        sys.exit(1)
    started = sys.argv[1] == "first" and compile_beside([double], "twice", sys.argv[2])
    print(started, double(2), sum(double.stats.cache_hits.values()))
"""


@pytest.mark.parametrize(
    ("threads", "second", "expected"),
    [("2", "works", "True 4 1"), ("2", "fails", "True 4 0"), ("1", "works", "False 4 0")],
)
def test_a_kernel_comes_from_the_second_process_if_it_can(tmp_path, threads, second, expected):
    (tmp_path / "twice.py").write_text(SCRIPT)
    settings = {"CHEMLEX_CACHE_DIR": str(tmp_path), "NUMBA_NUM_THREADS": threads}
    done = subprocess.run(
        [sys.executable, "-W", "error", tmp_path / "twice.py", "first", second],
        env=os.environ | settings,
        capture_output=True,
        text=True,
    )
    assert (done.stdout.strip(), done.stderr) == (expected, "")
