"""What is too large is refused at once, with the limit stated, also under `ulimit -v`."""

import json
import subprocess
import sys

import pytest

from phylowidgets.core import memory

SCRIPT = """
import io, json, resource, warnings, zipfile
import numpy as np
import phylowidgets as pw

warnings.simplefilter("ignore")
data = pw.datasets.load("primates5")
fit, richer = (pw.fit(data, "(Human,Chimpanzee,(Gorilla,(Orangutan,Gibbon)));", m, threads=1) for m in ("JC", "K80"))
many = pw.Alignment([f"t{i}" for i in range(100_000)], np.zeros((100_000, 2), dtype=np.uint8), pw.core.DNA)
some = pw.infer(pw.simulate(pw.core.random_tree(many.names[:300], np.random.default_rng(1)), "JC"), method="nj")

def saved(result, shared=(), **arrays):
    with zipfile.ZipFile(content := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("phylowidgets.json", json.dumps({"format_version": 1, "result": result, "shared": shared}))
        for name, array in arrays.items():
            with archive.open(name, "w") as file:
                np.save(file, array)
    return content.getvalue()

array = {"type": "array", "file": "a"}
nested = [[0]] + [{"type": "tuple", "items": [{"type": "shared", "index": i}] * 9} for i in range(20)]
calls = {
    "distances": lambda: pw.distances(many),
    "a search": lambda: pw.infer(many, method="nj"),
    "simulation": lambda: pw.simulate(fit.tree, "JC", n_sites=10**10),
    "simulation within the machine's memory": lambda: pw.simulate(fit.tree, "JC", n_sites=5 * 10**7),
    "searches": lambda: pw.infer(data, searches=10**9),
    "ultrafast": lambda: pw.bootstrap(fit, replicates=10**7),
    "standard": lambda: pw.bootstrap(fit, kind="standard", replicates=10**9, time_limit=1),
    "sh_alrt": lambda: pw.sh_alrt(fit, replicates=10**9, time_limit=1),
    "lrt": lambda: pw.lrt(fit, richer, replicates=10**9, time_limit=1),
    "sowh": lambda: pw.sowh_test(data, fit.tree, replicates=10**9, time_limit=1),
    "trees": lambda: pw.compare_trees(data, [fit.tree, fit.tree], replicates=10**9, time_limit=1),
    "quartets": lambda: pw.likelihood_mapping(some, quartets=10**9),
    "one array named often": lambda: pw.load(saved([array] * 5000, a=np.zeros(2_500_000))),
    "an endless array": lambda: pw.load(saved({"type": "tuple", "items": array}, a=np.zeros((10**12, 0)))),
    "nested references": lambda: pw.load(saved({"type": "set", "items": [{"type": "shared", "index": 20}]}, nested)),
    "a vast part": lambda: pw.partitioned({"all": range(10**9)}, "JC"),
}
import psutil
limit = psutil.Process().memory_info().vms + 2 * 10**9
resource.setrlimit(resource.RLIMIT_AS, (limit, limit))
said = {}
for name, call in calls.items():
    try:
        said[name] = repr(call())
    except (pw.PhyloError, MemoryError) as error:
        said[name] = f"{type(error).__name__}: {error}"
print(json.dumps(said))
"""


@pytest.mark.skipif(sys.platform != "linux", reason="It needs ulimit -v.")
def test_each_is_refused_and_says_why():
    done = subprocess.run([sys.executable, "-c", SCRIPT], capture_output=True, text=True, timeout=600)
    assert done.returncode == 0, done.stderr
    said = json.loads(done.stdout)
    reasons = ("GB is free", "can be at most", "damaged", "its range")
    assert {n: text for n, text in said.items() if not any(reason in text for reason in reasons)} == {}
    assert len(said) == 16


@pytest.mark.parametrize(
    ("own", "files"),
    [
        (
            "0::/slurm/job_7/step_0\n",
            {"slurm/job_7/step_0/memory.max": "max\n", "slurm/job_7/memory.max": "900000000000\n"}
            | {"slurm/job_7/memory.stat": "anon 899999999000\nfile 500\n"},
        ),
        (
            "5:cpu,cpuacct:/other\n4:memory:/hub/user\n",
            {
                "memory/hub/user/memory.limit_in_bytes": "900000000000\n",
                "memory/other/memory.limit_in_bytes": "1\n",
            }
            | {"memory/hub/user/memory.stat": "rss 5\ntotal_rss 899999999000\n"},
        ),
    ],
    ids=["version 2", "version 1"],
)
def test_the_limit_of_any_enclosing_control_group_holds(own, files, tmp_path, monkeypatch):
    for name, text in (files | {"own": own}).items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(text)
    monkeypatch.setattr(memory, "_OWN_GROUPS", tmp_path / "own")
    monkeypatch.setattr(memory, "_GROUPS", tmp_path)
    assert memory.available_memory() == 1000
