"""From per-sample costs and effects to decisions and the value of information."""

from qalyst_engine.analysis.decision.base_case import base_case
from qalyst_engine.analysis.decision.by_threshold import ceac, evpi, inb
from qalyst_engine.analysis.decision.convergence import convergence
from qalyst_engine.analysis.decision.incremental import icer
from qalyst_engine.analysis.decision.options import thresholds
from qalyst_engine.analysis.decision.plane import plane
from qalyst_engine.analysis.decision.severity import severity
from qalyst_engine.analysis.decision.summary import summary

__all__ = [
    "base_case",
    "ceac",
    "convergence",
    "evpi",
    "icer",
    "inb",
    "plane",
    "severity",
    "summary",
    "thresholds",
]
