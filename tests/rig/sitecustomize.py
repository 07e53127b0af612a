"""Makes a real worker misbehave on cue. Python imports this when its folder is on PYTHONPATH.

The cue is the name of the model: a word, then a folder in which to leave `started-PID` for each
chunk that misbehaves. The first chunk of a job always runs as usual.
"""

import os
import signal
import sys
import time
from pathlib import Path

if "qalyst_worker" in sys.orig_argv:
    from qalyst_worker import work

    simulate = work.simulate

    def rigged(model, start, stop):
        cue, _, place = (model.name or "").partition(" ")
        if start > 0 and cue in ("hold", "die", "exhaust", "break"):
            Path(place, f"started-{os.getpid()}").touch()
            while cue == "hold" and not Path(place, "released").exists():
                time.sleep(0.02)
            if cue == "die":
                os.kill(os.getpid(), signal.SIGKILL)
            if cue == "exhaust":
                raise MemoryError
            if cue == "break":
                raise ZeroDivisionError("a confidential detail")
        return simulate(model, start, stop)

    work.simulate = rigged
