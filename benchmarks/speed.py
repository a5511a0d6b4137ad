"""Time and peak memory beside each installed peer, at its fastest setting that gives the same answer.

Each measurement is a process: the best time of the runs that fit in 1.5 seconds, and the peak resident
memory of the whole process. Rssa is looked for through Rscript (set R_LIBS if need be). ssalib pins an older
SciPy, so give the Python of its own environment in SSALIB_PYTHON.
"""

import argparse
import os
import shutil
import subprocess
import sys
import tempfile
import threading
from pathlib import Path
from typing import NamedTuple

import numpy as np

HERE = Path(__file__).parent
SECONDS = 1.5
"""Each process repeats its job for so long, and runs a job of under 5 seconds at least twice."""
FREQUENCIES = [0.0123, 0.0371, 0.1093, 0.2317, 0.4129, 0.3191]


class Case(NamedTuple):
    job: str
    length: int
    window: int
    count: int
    tones: int = 5
    series: int = 1
    tol: float = 1e-6
    noise: float = 1.0
    damping: float = 0.0

    @property
    def title(self):
        work = {
            "decompose": f"{self.count} components and reconstruction",
            "values": f"{self.count} singular values, {self.count - 2 * self.tones} inside the noise",
            "cadzow": f"20 Cadzow steps at rank {self.count}",
            "image": f"{self.count} components and reconstruction of a square image",
            "many": f"{self.series} series, {self.count} components, 12-step forecast",
        }
        return f"{work[self.job]}; N = {self.length:,}, window {self.window:,}"

    @property
    def is_narrow(self):
        """Whether the lag-covariance matrix is small enough to decompose whole."""
        return self.job != "image" and self.window <= 1000

    def phases(self, k, rng):
        if self.job == "image":
            return 2 * np.pi * FREQUENCIES[-1 - k] * np.arange(self.series)[:, None]
        return rng.uniform(0, 6, (self.series, 1))

    def data(self):
        rng, t = np.random.default_rng(0), np.arange(self.length)
        x = self.noise * rng.normal(size=(self.series, self.length))
        for k, frequency in enumerate(FREQUENCIES[: self.tones]):
            x += (
                (1 + k / 2)
                * np.exp(-self.damping * k * t / self.length)
                * np.sin(2 * np.pi * frequency * t + self.phases(k, rng))
            )
        return x


CASES = [
    *(Case("decompose", n, n // 2, 10) for n in (10**4, 10**5, 10**6)),
    Case("decompose", 10**6, 300, 10),
    Case("values", 10**5, 10**5 // 2, 20, tones=6, tol=1e-8),
    *(Case("cadzow", n, n // 2, 10) for n in (10**4, 10**5)),
    Case("image", 256, 64, 10, series=256),
    Case("many", 120, 48, 6, tones=3, series=1000),
]


class Run(NamedTuple):
    seconds: float
    megabytes: float
    result: np.ndarray

    def row(self, label):
        return f"  {label:26} {self.seconds:9.4f} s {self.megabytes:6.0f} MB"


def succeeds(*command):
    return bool(shutil.which(command[0])) and subprocess.run(command, capture_output=True).returncode == 0


def peers():
    """For each installed peer, its command and its back ends for a case."""
    python = os.environ.get("SSALIB_PYTHON", sys.executable)
    found = {}
    if succeeds("Rscript", "-e", "library(Rssa)"):
        krylov = ["nutrlan", "propack", "rspectra"]
        found["Rssa"] = ["Rscript", HERE / "rssa.R"], lambda case: krylov + ["eigen"] * case.is_narrow
    if succeeds(python, "-c", "import ssalib"):
        dense = ["scipy_sparse", "sklearn_randomized"]  # both form the matrix: 20 GB at N = 100,000
        found["ssalib"] = (
            [python, HERE / "worker.py"],
            lambda case: dense * (case.job == "decompose" and case.length <= 10**4),
        )
    for name in sorted({"Rssa", "ssalib"} - set(found)):
        print(f"not installed: {name}")
    return found


def measure(command, backend, case, folder, threads):
    arguments = [case.job, backend, folder, case.series, case.window, case.count, SECONDS]
    limits = dict.fromkeys(["OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"], str(threads))
    with subprocess.Popen(
        list(map(str, command + arguments)),
        stdout=subprocess.PIPE,
        stderr=subprocess.DEVNULL,
        env=os.environ | limits,
    ) as process:
        watchdog = threading.Timer(300, process.kill)
        watchdog.start()
        output = process.stdout.read()
        _, status, usage = os.wait4(process.pid, 0)
        watchdog.cancel()
    if status:
        return None
    megabytes = usage.ru_maxrss / (1e6 if sys.platform == "darwin" else 1e6 / 1024)
    return Run(float(output.split()[-1]), megabytes, np.fromfile(Path(folder) / "output.bin"))


def compare(case, installed, threads, turns):
    print(f"\n{case.title}")
    entrants = {"hankelkit": [sys.executable, HERE / "worker.py"]}
    entrants |= {backend: command for command, backends in installed.values() for backend in backends(case)}
    with tempfile.TemporaryDirectory() as folder:
        case.data().tofile(Path(folder) / "input.bin")
        best = {
            backend: measure(command, backend, case, folder, threads) for backend, command in entrants.items()
        }
        for _ in range(turns - 1):  # so that a busy moment does not fall on one entrant alone
            for backend, run in best.items():
                if run is not None and run.seconds < 20 * best["hankelkit"].seconds:
                    again = measure(entrants[backend], backend, case, folder, threads) or run
                    best[backend] = min(run, again, key=lambda one: one.seconds)
        ours = best["hankelkit"]
        print(ours.row("hankelkit"), flush=True)
        for name, (_, backends) in installed.items():
            ratios = []
            for backend in backends(case):
                run, label = best[backend], f"{name} {backend}"
                if run is None or run.result.shape != ours.result.shape:
                    print(f"  {label:26} failed")
                    continue
                scale = ours.result if case.job == "values" else np.abs(ours.result).max()
                difference = np.max(np.abs(run.result - ours.result) / scale)
                ratio = run.seconds / ours.seconds
                ratios += [ratio] * bool(difference <= case.tol)
                print(f"{run.row(label)} {ratio:7.1f} ×   differs by {difference:.0e}", flush=True)
            if ratios:
                print(f"  => {min(ratios):.1f} times as fast as {name} at its best")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("jobs", nargs="*", help="decompose, values, cadzow, image or many; all by default")
    parser.add_argument("--threads", type=int, default=1, help="for hk.threads, and for the peers' BLAS")
    parser.add_argument("--turns", type=int, default=3)
    parser.add_argument("--longest", type=float, default=1e6)
    parser.add_argument("--noise", type=float, default=1.0, help="beside amplitudes of 1 to 3.5")
    parser.add_argument("--damping", type=float, default=0.0, help="sinusoid k decays by exp(-k * damping)")
    parser.add_argument("--tones", type=int, help="how many sinusoids, up to 6")
    options = parser.parse_args()
    installed = peers()
    for case in CASES:
        if case.job in (options.jobs or [case.job]) and case.length <= options.longest:
            varied = case._replace(
                noise=options.noise, damping=options.damping, tones=options.tones or case.tones
            )
            compare(varied, installed, options.threads, options.turns)
