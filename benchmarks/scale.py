"""Time and peak memory of large jobs, and the ratios that need no R. Each job is a process.

All but `two_threads` use one thread.

python benchmarks/scale.py [JOB ...]
"""

import multiprocessing
import os
import resource
import subprocess
import sys
import tempfile
import time
import tracemalloc
import warnings
from functools import partial, wraps
from pathlib import Path

import numpy as np
import pandas as pd
from scipy.signal import lfilter
from speed import CASES, Case
from worker import hankelkit_jobs

import hankelkit as hk
from hankelkit.linalg.fft import Transform
from hankelkit.linalg.grid_fft import GridCorrelator, GridTransform


def timed(function, *arguments, **options):
    start = time.perf_counter()
    return function(*arguments, **options), time.perf_counter() - start


def cpu_timed(function, *arguments, **options):
    start = time.process_time()
    return function(*arguments, **options), time.process_time() - start


def denoised(x, window=None):
    return hk.decompose(x, window, n_components=10).reconstruct(range(10))


def long_series():
    seconds = timed(denoised, Case("decompose", 10**7, 0, 0).data()[0])[1]
    return f"10 components of 10,000,000 values: {seconds:.1f} s"


def long_noise():
    seconds = timed(denoised, Case("decompose", 10**6, 0, 0, tones=0).data()[0])[1]
    return f"10 components of 1,000,000 values of pure noise: {seconds:.1f} s"


def large_image():
    seconds = timed(denoised, Case("image", 2048, 0, 0, series=2048).data(), (64, 64))[1]
    return f"10 components of a 2048 × 2048 image, 64 × 64 window: {seconds:.1f} s"


def many_series():
    seconds = timed(denoised, Case("many", 10**4, 0, 0, series=100).data().T)[1]
    return f"10 components of 100 series of 10,000 values: {seconds:.1f} s"


def gapped(x):
    return np.where(np.random.default_rng(1).random(len(x)) < 0.1, np.nan, x)


def long_fit():
    four, five, six = (Case("decompose", 10**6, 0, 0, tones=k).data()[0] for k in (4, 5, 6))
    s, lines = np.linspace(0, 1, 10**6), []
    signals = {
        "five sinusoids": five,
        "a line and four": four + 3 + 5 * s,
        "a brief burst and four": four + 10 * np.exp(-1000 * s) * np.sin(3e5 * s),
        "four, so too high a rank": four,
        "six, so too low a rank": six,
    }
    for name, x in signals.items():
        rounds = [(cpu_timed(denoised, x)[1], cpu_timed(hk.approximate, gapped(x), 10)[1]) for _ in range(2)]
        floor, seconds = np.min(rounds, axis=0)
        lines.append(
            f"approximate, rank 10, 1,000,000 values, 10% missing, {name}: {seconds:.1f} s, "
            f"{seconds / floor:.1f} times a decomposition"
        )
    return "\n".join(lines)


