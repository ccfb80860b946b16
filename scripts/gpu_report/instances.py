"""Writes so many instances with J120's parameters. Usage: instances.py FOLDER COUNT"""

import sys
from itertools import cycle, islice, product
from pathlib import Path

from gpu_rcpsp import generate
from gpu_rcpsp.formats import psplib

NETWORK_COMPLEXITIES = 1.5, 1.8, 2.1
RESOURCE_FACTORS = 0.25, 0.5, 0.75, 1
RESOURCE_STRENGTHS = 0.1, 0.2, 0.3, 0.4, 0.5

folder = Path(sys.argv[1])
folder.mkdir()
groups = cycle(product(NETWORK_COMPLEXITIES, RESOURCE_FACTORS, RESOURCE_STRENGTHS))
for seed, (complexity, factor, strength) in enumerate(islice(groups, int(sys.argv[2]))):
    instance = generate(
        120,
        network_complexity=complexity,
        resource_factor=factor,
        resource_strength=strength,
        seed=seed,
    )
    (folder / f"{instance.name}.sm").write_text(psplib.write(instance))
