"""The cache of compiled kernels, under the faults of a shared installation. Each run is a process of its own."""

import json
import os
import subprocess
import sys

import pytest

KERNEL = """
from phylowidgets.core import kernel

@kernel
def states(quads):
    return {} * len(quads)
"""
# As with DNA and protein, the length of a tuple chooses the compiled code. Each process may take its own order.
SCRIPT = """
import sys
from own_kernel import states
values = {size: states((0,) * size) for size in map(int, sys.argv[1:])}
print([values[1], values[5], sum(states.stats.cache_hits.values())])
"""


@pytest.fixture
def begin(tmp_path):
    (tmp_path / "own_kernel.py").write_text(KERNEL.format(4))

    def begin(order=("1", "5"), before="", **environment):
        return subprocess.Popen(
            [sys.executable, "-B", "-c", before + SCRIPT, *order],
            cwd=tmp_path,
            env={name: value for name, value in os.environ.items() if name != "NUMBA_CACHE_DIR"}
            | environment,
            stdout=subprocess.PIPE,
        )

    return begin


def outcome(process):
    return json.loads(process.communicate(timeout=300)[0])


def entries(folder):
    return sorted((folder / "__pycache__").glob("*"))


def test_eight_processes_fill_an_empty_cache_at_once(begin, tmp_path):
    processes = [begin(("1", "5") if number % 2 else ("5", "1")) for number in range(8)]
    assert [outcome(process)[:2] for process in processes] == [[4, 20]] * 8
    assert len(entries(tmp_path)) == 2
    # A user who keeps a cache elsewhere still finds those that lie beside the source.
    assert outcome(begin(NUMBA_CACHE_DIR=str(tmp_path / "own"))) == [4, 20, 2]


@pytest.mark.skipif(os.name != "posix", reason="It needs ulimit.")
def test_a_failed_write_leaves_nothing_behind(begin, tmp_path):
    full_disk = "import resource; resource.setrlimit(resource.RLIMIT_FSIZE, (1000, 1000))"
    assert outcome(begin(before=full_disk)) == [4, 20, 0]
    assert entries(tmp_path) == []
    assert outcome(begin(("5", "1"))) == [4, 20, 0]


def test_a_damaged_entry_is_a_miss_and_a_changed_source_replaces_all(begin, tmp_path):
    outcome(begin())
    first, second = entries(tmp_path)
    whole = first.read_bytes()
    for damage in (whole[: len(whole) // 2], second.read_bytes()):
        first.write_bytes(damage)
        assert outcome(begin()) == [4, 20, 1]
    first.write_bytes(b"")
    second.write_bytes(whole[:500] + bytes([whole[500] ^ 1]) + whole[501:])
    assert outcome(begin()) == [4, 20, 0]
    (tmp_path / "own_kernel.py").write_text(KERNEL.format(3))
    assert outcome(begin()) == [3, 15, 0]
    assert len(entries(tmp_path)) == 2


def test_without_the_compiler_there_is_a_clear_error():
    data = "pw.Alignment.from_sequences(dict(a='A', b='C'))"
    code = f"import phylowidgets as pw; pw.log_likelihood({data}, '(a:1,b:1);', 'JC')"
    done = subprocess.run(
        [sys.executable, "-c", code], env=os.environ | {"NUMBA_DISABLE_JIT": "1"}, capture_output=True
    )
    assert b"PhyloError: NUMBA_DISABLE_JIT is set" in done.stderr