def hard_fits():
    """Repeated roots, and an impulse, whose Hankel matrix has a flat spectrum."""
    noise, s = np.random.default_rng(0).normal(size=10**6), np.linspace(-1, 1, 10**6)
    fits = {
        "a polynomial of degree 4, rank 5": (gapped(np.polyval([5, 4, -3, 2, 1], s) + 0.3 * noise), 5),
        "an impulse in noise, rank 10": (noise + 1e4 * (s == s[len(s) // 3]), 10),
        "a first impulse in noise, no rank": (noise + 1e4 * (s == -1), None),
    }
    return "\n".join(
        f"approximate, 1,000,000 values, {name}: {cpu_timed(hk.approximate, *arguments)[1]:.1f} s"
        for name, arguments in fits.items()
    )


def nuclear():
    """SCS runs at the loosest of its tolerances that comes within 1e-6 of the optimum."""
    import cvxpy as cp

    x, lines = gapped(Case("decompose", 300, 0, 0, tones=2).data()[0]), []
    seen, p = np.flatnonzero(~np.isnan(x)), cp.Variable(300)
    matrix = cp.reshape(p[np.add.outer(np.arange(100), np.arange(201)).ravel()], (100, 201), order="C")
    for penalty in (0.7, 3):
        runs = [
            cpu_timed(hk.complete, x, window=100, penalty=penalty, squared=True, tol=1e-6) for _ in range(3)
        ]
        fit, seconds = min(runs, key=lambda run: run[1])
        for eps in (1e-3, 1e-4, 1e-5, 1e-6, 1e-7):
            problem = cp.Problem(
                cp.Minimize(cp.sum_squares(p[seen] - x[seen]) + penalty * cp.normNuc(matrix))
            )
            peer = cpu_timed(problem.solve, cp.SCS, eps=eps)[1]
            if (excess := problem.objective.value / fit.details["objective"] - 1) <= 1e-6:
                break
        lines.append(
            f"complete, 300 values, window 100, penalty {penalty}: {seconds:.2f} s; SCS takes "
            f"{peer / seconds:.0f} times as long at eps {eps:.0e}, with an objective {excess:+.0e} from ours"
        )
    return "\n".join(lines)


def long_nuclear():
    x, lines = gapped(Case("decompose", 5000, 0, 0, tones=2).data()[0]), []
    noise = np.sqrt(np.count_nonzero(~np.isnan(x)))
    for window in (100, 2500):
        for form in ({"penalty": 5, "squared": True}, {"max_error": round(noise)}):
            fit, seconds = cpu_timed(hk.complete, x, window=window, **form)
            lines.append(
                f"complete, 5,000 values, window {window}, {form}: {seconds:.1f} s to a gap of "
                f"{fit.details['relative gap']:.0e}, at rank {fit.rank}"
            )
    return "\n".join(lines)


def identification():
    """The whole DaISy records, with the order and the dead times left to the data."""
    lines = []
    for path in sorted((Path(__file__).parents[2] / "shared" / "data" / "signals").glob("daisy_*")):
        table = pd.read_csv(path)
        u, y = (table.filter(regex=f"^{name}").to_numpy() for name in "uy")
        seconds = min(cpu_timed(hk.identify, u, y)[1] for _ in range(2))
        lines.append(f"identify, no order, {path.name.split('.')[0]}: {seconds:.1f} s")
    return "\n".join(lines) or "identify: the DaISy records are absent"


def driven(x):
    """A random input, and a resonator's response to it in a little noise."""
    u, noise = np.random.default_rng(2).normal(size=(2, len(x)))
    return u, lfilter([0, 1, 0.5], [1, -1.5, 0.8], u) + 0.3 * noise


def ringing(x):
    return 0.01 * driven(x)[0] + np.exp(-np.linspace(0, 5, len(x))) * np.sin(np.arange(len(x)) / 2)


def multiples(x):
    """The series' halves, as polynomials, each times the same quadratic."""
    return [np.convolve(half, [1, -1, 0.5]) for half in np.split(x, 2)]


def panel(x):
    """Two series."""
    times = np.arange(len(x))
    return pd.DataFrame({"unique_id": times % 2, "ds": times // 2, "y": x})


GROWTH = {  # the shorter length, and the job
    "decompose": (10**5, denoised),
    "Cadzow": (10**4, lambda x: hk.approximate(x, 10, solver=hk.solvers.Cadzow(max_iter=20, tol=0))),
    "approximate": (10**5, lambda x: hk.approximate(gapped(x), 10)),
    "approximate, no rank": (10**4, hk.approximate),
    "denoise": (10**4, hk.denoise),
    "parts": (10**4, hk.parts),
    "fill": (10**4, lambda x: hk.fill(gapped(x))),
    "forecast": (10**4, lambda x: hk.forecast(x, 100)),
    "forecast_many": (10**4, lambda x: hk.forecast_many(panel(x), 100, n_jobs=1)),
    "backtest": (10**4, lambda x: hk.backtest(x, 100)),
    "modes": (10**4, hk.modes),
    "identify": (10**4, lambda x: hk.identify(*driven(x))),
    "realize": (10**4, lambda x: hk.realize(ringing(x))),
    "complete": (10**3, lambda x: hk.complete(gapped(x), window=50, penalty=5, squared=True)),
    "complete_path": (10**3, lambda x: hk.complete_path(gapped(x), window=50, penalty=[10, 5], squared=True)),
    "cost_front": (10**4, lambda x: hk.cost_front(x, 4)),
    "heterogeneity": (10**3, hk.heterogeneity),
    "monte_carlo_ssa": (10**4, lambda x: hk.monte_carlo_ssa(x, 50, surrogates=100)),
    "common_divisor": (10**3, lambda x: hk.common_divisor(multiples(x), 2)),
}


def growth():
    """Ten times the length: the least processor time of runs in turn, and the peak memory allocated."""
    warnings.simplefilter("ignore")
    for name, (length, work) in GROWTH.items():
        inputs, peaks = [Case("decompose", n, 0, 0).data()[0] for n in (length, 10 * length)], []
        for x in inputs:
            tracemalloc.start()
            work(x)
            peaks.append(tracemalloc.get_traced_memory()[1])
            tracemalloc.stop()
        short, long = np.min([[cpu_timed(work, x)[1] for x in inputs] for _ in range(2)], axis=0)
        print(
            f"{name}, {length:,} to {10 * length:,} values: {long:.2f} s, {long / short:.1f} times the time, "
            f"{peaks[1] / peaks[0]:.1f} times the memory",
            flush=True,
        )
    return "All of these"


def fft_floor():
    """The whole time, over that spent inside the FFTs."""
    inside, lines = [], []

    def clocked(function):
        @wraps(function)
        def call(*arguments, **options):
            result, seconds = timed(function, *arguments, **options)
            inside.append(seconds)
            return result

        return call

    transforms = {
        Transform: ("forward", "correlation"),
        GridTransform: ("forward", "inverse"),
        GridCorrelator: ("correlate",),
    }
    for kind, names in transforms.items():
        for name in names:
            setattr(kind, name, clocked(getattr(kind, name)))
    for case in CASES[:-1]:
        job, ratios = hankelkit_jobs(case.data(), case.window, case.count)[case.job], []
        for _ in range(3):
            inside.clear()
            ratios.append(timed(job)[1] / sum(inside))
        lines.append(f"{case.title}: {np.median(ratios):.1f} times its FFTs")
    return "\n".join(lines)


def doppler(length):
    """Donoho and Johnstone's, at 10 dB. No global fit suits it."""
    t = np.linspace(0, 1, length)
    x = np.sqrt(t * (1 - t)) * np.sin(2.1 * np.pi / (t + 0.05))
    return x + np.random.default_rng(0).normal(0, x.std() / np.sqrt(10), length)


def two_threads():
    """Large jobs on one thread and on two."""
    jobs = {case.title: hankelkit_jobs(case.data(), case.window, case.count)[case.job] for case in CASES}
    for length in (30_000, 60_000):  # too short for a lone product to be shared
        x = Case("decompose", length, 0, 0).data()[0]
        jobs[f"10 components and reconstruction; N = {length:,}"] = partial(denoised, x)
    for length in (1_000, 20_000, 100_000, 1_000_000):
        jobs[f"denoise, Doppler, N = {length:,}"] = partial(hk.denoise, doppler(length))
    for length in (100_000, 1_000_000):
        x = Case("decompose", length, 0, 0).data()[0]
        jobs[f"denoise, five sinusoids, N = {length:,}"] = partial(hk.denoise, x)
        jobs[f"approximate, rank 10, 10% missing, N = {length:,}"] = partial(hk.approximate, gapped(x), 10)
    for title, job in jobs.items():
        print(f"{title}: {gain_of_two(job)}", flush=True)
    return "All of these"


def gain_of_two(job, seconds=6):
    """Medians of runs in turn. Two copies at once, in two processes, show what the second core can give."""

    def on(count):
        with hk.threads(count):
            return timed(job)[1]

    def serve(pipe):
        while pipe.recv():
            pipe.send(on(1))

    on(1)
    ours, theirs = multiprocessing.Pipe()
    twin = multiprocessing.get_context("fork").Process(target=serve, args=(theirs,))
    twin.start()

    def two_copies():
        ours.send(True)
        return (on(1) + ours.recv()) / 2

    rounds, end = [], time.perf_counter() + seconds
    while time.perf_counter() < end or len(rounds) < 3:
        rounds.append((on(1), on(2), two_copies()))
    ours.send(False)
    twin.join()
    one, two, together = np.transpose(rounds)
    return (
        f"{np.median(one):.3g} s on one thread, {np.median(one / two):.2f} times as fast on two; "
        f"two copies, {np.median(2 * one / together):.2f}"
    )


def start_up():
    with tempfile.TemporaryDirectory() as folder:
        lines = (Path(__file__).parent.parent / "examples" / "co2.csv").read_text().splitlines()
        (path := Path(folder) / "short.csv").write_text("\n".join([lines[0], *lines[-150:]]))
        commands = (
            ["-c", "import numpy, scipy.linalg, pandas"],
            ["-m", "hankelkit", "forecast", path, "--horizon", "12"],
        )
        rounds = [
            [
                timed(subprocess.run, [sys.executable, *c], capture_output=True, check=True)[1]
                for c in commands
            ]
            for _ in range(7)
        ]
    floor, ours = np.min(rounds, axis=0)
    return (
        f"hankelkit forecast on 150 rows: {ours:.2f} s, {ours / floor:.2f} times importing NumPy, "
        "scipy.linalg and pandas"
    )


JOBS = {
    job.__name__: job
    for job in (
        start_up,
        long_series,
        long_noise,
        large_image,
        many_series,
        long_fit,
        hard_fits,
        nuclear,
        long_nuclear,
        identification,
        growth,
        fft_floor,
        two_threads,
    )
}

if __name__ == "__main__":
    if sys.argv[1:2] == ["--inside"]:
        line = JOBS[sys.argv[2]]()
        peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
        print(f"{line} ({peak * (1e-6 if sys.platform == 'darwin' else 1.024e-3):.0f} MB)")
    else:
        one_thread = dict.fromkeys(["OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"], "1")
        for name in sys.argv[1:] or JOBS:
            subprocess.run([sys.executable, __file__, "--inside", name], env=os.environ | one_thread)
