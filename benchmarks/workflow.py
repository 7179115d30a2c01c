"""Time the whole workflow on the simulated cohort.

    python -m benchmarks.workflow peer       beside mcfNMR, the floor, and reruns
    python -m benchmarks.workflow samples    500 samples beside 50
    python -m benchmarks.workflow library    scoring with ten times the library

Run it on an idle machine. `peer` needs mcfNMR: see _mcfnmr.py.
"""

import argparse
import os
import resource
import shutil
import subprocess
import sys
import tempfile
import time
from collections import Counter
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
import psutil

from benchmarks import _mcfnmr
from hsqcflow._packaged import WORKFLOW
from hsqcflow.formats.results import read_tsv, write_tsv
from hsqcflow.identify.score import score
from hsqcflow.library.compile import compile_library
from hsqcflow.library.compounds import Compound
from hsqcflow.library.library import Library
from hsqcflow.processing.noise import normalise
from hsqcflow.processing.picking import pick_peaks
from hsqcflow.processing.referencing import align
from hsqcflow.processing.settings import ReferenceSettings
from hsqcflow.report.results import Results
from hsqcflow.simulate.cohort import design_cohort, simulate_sample
from hsqcflow.simulate.example import write_example
from hsqcflow.study.study import open_study

CORES = len(os.sched_getaffinity(0))
# A shared machine's speed drifts within minutes, so the comparison is repeated.
ROUNDS = 3
CONFIG = """\
standard: {compound: tsp, concentration_mM: 1.0}
library: {files: [bundled, config/mine.tsv], titrations: [bundled, config/curves.tsv]}
"""
IDLE_SCRIPT = """\
from pathlib import Path
import numpy
for path in map(Path, snakemake.output):
    path.touch() if path.suffix else path.mkdir()
"""


@dataclass(frozen=True)
class Timing:
    """One call of Snakemake; `scheduler_s` is the CPU time of its own process."""

    wall_s: float
    scheduler_s: float
    peak_mb: float


def make_study(folder: Path, samples: int) -> Path:
    """A study of simulated 1024 x 512 spectra, with one entry of the user's own in its library."""
    write_example(folder / "spectra", samples, threads=CORES)
    rows = read_tsv(folder / "spectra/samples.tsv")
    cells = [(r["sample"], r["experiment"], r["group"], f"spectra/{r['path']}") for r in rows]
    write_tsv(("sample", "experiment", "group", "path"), cells, folder / "config/samples.tsv")
    (folder / "config/config.yaml").write_text(CONFIG)
    edit_library(folder, 8.9)
    edit_titrations(folder, 0.1)
    return folder


def edit_library(study: Path, h_ppm: float) -> None:
    """Move the user's one entry."""
    write_tsv(("name", "h_ppm", "c_ppm"), [("mine", h_ppm, 101.0)], study / "config/mine.tsv")


def edit_titrations(study: Path, pka_sd: float) -> None:
    """Change the titration curve of the user's entry."""
    columns = ("compound_id", "signal", "pkas", "limits_ppm", "pka_sd")
    write_tsv(columns, [("mine", "H", 3.0, "9.1 8.9", pka_sd)], study / "config/curves.tsv")


def run(study: Path, workflow: Path = WORKFLOW) -> Timing:
    """Run a workflow in a study. The peak memory is that of the largest process."""
    command = ["snakemake", "-s", workflow / "Snakefile", "-d", study, "--cores", str(CORES)]
    start, scheduler_s = time.perf_counter(), 0.0
    with (study / "console.txt").open("w") as console:
        process = subprocess.Popen([sys.executable, "-m", *command], stderr=console)
    while not (ended := os.wait4(process.pid, os.WNOHANG))[0]:
        scheduler_s = sum(psutil.Process(process.pid).cpu_times()[:2])
        time.sleep(0.1)
    if ended[1]:
        sys.exit((study / "console.txt").read_text())
    return Timing(time.perf_counter() - start, scheduler_s, ended[2].ru_maxrss / 1024)


def run_floor(study: Path, scratch: Path) -> Timing:
    """The same DAG, with jobs that only start Python and import numpy."""
    workflow = shutil.copytree(WORKFLOW, scratch / "idle/workflow")
    shutil.copy(WORKFLOW.parent / "environment.yml", workflow.parent)
    for script in (workflow / "scripts").glob("*.py"):
        script.write_text(IDLE_SCRIPT)
    return run(shutil.copytree(study, scratch / "floor"), workflow)


def run_peer(study: Path, scratch: Path) -> float:
    """The wall time of mcfNMR on every sample's picked peaks, with a process on each core."""
    opened = open_study(study)
    results = Results(opened.layout, opened.entries)
    jobs = [
        (results.peaks(s.hsqc), results.library.compounds, scratch / s.key) for s in opened.samples
    ]
    os.environ.update(OMP_NUM_THREADS="1", OPENBLAS_NUM_THREADS="1")
    start = time.perf_counter()
    with ThreadPoolExecutor(CORES) as pool:
        list(pool.map(lambda job: _mcfnmr.run(*job), jobs))
    return time.perf_counter() - start


