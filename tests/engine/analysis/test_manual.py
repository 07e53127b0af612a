import json
import re
from pathlib import Path

from qalyst_engine import evppi, evsi, run_psa, sensitivity
from tests.engine.analysis.models import example

ROOT = Path(__file__).parents[3]
PAGE = (ROOT / "docs/uncertainty.md").read_text(encoding="utf-8")


def blocks(heading, language):
    section = PAGE.partition(f"# {heading}\n")[2].partition("\n## ")[0]
    found = re.findall(f"```{language}\n(.*?)```", section, re.DOTALL)
    assert found
    return found


def test_every_body_is_answered_without_a_warning():
    model = example("smoking", samples=2000, seed=1)
    psa = run_psa(model)
    sections = {
        "EVPPI": lambda body: evppi(psa, model=model, **body),
        "EVSI": lambda body: evsi(psa, **body),
        "Deterministic sensitivity analysis": lambda body: sensitivity(model, **body),
    }
    for heading, answer in sections.items():
        for body in blocks(heading, "json"):
            assert answer(json.loads(body)).warnings == []
