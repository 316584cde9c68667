"""Compare replans with `solve` on tight random plants, with the site's keys in every pair."""

import argparse
import sys
from pathlib import Path

import environment  # noqa: F401

sys.path.append(str(Path(__file__).parents[1] / "tests"))

from tight_plants import PAIRS, faults

if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seed", type=int, default=1000, help="of the first pair")
    parser.add_argument("--every", type=int, default=1, help="run only every nth pair")
    arguments = parser.parse_args()
    cases, worse = list(enumerate(PAIRS, start=arguments.seed))[:: arguments.every], 0
    for seed, names in cases:
        if found := faults(seed, names):
            worse += 1
            print(seed, names, found, flush=True)
    print(f"The replan was worse than solve on {worse} of {len(cases)} plants.")
