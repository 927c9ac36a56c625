"""Clocks, memory gauges and tables."""

import multiprocessing
import os
import subprocess
import sys
import time
from concurrent.futures import ProcessPoolExecutor
from functools import cache
from subprocess import PIPE

import numpy as np
import psutil

COMMAND = [sys.executable, "-m", "ggmviewer"]


def timed(function, *arguments, **options):
    start = time.perf_counter()
    result = function(*arguments, **options)
    return time.perf_counter() - start, result


def median_seconds(function, *arguments, times=3, **options):
    return float(np.median([timed(function, *arguments, **options)[0] for _ in range(times)]))


def sgemm_speed():
    """Float32 operations per second, on all cores."""
    square = np.ones((4000, 4000), np.float32)
    return 2 * 4000**3 / min(timed(np.matmul, square, square)[0] for _ in range(3))


def resident(process, children=False):
    total = 0
    for each in [process, *(process.children(recursive=True) if children else ())]:
        try:
            total += each.memory_info().rss
        except psutil.NoSuchProcess:
            continue
    return total


def peak_of_command(*arguments):
    """Seconds, and the most memory that the command and its helper held together."""
    start, peak = time.perf_counter(), 0
    with psutil.Popen(
        [*COMMAND, *map(str, arguments)], stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL
    ) as process:
        while process.poll() is None:
            peak = max(peak, resident(process, children=True))
            time.sleep(0.02)
    if process.returncode:
        raise RuntimeError(f"{arguments} ended with status {process.returncode}")
    return time.perf_counter() - start, peak


def in_new_process(function, *arguments):
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        return pool.submit(function, *arguments).result()


@cache
def virtual_screen():
    """Switch this process to an X server of its own. Qt's offscreen platform has no OpenGL, and would draw nothing."""
    # Qt aborts if the server goes first, so it ends only when this process has closed the pipe by ending.
    script = "Xvfb -displayfd 1 -screen 0 2800x1700x24 -noreset & read line; kill $!"
    server = subprocess.Popen(["sh", "-c", script], stdin=PIPE, stdout=PIPE, stderr=subprocess.DEVNULL, text=True)
    os.dup(server.stdin.fileno())
    os.environ.update(DISPLAY=f":{int(server.stdout.readline())}", QT_QPA_PLATFORM="xcb")
    return server


def print_table(title, columns, rows):
    print(f"\n### {title}\n\n| {' | '.join(columns)} |\n|{'---|' * len(columns)}", flush=True)
    for row in rows:
        print(f"| {' | '.join(row)} |", flush=True)
