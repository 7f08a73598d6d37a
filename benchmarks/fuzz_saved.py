"""Opens changed `.phylo` files. Each must give a result or a `PhyloError`, within the caps.

    python benchmarks/fuzz_saved.py --seed 1 --inputs 30000

Most changes are made to the document or the arrays inside, as a changed byte seldom gets past the zip's checksum.
"""

import io
import json
import random
import sys
import tempfile
import zipfile
from collections.abc import Iterator
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from fuzzing import fuzz

import phylowidgets as pw

DOCUMENT = "phylowidgets.json"
ODD = [
    None,
    True,
    -1,
    0,
    2,
    10**9,
    10**30,
    1e308,
    "",
    "G64",
    "R999999999",
    "x" * 10_000,
    [],
    [[0, 10**9, 1]],
    {},
]
ARRAYS = [
    np.zeros(shape, dtype)
    for shape in ((), 0, 7, (3, 3), (10**9, 0), (2, 1, 2))
    for dtype in ["f8", "u1", "U1"]
]


class Changed(NamedTuple):
    what: list[str]
    content: bytes


def samples() -> Iterator[bytes]:
    data = pw.datasets.load("primates5").select(sites=slice(60))
    parts = pw.partitioned(
        {"a": range(30), "b": range(30, 60)}, {"a": "HKY+G2", "b": "JC+R2"}, lengths="separate"
    )
    fit, quiet = pw.infer(data, "K80+I", method="nj"), {"seed": 1, "threads": 1}
    results = [fit, pw.fit(data, fit.tree, parts, time_limit=0), pw.bootstrap(fit, replicates=3, **quiet)]
    results += [
        pw.select_model(data, fit.tree, ["JC", "K80"], **quiet),
        pw.infer(data, "JC", searches=2, effort="fast"),
    ]
    with tempfile.TemporaryDirectory() as folder:
        for result in results:
            result.save(path := Path(folder) / "sample.phylo")
            yield path.read_bytes()
    yield (Path(__file__).parents[1] / "tests/data/version1.phylo").read_bytes()


def places(document: Any) -> list[tuple[Any, Any]]:
    found, pending = [], [document]
    while pending:
        if isinstance(holder := pending.pop(), dict | list):
            keys = list(holder) if isinstance(holder, dict) else range(min(len(holder), 6))
            found += [(holder, key) for key in keys]
            pending += [holder[key] for key in keys]
    return found


def inputs(rng: random.Random, count: int) -> Iterator[Changed]:
    archives = [zipfile.ZipFile(io.BytesIO(content)) for content in samples()]
    for _ in range(count):
        archive, what = rng.choice(archives), []
        files = {name: archive.read(name) for name in archive.namelist()}
        spots = places(document := json.loads(files[DOCUMENT]))
        for _ in range(rng.choice([1, 1, 2, 3])):
            (holder, key), (other, its_key) = rng.choice(spots), rng.choice(spots)
            if rng.random() < 0.2:
                np.save(array := io.BytesIO(), rng.choice(ARRAYS))
                files[name := rng.choice(list(files)[1:])] = array.getvalue()
                what.append(f"{name} = {array.getvalue()[10:80]!r}")
            else:
                holder[key] = json.loads(json.dumps(rng.choice([rng.choice(ODD), other[its_key]])))
                what.append(f"{key} = {holder[key]!r:.80}")
        with zipfile.ZipFile(content := io.BytesIO(), "w") as changed:
            for name, member in (files | {DOCUMENT: json.dumps(document)}).items():
                changed.writestr(name, member)
        whole, at = content.getvalue(), rng.randrange(content.tell())
        yield Changed(what, whole[:at] + rng.randbytes(2) + whole[at + 2 :] if rng.random() < 0.1 else whole)


def outcome(changed: Changed, rng: random.Random) -> str:
    try:
        pw.load(changed.content)
    except pw.PhyloError as error:
        assert "MemoryError" not in str(error)
        return "refused"
    return "read"


if __name__ == "__main__":
    sys.exit(fuzz(__doc__, inputs, outcome))
