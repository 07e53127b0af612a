"""Times the engine that is on PYTHONPATH, which may be the release's.

For each line of JSON, [way, model, samples], it prints the processor seconds and the first sample's
costs and effects.
"""

import json
import sys
import time

from qalyst_engine import Limits, load_model, run_psa

try:
    from qalyst_engine.loading import restore_model
    from qalyst_engine.simulation.probabilistic import simulate
except ImportError:  # Releases 0.1 and 0.2 keep them elsewhere.
    from qalyst_engine.simulation.run import restore_model, simulate

SEED = 1


def whole_job(document, samples):
    """Reading and checking the model, its base case, any compiling, and the PSA."""
    return run_psa(load_model(document, samples=samples, seed=SEED, limits=_UNLIMITED))


def samples_only(document, samples):
    model = restore_model(document | {"psa": {"seed": SEED, "samples": samples}}, _UNLIMITED)
    return simulate(model, 0, samples)


_UNLIMITED = Limits(max_base_case_seconds=10**6, max_work_seconds=10**9)
_WAYS = {way.__name__: way for way in (whole_job, samples_only)}

if __name__ == "__main__":
    for way, document, samples in map(json.loads, sys.stdin):
        # Whatever is built on first use belongs to start-up, which `served` times.
        restore_model(document | {"psa": {"seed": SEED, "samples": 1}}, _UNLIMITED)
        start = time.process_time()
        result = _WAYS[way](document, samples)
        seconds = time.process_time() - start
        print(json.dumps([seconds, *result.costs[0], *result.effects[0]]), flush=True)
        del result
