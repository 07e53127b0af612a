"""How large an input may be. The service reads each limit from a setting of the same name."""

import sys

from pydantic import BaseModel, ByteSize, ConfigDict, PositiveInt

from qalyst_engine.errors import LimitError


class Limits(BaseModel):
    """How large an input may be. Each keyword is a setting of the service, in lower case.

    Examples
    --------
    >>> import qalyst
    >>> model = qalyst.load_model("smoking", limits=qalyst.Limits(max_samples=50_000_000))
    """

    model_config = ConfigDict(frozen=True, use_attribute_docstrings=True)

    max_json_depth: PositiveInt = 100
    """Levels of nesting in a JSON document."""
    max_formula_depth: PositiveInt = 64
    """Levels of brackets and calls in a formula."""
    max_formula_terms: PositiveInt = 3_000_000
    """Names, numbers and operators in all of a model's formulas, counted for each cohort."""
    max_states: PositiveInt = 500
    """States in a model."""
    max_cycles: PositiveInt = 20_000
    """Cycles in a model."""
    max_strategies: PositiveInt = 100
    """Strategies in a model or an upload."""
    max_subgroups: PositiveInt = 1_000
    """Subgroups in a model."""
    max_cohorts: PositiveInt = 20_000
    """Distinct cohorts in a model: over all strategies, subgroups and leaves of trees."""
    max_parameters: PositiveInt = 10_000
    """Parameters in a model or an upload, each member counted."""
    max_joint_parameters: PositiveInt = 1_000
    """Members of one multivariate normal, or parameters joined by correlations."""
    max_samples: PositiveInt = 20_000_000
    """Samples in a job or an upload."""
    max_patients: PositiveInt = 1_000_000
    """Patients in one sample of an individual-level model."""
    max_events: PositiveInt = 1_000
    """Events in one patient's history."""
    max_base_case_seconds: PositiveInt = 60
    """Estimated processor time for one base case."""
    max_work_seconds: PositiveInt = 86_400
    """Estimated processor time for one job."""
    max_grid_points: PositiveInt = 10_000
    """Thresholds on a curve, or points in a sensitivity analysis."""
    max_patched_scenarios: PositiveInt = 100
    """Scenarios with a patch or a PSA in one analysis. Each is a model of its own."""
    max_targets: PositiveInt = 1_000
    """Targets in one calibration."""
    max_posterior_draws: PositiveInt = 2_000_000
    """Samples × parameters in a calibrated model."""
    max_result_rows: PositiveInt = 200_000
    """Rows in the result of an EVPPI, EVSI or sensitivity analysis."""
    max_group_parameters: PositiveInt = 2_000
    """Parameters in one group for EVPPI by regression, each member counted."""
    max_upload_columns: PositiveInt = 20_000
    """Columns in one uploaded table, empty ones included."""
    max_upload_cells: PositiveInt = 100_000_000
    """Cells in one uploaded table, empty ones included."""
    max_workbook_cells: PositiveInt = 2_000_000
    """Cells with formulas in a model's Excel workbook."""
    max_unpacked_bytes: ByteSize = ByteSize(512 * 2**20)
    """Size of an uploaded Excel workbook once it is unzipped."""

    def for_accepted_work(self) -> "Limits":
        """Limits govern admission only: lowering one must not lock a stored job away.

        Only `max_events` stays, since nothing else ends a patient's endless history.
        """
        lifted = dict.fromkeys(Limits.model_fields, sys.maxsize)
        lifted["max_events"] = max(self.max_events, DEFAULT_LIMITS.max_events)
        return Limits.model_validate(lifted)

    def require(self, limit: str, amount: float, what: str, place: str = "") -> None:
        """Raise `LimitError` if `amount` of `what` (a plural noun) is past the named limit."""
        allowed = getattr(self, limit)
        if amount > allowed:
            raise LimitError.at(
                place,
                f"Too many {what}: {amount:,.0f}, and the limit is {allowed:,}. "
                f"Use fewer, or raise the setting QALYST_{limit.upper()}.",
                "limit",
                limit,
            )


DEFAULT_LIMITS = Limits()
