"""Time and peak memory of large jobs, and the ratios that need no R. Each job is a process, with one thread.

python benchmarks/scale.py [JOB ...]
"""

import os
import resource
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
from speed import Case

import hankelkit as hk


def timed(function, *arguments, **options):
    start = time.perf_counter()
    return function(*arguments, **options), time.perf_counter() - start


def denoised(x, window=None):
    return hk.decompose(x, window, n_components=10).reconstruct(range(10))


def long_series():
    return (
        "10 components of 10,000,000 values: "
        f"{timed(denoised, Case('decompose', 10**7, 0, 0).data()[0])[1]:.1f} s"
    )


def large_image():
    image = Case("image", 2048, 0, 0, series=2048).data()
    return (
        f"10 components of a 2048 × 2048 image, 64 × 64 window: {timed(denoised, image, (64, 64))[1]:.1f} s"
    )


def many_series():
    return (
        "10 components of 100 series of 10,000 values: "
        f"{timed(denoised, Case('many', 10**4, 0, 0, series=100).data().T)[1]:.1f} s"
    )


def long_fit():
    x = Case("decompose", 10**6, 0, 0).data()[0]
    floor = timed(denoised, x)[1]
    x[np.random.default_rng(1).random(len(x)) < 0.1] = np.nan
    seconds = timed(hk.approximate, x, 10)[1]
    return (
        f"approximate, rank 10, 1,000,000 values, 10% missing: {seconds:.1f} s, "
        f"{seconds / floor:.1f} times a decomposition"
    )


def _completion(length, window):
    x = Case("decompose", length, 0, 0, tones=2).data()[0]
    penalty = 6 * np.sqrt(length / (window * (length - window)))  # just removes the noise
    return x, penalty, *timed(hk.complete, x, window=window, penalty=penalty, squared=True)


def nuclear():
    import cvxpy as cp

    x, penalty, fit, seconds = _completion(300, 100)
    p = cp.Variable(300)
    matrix = cp.reshape(p[np.add.outer(np.arange(100), np.arange(201)).ravel()], (100, 201), order="C")
    problem = cp.Problem(cp.Minimize(cp.sum_squares(p - x) + penalty * cp.normNuc(matrix)))
    peer = timed(problem.solve, cp.SCS, eps=1e-5)[1]
    excess = problem.objective.value / fit.details["objective"] - 1
    return (
        f"complete, 300 values, window 100: {seconds:.1f} s; SCS takes {peer / seconds:.0f} times as "
        f"long, with an objective {excess:+.0e} from ours"
    )


def long_nuclear():
    runs = [(window, *_completion(5000, window)[2:]) for window in (100, 2500)]
    return "complete, 5,000 values: " + "; ".join(
        f"window {w}, {s:.0f} s to a gap of {fit.details['relative gap']:.0e}" for w, fit, s in runs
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
    for job in (start_up, long_series, large_image, many_series, long_fit, nuclear, long_nuclear)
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
