"""How good the default solver's optima are: against slra, a brute-force grid, and the true noise.

python benchmarks/optima.py [slra] [grid] [stability] [mixtures] [--longest N]
"""

import argparse
import json
import sys
import time
from pathlib import Path

import numpy as np

import hankelkit as hk

TESTS = Path(__file__).parent.parent / "tests"
sys.path.append(str(TESTS))


def timed(*arguments, **options):
    start = time.perf_counter()
    return hk.approximate(*arguments, **options), time.perf_counter() - start


def slra(_):
    print(
        f"{'case':20} {'ours':>10} {'slra default':>13} {'slra best':>10} {'seconds':>8}   (cost / "
        "lowest known)"
    )
    for case in json.loads((TESTS / "reference" / "slra_varpro.json").read_text())["cases"]:
        if case["kind"] == "hankel":
            x = np.array(case["x"], float)
            weights = np.array(case["weights"] or np.ones(len(x)), float)
            x[case["missing"] or []], weights[case["fixed"]] = np.nan, np.inf
            fit, seconds = timed(x, case["rank"], weights=weights)
            costs = (
                np.array([fit.cost, case["default"]["cost"], case["best"]["cost"]])
                / case["lowest_known_cost"]
            )
            print(f"{case['name']:20} {costs[0]:10.6f} {costs[1]:13.6f} {costs[2]:10.6f} {seconds:8.2f}")


def grid(_):
    from naive import brute_force

    for rank in (1, 2):
        found = 0
        for seed in range(100):
            rng = np.random.default_rng([rank, seed])
            x = rng.normal(size=rng.integers(6, 31))
            found += hk.approximate(x, rank).cost <= brute_force(x, rank, 20_000) * (1 + 1e-9)
        print(f"rank {rank}: at least as good as a grid of 20,000 recurrences in {found} of 100")


def signals(length, rng):
    t, s = np.arange(length), np.linspace(-1, 1, length)
    for degree in range(1, 6):
        yield f"degree {degree}", degree + 1, np.polyval(5 * rng.normal(size=degree + 1), s)
    yield "trend and season", 6, 20 + 5 * s + 3 * np.sin(np.pi * t / 6) + np.cos(np.pi * t / 3)
    yield "swelling", 4, 4 * t / length * np.sin(0.7 * t)
    yield "close tones", 4, 3 * np.sin(0.6 * t) + 2 * np.sin((0.6 + 2.5 / length) * t + rng.uniform(0, 6))


def stability(arguments):
    print("(true noise's cost − ours) / variance, which must not be negative, and seconds")
    for length in (n for n in 10 ** np.arange(2, 7) if n <= arguments.longest):
        for missing in (0, 0.3):
            rng, cells = np.random.default_rng([length, arguments.seed]), []
            for name, rank, signal in signals(length, rng):
                noise = np.where(rng.random(length) < missing, np.nan, 0.3 * rng.normal(size=length))
                fit, seconds = timed(signal + noise, rank)
                cells.append(f"{name} {(np.nansum(noise**2) - fit.cost) / 0.09:.0f} ({seconds:.1f})")
            print(f"N = {length}, {missing:.0%} missing:", ", ".join(cells), flush=True)


def mixtures(arguments):
    from helpers import mixture, noise, with_gaps

    for length in (n for n in (300, 3000, 30_000) if n <= arguments.longest):
        excess = []
        for seed in range(100 * arguments.seed, 100 * arguments.seed + 100):
            signal, rank = mixture(length, [length, seed])
            errors = with_gaps(noise(length, seed), [0, 0.1, 0.3][seed % 3], seed)
            excess.append(hk.approximate(signal + errors, rank).cost - np.nansum(errors**2))
        print(
            f"N = {length}: above the true noise's cost in {np.sum(np.array(excess) > 0)} of 100", flush=True
        )


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", default=["slra", "grid", "stability", "mixtures"])
    parser.add_argument("--longest", type=float, default=1e6)
    parser.add_argument("--seed", type=int, default=0)
    arguments = parser.parse_args()
    for part in arguments.parts:
        {"slra": slra, "grid": grid, "stability": stability, "mixtures": mixtures}[part](arguments)
