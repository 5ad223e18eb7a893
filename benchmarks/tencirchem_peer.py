"""Time TenCirChem's UCCSD. It runs as a script in TenCirChem's own environment, without chemlex.

It reads a list of geometries as JSON, and prints a line of JSON for each.
"""

from __future__ import annotations

import json
import sys
import time
from importlib import metadata

from pyscf import gto
from tencirchem import UCCSD

for atoms in json.load(sys.stdin):
    ansatz = UCCSD(gto.M(atom=atoms, basis="sto3g", verbose=0), run_fci=False)
    wall, processor = time.perf_counter(), time.process_time()
    energy = ansatz.kernel()
    found = {
        "seconds": time.perf_counter() - wall,
        "processor": time.process_time() - processor,
        "energy": float(energy),
        "evaluations": int(ansatz.opt_res.nfev),
        "parameters": int(ansatz.n_params),
        "version": metadata.version("tencirchem-ng"),
    }
    print(json.dumps(found))