def print_jobs(study: Path, timing: Timing) -> None:
    """Each rule's share of the time, and what that would come to on 32 cores."""
    by_rule, by_sample, cohort_s, memory_mb = Counter(), Counter(), 0.0, Counter()
    logs = study / "results/logs"
    for path in logs.rglob("*.benchmark.tsv"):
        parts = [part.removesuffix(".benchmark.tsv") for part in path.relative_to(logs).parts]
        record = read_tsv(path)[0]
        seconds = float(record["s"])
        by_rule[parts[0]] += seconds
        if record["max_rss"] != "NA":
            memory_mb[parts[0]] = max(memory_mb[parts[0]], float(record["max_rss"]))
        if len(parts) > 1:
            by_sample[parts[1]] += seconds
        else:
            cohort_s += seconds
    print("  job seconds:", ", ".join(f"{rule} {s:.1f}" for rule, s in by_rule.most_common()))
    print("  job MB, sampled:", ", ".join(f"{r} {mb:.0f}" for r, mb in memory_mb.most_common(4)))
    # Snakemake starts jobs from one process, so its own CPU time is a bound too. The cohort's
    # jobs are taken one after another, which errs on the slow side.
    samples_s = max(by_sample.total() / 32, *by_sample.values(), timing.scheduler_s)
    print(
        f"  Snakemake's own CPU {timing.scheduler_s:.0f} s; largest process {timing.peak_mb:.0f} MB"
    )
    print(f"  projected on 32 cores: {samples_s + cohort_s:.0f} s", flush=True)


def one_round(template: Path, scratch: Path) -> dict[str, float]:
    """The seconds of a full run, and of what it is compared with, each as near to it as can be."""
    study = shutil.copytree(template, scratch / "study")
    floor = run_floor(template, scratch)
    full = run(study)
    print_jobs(study, full)
    seconds = {"whole workflow": full.wall_s, "floor": floor.wall_s}
    seconds["mcfNMR alone"] = run_peer(study, scratch / "mcfnmr")
    edit_library(study, 8.8)
    seconds["compound table edited"] = run(study).wall_s
    edit_titrations(study, 0.11)
    seconds["titration table edited"] = run(study).wall_s
    return seconds


def beside_peer(scratch: Path) -> None:
    """The whole workflow, the floor, mcfNMR, and the reruns after library edits."""
    if not _mcfnmr.is_installed():
        sys.exit(f"Set {_mcfnmr.VARIABLE} to compare with mcfNMR.")
    template = make_study(scratch / "template", 50)
    rounds = [one_round(template, scratch / str(number)) for number in range(ROUNDS)]
    print(f"50 samples, {CORES} cores: each round's seconds, and those over the whole workflow's")
    for name in rounds[0]:
        seconds = " ".join(f"{each[name]:6.1f}" for each in rounds)
        ratios = " ".join(f"{each[name] / each['whole workflow']:5.2f}" for each in rounds)
        print(f"{name:24}{seconds}   {ratios}")


def with_more_samples(scratch: Path) -> None:
    """500 samples, between two runs of 50."""
    sizes = (50, 500, 50)
    studies = [make_study(scratch / str(number), size) for number, size in enumerate(sizes)]
    os.sync()
    walls = []
    for samples, study in zip(sizes, studies, strict=True):
        timing = run(study)
        walls.append(timing.wall_s)
        page_mb = (study / "results/report.html").stat().st_size / 1e6
        print(f"{samples} samples, {CORES} cores: {timing.wall_s:.1f} s; report {page_mb:.1f} MB")
        print_jobs(study, timing)
    print(f"ratio: {walls[1] / np.mean(walls[::2]):.2f}")


def displaced(compound: Compound, copy: int, random: np.random.Generator) -> Compound:
    """A look-alike of a compound, with its peaks in the same crowded regions."""
    peaks = tuple(
        replace(p, h_ppm=p.h_ppm + random.normal(0, 0.15), c_ppm=p.c_ppm + random.normal(0, 2.5))
        for p in compound.peaks
    )
    return replace(compound, compound_id=f"{compound.compound_id}-{copy}", peaks=peaks)


def with_larger_library(_: Path) -> None:
    """Scoring five samples against the bundled library, and against ten times as much."""
    bundled, random = compile_library().compounds, np.random.default_rng(0)
    tenfold = (*bundled, *(displaced(c, copy, random) for copy in range(9) for c in bundled))
    spectra = [align(normalise(simulate_sample(s)), ReferenceSettings()) for s in design_cohort(5)]
    samples = [(pick_peaks(spectrum), spectrum) for spectrum in spectra]
    times = []
    for compounds in (bundled, tenfold):
        start = time.process_time()
        for peaks, spectrum in samples:
            score(peaks, spectrum, Library(compounds))
        times.append((time.process_time() - start) / len(samples))
        print(f"{len(compounds)} compounds: {times[-1]:.2f} s of CPU a sample")
    peak_mb = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024
    print(f"ratio: {times[1] / times[0]:.1f}; peak memory {peak_mb:.0f} MB")


if __name__ == "__main__":
    parts = {"peer": beside_peer, "samples": with_more_samples, "library": with_larger_library}
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawTextHelpFormatter
    )
    parser.add_argument("part", choices=parts)
    parser.add_argument("--keep", type=Path, help="work in this new folder, and keep it")
    arguments = parser.parse_args()
    with tempfile.TemporaryDirectory() as folder:
        parts[arguments.part](arguments.keep or Path(folder))
