"""Health-economic models and their analysis, in a notebook or a script, with no server.

Examples
--------
>>> import qalyst
>>> psa = qalyst.run_psa(qalyst.load_model("smoking-draws"))
>>> qalyst.summary(psa).best
'SoC with website'
"""

from qalyst_engine.analysis import (
    base_case,
    ceac,
    convergence,
    evpi,
    icer,
    inb,
    plane,
    severity,
    summary,
    thresholds,
)
from qalyst_engine.analysis.budget_impact.budget_plan import budget_impact
from qalyst_engine.analysis.budget_impact.budget_records import BudgetImpact
from qalyst_engine.analysis.calibration.calibration_plan import calibration
from qalyst_engine.analysis.calibration.calibration_records import Calibration
from qalyst_engine.analysis.decision.results import (
    BaseCase,
    Ceac,
    Convergence,
    Evpi,
    Icer,
    Inb,
    NetBenefitSummary,
    Plane,
    Severity,
    Summary,
)
from qalyst_engine.analysis.in_process import run_psa
from qalyst_engine.analysis.sensitivity.scenarios.scenario_plan import scenarios
from qalyst_engine.analysis.sensitivity.sensitivity_plan import sensitivity
from qalyst_engine.analysis.sensitivity.sensitivity_result import Sensitivity
from qalyst_engine.analysis.voi.evppi.evppi_plan import evppi
from qalyst_engine.analysis.voi.evppi.evppi_records import Evppi
from qalyst_engine.analysis.voi.evsi.evsi_plan import evsi
from qalyst_engine.analysis.voi.evsi.evsi_records import Evsi
from qalyst_engine.errors import (
    InputError,
    LimitError,
    NotAvailableError,
    Problem,
    QalystError,
    SimulationError,
)
from qalyst_engine.limits import Limits
from qalyst_engine.loading import Model
from qalyst_engine.psa import Psa
from qalyst_engine.psa_records import About, Breakdown, Survival, Trace
from qalyst_service.client.client import Client
from qalyst_service.client.errors import ServerError
from qalyst_service.client.remote_job import RemoteJob
from qalyst_service.examples import example_names
from qalyst_service.model_files import export_workbook, load_model
from qalyst_service.presentation.python_api import plot, report
from qalyst_service.progress import progress_bar
from qalyst_service.uploads import read_samples

__all__ = [
    "About",
    "BaseCase",
    "Breakdown",
    "BudgetImpact",
    "Calibration",
    "Ceac",
    "Client",
    "Convergence",
    "Evpi",
    "Evppi",
    "Evsi",
    "Icer",
    "Inb",
    "InputError",
    "LimitError",
    "Limits",
    "Model",
    "NetBenefitSummary",
    "NotAvailableError",
    "Plane",
    "Problem",
    "Psa",
    "QalystError",
    "RemoteJob",
    "Sensitivity",
    "ServerError",
    "Severity",
    "SimulationError",
    "Summary",
    "Survival",
    "Trace",
    "base_case",
    "budget_impact",
    "calibration",
    "ceac",
    "convergence",
    "evpi",
    "evppi",
    "evsi",
    "example_names",
    "export_workbook",
    "icer",
    "inb",
    "load_model",
    "plane",
    "plot",
    "progress_bar",
    "read_samples",
    "report",
    "run_psa",
    "scenarios",
    "sensitivity",
    "severity",
    "summary",
    "thresholds",
]
