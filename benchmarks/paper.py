"""Rerun the review's two examples, print their figures and draw their plots.

python benchmarks/paper.py [COWTEMP.csv] [--runs 1000] [--output build/paper]

Example 2 needs the 75 cowtemp values (R package fma), which are not ours to ship.
"""

import argparse
import warnings
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure
from scipy.signal import lfilter

import hankelkit as hk

TIMES = np.arange(1, 21)
SIGNAL = np.exp(0.05 * TIMES) * np.sin(2 * np.pi * 0.2 * TIMES)
SIGMAS = (0.3, 0.6, 0.9)
NAMES = ["Cadzow", "APBR", "VariableProjection", "GlobalSearch"]


def distances(x, rank=3):
    warnings.simplefilter("ignore", hk.ConvergenceWarning)
    return [
        np.sqrt(hk.approximate(x, rank, window=10, solver=getattr(hk.solvers, name)()).cost) for name in NAMES
    ]


def one_run(alpha, sigma, seed):
    shocks = np.random.default_rng(seed).normal(size=20)
    shocks[1:] *= np.sqrt(1 - alpha**2)
    return distances(SIGNAL + sigma * lfilter([1], [1, -alpha], shocks))


def row(*labels, numbers):
    return f"| {' | '.join([*map(str, labels), *(f'{value:.3f}' for value in numbers)])} |"


def example_1(options):
    print(f"Example 1: mean distance over {options.runs} runs\n| Noise | σ | {' | '.join(NAMES)} |")
    figure = Figure((12, 10), layout="constrained")
    axes = figure.subplots(3, 3)
    with ProcessPoolExecutor(options.jobs) as pool:
        for column, sigma in enumerate(SIGMAS):
            axes[0, column].plot(
                TIMES, SIGNAL, "0.75", TIMES, SIGNAL + sigma * np.random.default_rng(0).normal(size=20), "k"
            )
            axes[0, column].set_title(f"signal and white noise, σ = {sigma}")
            for line, (colour, alpha) in enumerate([("white", 0), ("red", 0.5)], 1):
                found = np.array(
                    list(pool.map(partial(one_run, alpha, sigma), range(options.runs), chunksize=5))
                )
                print(row(colour, sigma, numbers=found.mean(axis=0)), flush=True)
                axes[line, column].boxplot(np.log(found))
                axes[line, column].set_xticklabels(["Cadzow", "APBR", "VP", "default"])
                axes[line, column].set(title=f"{colour} noise, σ = {sigma}", ylabel="log distance")
    figure.savefig(options.output / "example1.png")
    print(f"Alternating noise\n| Rank | c | {' | '.join(NAMES)} |")
    for rank in (3, 2):
        for c in (0.2, 0.4, 0.6, 0.8):
            print(row(rank, c, numbers=distances(SIGNAL + c * (-1.0) ** TIMES, rank)))


def example_2(options):
    x = hk.read(options.cowtemp).to_numpy()

    def rmse(forecast):
        return np.sqrt(np.mean((forecast - x[61:]) ** 2))

    def complete(weights):
        return hk.complete(
            x[:61], 14, window=28, weights=weights, penalty=0.01, squared=True, tol=1e-8
        ).values

    figure = Figure((12, 7), layout="constrained")
    axes = figure.subplots(2, 3).ravel()
    weightings = {
        "unit weights": None,
        "Frobenius weights": hk.norms.Frobenius(),
        "a = 0.01, l = 0.01": hk.norms.Exponential(0.01, 0.01),
        "a = 0.001, l = 0.017": hk.norms.Exponential(0.017, 0.001),
    }
    print("Example 2: RMSE of the 14-day forecast")
    for ax, (name, weights) in zip(axes, weightings.items(), strict=False):
        values = complete(weights)
        ax.plot(range(1, 76), x, "k", range(1, 76), values, "C1", linewidth=1)
        ax.axvline(61.5, color="0.7")
        ax.set(title=f"{name}: RMSE {rmse(values[61:]):.4f}", xlabel="day")
        print(f"| {name} | {rmse(values[61:]):.4f} |")
    scales, rates = np.geomspace(2e-4, 1e-2, 12), np.linspace(0, 0.05, 11)
    surface = np.array(
        [[rmse(complete(hk.norms.Exponential(rate, scale))[61:]) for scale in scales] for rate in rates]
    )
    figure.colorbar(
        axes[4].contourf(np.log10(scales), rates, np.minimum(surface, 15), 20), label="RMSE (cut at 15)"
    )
    axes[4].set(xlabel="log₁₀ a", ylabel="l", xticks=[-3.5, -3, -2.5, -2])
    axes[5].remove()
    solid = figure.add_subplot(2, 3, 6, projection="3d", xlabel="log₁₀ a", ylabel="l", zlabel="RMSE")
    solid.plot_surface(*np.meshgrid(np.log10(scales), rates), surface, cmap="viridis")
    solid.set_box_aspect(None, zoom=0.8)
    figure.savefig(options.output / "example2.png")
    for method in ("vector", "recurrent"):
        print(f"| SSA, {method} | {rmse(hk.decompose(x[:61], 28).forecast(14, [0], method)):.6f} |")
    toeplitz = hk.decompose(x[:61], 14, kind="toeplitz").forecast(14, [0])
    print(f"| Toeplitz SSA, window 14 | {rmse(toeplitz):.6f} |")
    print(f"| hk.forecast | {rmse(hk.forecast(x[:61], 14).mean):.4f} |")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("cowtemp", nargs="?")
    parser.add_argument("--runs", type=int, default=1000)
    parser.add_argument("--output", type=Path, default=Path("build/paper"))
    parser.add_argument("--jobs", type=int)
    options = parser.parse_args()
    options.output.mkdir(parents=True, exist_ok=True)
    if options.cowtemp:
        example_2(options)
    example_1(options)
    print(f"plots are in {options.output}")
