"""A file past the limits is refused before it can fill the memory."""

import gzip
import os
import subprocess
import sys

import pytest

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="needs RLIMIT_AS to be enforced")

# Processor seconds, not the clock, so that a busy machine does not fail the test.
CAPPED = """
import resource
resource.setrlimit(resource.RLIMIT_AS, (2**30, 2**30))
resource.setrlimit(resource.RLIMIT_CPU, (10, 10))
from cvrp_pyomo.cli.main import main
main()
"""


def refusal(*arguments):
    ran = subprocess.run(
        [sys.executable, "-c", CAPPED, *arguments],
        env={**os.environ, "OPENBLAS_NUM_THREADS": "1"},  # each thread reserves address space
        capture_output=True,
        text=True,
        timeout=120,
    )
    assert ran.returncode == 2, ran.stderr
    return ran.stderr


@pytest.mark.parametrize(
    ("size", "rows", "words"), [(10**9, 2, "DIMENSION is 1000000000"), (20_000, 20_000, "5,000")]
)
def test_a_huge_dimension(tmp_path, size, rows, words):
    path = tmp_path / "huge.vrp"
    demands = "".join(f"{node} 0\n" for node in range(1, rows + 1))
    path.write_text(
        f"DIMENSION : {size}\nCAPACITY : 1\nEDGE_WEIGHT_SECTION\n0 1\nDEMAND_SECTION\n{demands}"
    )
    assert words in refusal("solve", path)


def test_a_small_gzip_file_that_unpacks_to_gigabytes(tmp_path, instances):
    path = tmp_path / "bomb.gz"
    path.write_bytes(gzip.compress(b" " * 2**24) * 256)
    assert "too large" in refusal("solve", path)
    assert "too large" in refusal("check", instances / "tiny-n9.vrp", path)
