"""What a program can rely on, as plain facts that one release records and later ones must keep.

To record a release, run this file with that release installed, and commit what it writes:

    python -m tests.service.release.surface

It uses only public names and HTTP, so that it runs against any release.
"""

import inspect
import json
import tempfile
from importlib import import_module
from importlib.metadata import version
from importlib.util import find_spec
from pathlib import Path

import typer.main

from qalyst_service.cli import app
from qalyst_worker.settings import PREFIX, Settings
from tests.service.calls import answer, client_of, ended, example, run
from tests.stack import serving

FOLDER = Path(__file__).parent
_PACKAGES = ("qalyst", "qalyst_engine", "qalyst_service")
_PUBLIC_MODEL_ATTRIBUTES = (
    "name currency effect_unit effect_direction wtp states strategies subgroups samples seed "
    "warnings document inputs with_values of_subgroup"
)
_RESULTS = "summary icer inb ceac evpi plane convergence trace breakdown survival"
_ANALYSES = {
    "evppi": ("evppi", {}),
    "evsi": ("evsi", {"study": {"design": "binomial", "probability": "p_relapse"}, "sizes": [9]}),
    "one_way": ("sensitivity", {}),
    "two_way": ("sensitivity", {"method": "two_way", "parameters": ["p_relapse", "p_stay_soc"]}),
    "threshold": ("sensitivity", {"method": "threshold"}),
    "scenarios": ("sensitivity", {"scenarios": [{"name": "S", "values": {"p_relapse": 0.2}}]}),
    "budget_impact": (
        "budget-impact",
        {"years": 2, "entrants": 10, "current": {"SoC": 1}, "future": {"SoC with website": 1}},
    ),
    "calibration": (
        "calibration",
        {"targets": [{"name": "T", "formula": "p_relapse", "after_cycle": 0, "mean": 0, "sd": 1}]},
    ),
}


def fields(schema, document, path, wanted, within=()):
    """Each place in a JSON Schema, with each type or value that it can hold.

    Only the places that are `wanted` are entered, and no recursive schema within itself.
    """
    if not isinstance(schema, dict) or not wanted(path):
        return
    if "$ref" in schema and schema["$ref"] not in within:
        target = document
        for step in schema["$ref"].split("/")[1:]:
            target = target[step]
        yield from fields(target, document, path, wanted, (*within, schema["$ref"]))
    for branch in (*schema.get("anyOf", ()), *schema.get("oneOf", ())):
        yield from fields(branch, document, path, wanted, within)
    if "type" in schema:
        yield path, schema["type"]
    for value in schema.get("enum", [schema["const"]] if "const" in schema else ()):
        yield path, f"={value}"
    for name, member in schema.get("properties", {}).items():
        yield from fields(member, document, f"{path}.{name}", wanted, within)
    for item in (schema.get("items"), *schema.get("prefixItems", ())):
        yield from fields(item, document, f"{path}[]", wanted, within)
    yield from fields(schema.get("additionalProperties"), document, f"{path}.*", wanted, within)


def _gathered(facts):
    places = {}
    for path, kind in facts:
        places.setdefault(path, set()).add(kind)
    return {path: sorted(kinds) for path, kinds in sorted(places.items())}


def model_keys(http, wanted):
    schema = answer(http.get("/v1/schema"))
    return _gathered(fields(schema, schema, "model", wanted))


def routes(http, wanted):
    """Every route's parameters, and the fields of its request and of its answers."""
    document = answer(http.get("/openapi.json"))
    document["components"]["schemas"]["Model"] = {}  # `model_keys` has it.

    def facts():
        for path, operations in document["paths"].items():
            for method, operation in operations.items():
                route = f"{method.upper()} {path}"
                yield route, operation["operationId"]
                for each in operation.get("parameters", ()):
                    place = f"{route} {each['in']}:{each['name']}"
                    yield from fields(each["schema"], document, place, wanted)
                bodies = {"request": operation.get("requestBody", {})} | {
                    status: body for status, body in operation["responses"].items() if status < "3"
                }
                for role, body in bodies.items():
                    for media, content in body.get("content", {}).items():
                        yield f"{route} {role}", media
                        if media == "application/json":
                            schema = content.get("schema")
                            yield from fields(schema, document, f"{route} {role}:", wanted)

    return _gathered(facts())


