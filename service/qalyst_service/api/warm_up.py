"""Imported once, by the process that side processes are forked from, so that they start warm."""

from qalyst_worker.start_up import long_lived

with long_lived():
    import qalyst_service.api.app  # noqa: F401  The tasks are defined beside their routes.
    from qalyst_engine import analysis
    from qalyst_engine.analysis.in_process import run_psa
    from qalyst_engine.loading import load_model
    from qalyst_engine.model_types.registry import MODEL_TYPES
    from qalyst_service.examples import read_example
    from qalyst_worker.rehearsal import rehearse

    # Built on first use otherwise, which would take much of a quick request's time.
    rehearse()
    for _type in MODEL_TYPES.values():
        _type.spec.model_rebuild()
    _model = load_model(read_example("smoking"), samples=100)
    analysis.base_case(_model)
    analysis.summary(run_psa(_model))
