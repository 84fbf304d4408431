"""Checks that random valid links and plans either work or warn when they are made.

    ./run python tools/check_links.py [LINKS [PLANS]]    # 2,000 and 200 unless told

A link works if it delivers all of 6 packets on a perfect channel, and 18 of 20 on Veh-A at its own
spreads and 40 dB. These packets and channels are not those of a link's self-test. The check fails
if a link that loses more than a quarter did not warn, or if over 5 % of those that work did.
Between a tenth and a quarter, 20 packets cannot tell, so such links are only counted.
"""

from __future__ import annotations

import sys
import warnings
from collections import Counter
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

sys.path.insert(0, str(Path(__file__).resolve().parent.parent / "tests"))

from support import random_links

MOST_NEEDLESS_WARNINGS = 0.05


def outcome(case: tuple[str, int]) -> tuple[str, str]:
    """How the link fares, and how it warned."""
    link, said = getattr(random_links, f"random_{case[0]}")(case[1])
    warned = "silent" if not said else "self-test" if link.crystallized else "rules"
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        verdict = random_links.verdict(link, seed=case[1])
    if warned == "silent" and verdict != "works":
        print(f"{case[0]} {case[1]} {verdict}, and gave no warning: {link!r}", flush=True)
    return verdict, warned


def main() -> int:
    sizes = {"link": 2000, "plan": 200}
    sizes.update(zip(list(sizes), map(int, sys.argv[1:]), strict=False))
    passed = True
    with ProcessPoolExecutor() as pool:
        for kind, size in sizes.items():
            counts = Counter(pool.map(outcome, [(kind, seed) for seed in range(size)]))
            print(f"\n{size:,} {kind}s  no warning  self-test  rules")
            for verdict in ("works", "marginal", "fails"):
                row = (counts[verdict, warned] for warned in ("silent", "self-test", "rules"))
                print("{:<12} {:>10} {:>10} {:>6}".format(verdict, *row))
            needless = counts["works", "self-test"]
            passed &= counts["fails", "silent"] == 0
            passed &= needless <= MOST_NEEDLESS_WARNINGS * (needless + counts["works", "silent"])
    return 0 if passed else 1


if __name__ == "__main__":
    sys.exit(main())