def csv_columns(http):
    def header(response):
        assert response.status_code == 200, response.text
        return response.text.splitlines()[0].split(",")

    csv = {"format": "csv"}
    oncology = run(http, example("oncology"), samples=40, seed=1)
    smoking = run(http, example("smoking"), samples=40, seed=1)
    columns = {
        name: header(http.get(f"{oncology}/{name}", params=csv)) for name in _RESULTS.split()
    }
    severe = run(http, example("smoking", severity={"expected_qalys": 17}), samples=40, seed=1)
    columns["severity"] = header(http.get(f"{severe}/severity", params=csv))
    columns["samples"] = header(http.get(f"{smoking}/samples"))
    base_case = http.post("/v1/models/base-case", json=example("smoking"), params=csv)
    columns["base-case"] = header(base_case)
    for name, (kind, request) in _ANALYSES.items():
        job = answer(http.post(f"{smoking}/{kind}", json=request), 202)["links"]["self"]
        ended(http, job)
        columns[name] = header(http.get(f"{job}/result", params=csv))
    return columns


def links(http):
    return sorted(answer(http.get(run(http, example("smoking"), samples=2)))["links"])


def flags():
    commands = typer.main.get_command(app).commands
    return {
        name: sorted(flag for each in command.params for flag in each.opts if flag[0] == "-")
        for name, command in commands.items()
    }


def settings():
    return sorted(PREFIX + name.upper() for name in Settings.model_fields)


def python_names():
    """Each public function, class and method, with its parameters."""
    names = {}
    for package in map(import_module, filter(find_spec, _PACKAGES)):
        for name in package.__all__:
            thing, path = getattr(package, name), f"{package.__name__}.{name}"
            if name == "Model":  # It is made by `load_model`, and most of it is internal.
                known = {*dir(thing), *thing.__dataclass_fields__}
                public = known.intersection(_PUBLIC_MODEL_ATTRIBUTES.split())
                names |= {f"{path}.{x}": _parameters(getattr(thing, x, None)) for x in public}
                continue
            if hasattr(thing, "model_rebuild"):
                thing.model_rebuild()  # Until a pydantic model is built, it has no signature.
            names[path] = _parameters(thing)
            for member, value in inspect.getmembers(thing) if inspect.isclass(thing) else ():
                is_ours = inspect.isfunction(value) and value.__module__.startswith("qalyst")
                if is_ours and not member.startswith(("_", "model_")):
                    names[f"{path}.{member}"] = _parameters(value)
    return dict(sorted(names.items()))


def _parameters(function):
    """As [name, how it is passed, whether it is required]."""
    try:
        parameters = inspect.signature(function).parameters.values()
    except (TypeError, ValueError):  # An attribute, or an exception that takes any arguments.
        return []
    return [
        [each.name, each.kind.name, each.default is each.empty and "VAR" not in each.kind.name]
        for each in parameters
    ]


def base_case(http, name):
    result = answer(
        http.post("/v1/models/base-case", content=http.get(f"/v1/examples/{name}").text)
    )
    return {each["name"]: [each["cost"], each["effect"]] for each in result["strategies"]}


def record(http):
    examples = [each["name"] for each in answer(http.get("/v1/examples"))["examples"]]
    return {
        "routes": routes(http, bool),
        "model_keys": model_keys(http, lambda path: path.count(".") < 7),
        "csv_columns": csv_columns(http),
        "links": links(http),
        "flags": flags(),
        "settings": settings(),
        "python_names": python_names(),
        "base_cases": {name: base_case(http, name) for name in examples},
    }


def one_fact_a_line(surface):
    def section(facts):
        if not isinstance(facts, dict):
            return json.dumps(facts)
        lines = (f"{json.dumps(key)}: {json.dumps(value)}" for key, value in facts.items())
        return "{\n" + ",\n".join(lines) + "\n}"

    parts = (f'"{name}": {section(facts)}' for name, facts in surface.items())
    return "{\n" + ",\n".join(parts) + "\n}\n"


if __name__ == "__main__":
    with (
        tempfile.TemporaryDirectory() as folder,
        serving(Path(folder)) as server,
        client_of(server.url) as client,
    ):
        (FOLDER / f"{version('qalyst')}.json").write_text(one_fact_a_line(record(client)))
