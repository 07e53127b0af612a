"""The error for a model that Excel cannot hold."""

from qalyst_engine.errors import InputError


def refusal(place: str, cause: str, way_out: str) -> InputError:
    message = f"This model cannot be a workbook: {cause}. {way_out}"
    return InputError.at(place, message, "not_available")
