"""Run many drawn scenarios: `python -m tests.soak --count 1000 --seed 1`.

It fails on any fault, traceback or stall, or on more false alarms than the verdict's rate allows.
With correct code, chance alone fails a soak of 1,000 about once in 50: it compares 9,000 figures.
"""

import argparse
import signal
import sys
import time
import traceback
from collections import Counter
from concurrent.futures import ProcessPoolExecutor
from functools import partial

from scipy import stats

from fleetmc.analysis.estimation.verdict import FALSE_ALARM
from tests.soak.trial import FAULTS, drawn, trial

STALL_SECONDS = 180


def _stalled(*_):
    raise TimeoutError


def timed(seed, number):
    signal.signal(signal.SIGPROF, _stalled)
    signal.setitimer(signal.ITIMER_PROF, STALL_SECONDS)
    began = time.process_time()
    try:
        counts, faults = trial(seed, number)
    except TimeoutError:
        counts, faults = Counter(stalls=1), ["stalled"]
    except Exception:
        counts, faults = Counter(tracebacks=1), [traceback.format_exc(limit=-3)]
    signal.setitimer(signal.ITIMER_PROF, 0)
    return counts, faults, time.process_time() - began


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    for name, default in {"count": 1000, "seed": 1, "first": 0, "processes": None}.items():
        parser.add_argument(f"--{name}", type=int, default=default)
    options = parser.parse_args()
    numbers, seconds = range(options.first, options.first + options.count), []
    total = Counter(dict.fromkeys((*FAULTS, "stalls", "tracebacks", "disagree"), 0))
    with ProcessPoolExecutor(options.processes) as pool:
        outcomes = pool.map(partial(timed, options.seed), numbers)
        for number, (counts, faults, took) in zip(numbers, outcomes, strict=True):
            total.update(counts)
            seconds.append(took)
            if faults or took > STALL_SECONDS / 10:
                name, case = drawn(options.seed, number)
                print(
                    f"{number} {name}, {took:.0f} s: {case.tables}", *faults, sep="\n  ", flush=True
                )
    allowed = stats.binom.ppf(
        0.999, total["agree"] + total["disagree"] + total["inconclusive"], FALSE_ALARM
    )
    print(*(f"{count:7,}  {name}" for name, count in sorted(total.items())), sep="\n")
    print(f"{sum(seconds):.0f} s of processor time, and at most {max(seconds):.0f} s for one.")
    failed = any(total[name] for name in (*FAULTS, "stalls", "tracebacks"))
    sys.exit(int(failed or total["disagree"] > allowed))


if __name__ == "__main__":
    main()
