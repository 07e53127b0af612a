"""From per-sample costs and effects to decisions and the value of information."""

from qalyst_engine.analysis.curves import ceac, evpi, inb
from qalyst_engine.analysis.deterministic import base_case
from qalyst_engine.analysis.incremental import icer, summary
from qalyst_engine.analysis.options import thresholds
from qalyst_engine.analysis.running import convergence
from qalyst_engine.analysis.scatter import plane

__all__ = [
    "base_case",
    "ceac",
    "convergence",
    "evpi",
    "icer",
    "inb",
    "plane",
    "summary",
    "thresholds",
]
