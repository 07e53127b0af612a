"""Better messages for mistakes that come from another tool, or another type of model."""

import re
from collections.abc import Mapping

from qalyst_engine.errors import pointer, quoted
from qalyst_engine.json_input import SchemaProblem
from qalyst_engine.model.schema.model_specs import RatesSpec
from qalyst_engine.records import Spec

_OVERRIDE = r"(/(strategies|subgroups)/\d+/parameters|.*tree.*/set)/[^/]*"
_NODE = r"(/strategies/\d+)?/tree|/subtrees/[^/]*"
_BRANCH = rf"(?:{_NODE})(/[^/]*/then)*/[^/]*"
_ROW = r"(/strategies/\d+)?/transitions/[^/]*"
_BRANCH_KEYS = {
    **dict.fromkeys(("prob", "probability", "chance"), "p"),
    **dict.fromkeys(("next", "children", "branches"), "then"),
    **dict.fromkeys(("cost", "effect", "utility", "payoff", "payoffs", "reward"), "pay"),
}
_RATES_ALONE = "A row has either 'rates' or probabilities. With rates, those who do not move stay."
_NOT_A_PROBABILITY = (
    "This must be a number or a formula. Give a distribution a name in 'parameters', and use "
    'that. A curve goes in a row of rates: {"rates": {to: {"curve": …, "clock": "forward"}}}.'
)
# A place, the general problem's code and subject, and what to say instead.
_HINTS = (
    (
        r"/(parameters|characteristics)/[^/]*/(se|SE|stderr|std_error|standard_error)",
        None,
        "Give the standard error as 'sd': it is the spread of the parameter's distribution.",
    ),
    (
        _OVERRIDE + "/dist",
        None,
        "A distribution is drawn once for everyone. Give it a name in the model's "
        "'parameters', and use that name here.",
    ),
    (
        _ROW + "/rates/dist",
        ("missing_key", "dist"),
        "Rows of rates are for Markov models only. Give each move a curve, such as "
        '{"dist": "exponential", "rate": 0.1}.',
    ),
    (
        _ROW + "/rates/[^/]*/dist",
        ("unknown_key", "dist"),
        'Put the curve under "curve", as in {"curve": {"dist": …}, "clock": "forward"}.',
    ),
    (
        rf"{_NODE}|{_BRANCH}/then",
        ("wrong_type", "string"),
        'A node is an object, {"branch name": {"p": …}}, or the name of a subtree.',
    ),
    (
        r"/discount",
        ("wrong_type", "object"),
        'Give a rate for each, as in {"costs": 0.035, "effects": 0.035}.',
    ),
    (
        r"(/strategies/\d+)?/(survival|transitions/[^/]*)/[^/]*",
        ("wrong_type", "string"),
        'This must be a curve, such as {"dist": "exponential", "rate": 0.1}, or its name. '
        "A state that nobody leaves needs no entry.",
    ),
)

# The tables below stand in for "did you mean", where a look-alike would give another number.
_PARAMETER_DISTS = (
    (
        r"bino?mi?(n?al)?|bernoulli",
        "A probability seen as r events in n people is a beta: "
        '{"dist": "beta", "alpha": r, "beta": n - r}.',
    ),
    (
        r"poisson",
        "A rate seen as r events in y person-years is a gamma: "
        '{"dist": "gamma", "shape": r, "rate": y}.',
    ),
    (r"multinom(ial)?", "Give the counts as a 'dirichlet': {\"alpha\": {member: count}}."),
    (r"exp(onential)?", 'An exponential is {"dist": "gamma", "shape": 1, "rate": …}.'),
    (r"logit.?norm(al)?", "Draw the logit from a 'normal' parameter, and use expit() of that."),
    (r"(trunc(ated)?|half).?norm(al)?", "Use 'normal', with \"truncate\": [low, high]."),
    (r"lnorm", "Did you mean 'lognormal'?"),
    (r"gauss(ian)?", "Did you mean 'normal'?"),
    (r"multi(variate)?.?norm(al)?|mvn|mvrnorm", "Did you mean 'mvnormal'?"),
    (r"fixed|constant", 'For a value with no uncertainty, give a number, or {"value": …}.'),
    (
        r"inv(erse)?.?gamma|gen.?gamma|log.?(gamma|uniform)|(beta.?)?pert|beta.?binomial|weibull"
        r"|neg(ative)?.?binomial|discrete.?uniform|logistic|t|student.*",
        "There is no such distribution here. Supply its 'draws', or write it as a formula of a "
        "parameter that has one.",
    ),
)
_CURVE_DISTS = (
    (r"weibull.?ph", "Did you mean 'weibull_ph'?"),
    (r"weibull.?(aft?|quiet)", "Did you mean 'weibull'?"),
    (r"exp", "Did you mean 'exponential'?"),
    (r"lnorm", "Did you mean 'lognormal'?"),
    (r"llogis", "Did you mean 'loglogistic'?"),
    (r"km", "Did you mean 'kaplan_meier'?"),
    (r"generali[sz]ed.?gamma", "Did you mean 'gengamma'? It takes Prentice's mu, sigma and Q."),
    (
        r"gengamma.?orig",
        "Use 'gengamma', with mu = log(scale) + log(k) / shape, sigma = 1 / (shape * sqrt(k)) "
        "and Q = 1 / sqrt(k).",
    ),
    (
        r"logistic|normal|gaussian|genf(.?orig)?|gompertz.?makeham",
        'There is no such curve here. Write its survival as {"dist": "formula", "survival": …}.',
    ),
)
_DISTRIBUTION = r"/(parameters|characteristics)/[^/]*"
_PAYOFF = r"/(costs|effects|measures)/\d+"
# A place, a `dist` there, an unknown key, and what to say of it.
_KEYS = (
    (
        _PAYOFF,
        "",
        r"per.?(day|week|month|quarter)",
        "Use 'per_year', and convert the amount: a year is 4 quarters, 12 months or 365.25 days.",
    ),
    (_DISTRIBUTION, ".*", r"var(iance)?", "Give 'sd', which is the square root of the variance."),
    (_DISTRIBUTION, ".*", r"tau|precision", "Give 'sd', which is 1 / sqrt(precision)."),
    (
        _DISTRIBUTION,
        "normal",
        r"(mean|sd).?log|log.?(mean|sd)",
        "This belongs to a 'lognormal'. A 'normal' takes 'mean' and 'sd'.",
    ),
    (
        _DISTRIBUTION,
        "lognormal",
        r"log.?mean|mu|log.?(sd|se)|se.?log|sigma",
        "On the log scale, give 'meanlog' and 'sdlog'.",
    ),
    (_DISTRIBUTION, "beta|gamma", r"median|mode", "Give the mean. A {key} is another number."),
    (_DISTRIBUTION, "triangular", r"mean|median", "Give the 'mode'. A {key} is another number."),
    (
        _DISTRIBUTION,
        "gamma",
        r"alpha|beta",
        "Excel's alpha and beta are 'shape' and 'scale'. Where the mean is alpha / beta, as in "
        "BUGS and Stan, beta is 'rate'.",
    ),
    (
        _DISTRIBUTION,
        "mvnormal",
        r"corr?(elation)?|chol(esky)?",
        "Give 'cov', the covariance matrix: each correlation times both sds, or a Cholesky factor "
        "times its transpose.",
    ),
    (
        ".*",
        "lognormal",
        r"mean|sd|median",
        "A lognormal curve takes 'meanlog' and 'sdlog', which are "
        "on the scale of log time. 'meanlog' is the log of the median.",
    ),
    (
        ".*",
        ".+",
        r"(log|ln).?(shape|scale|rate|sigma|sdlog|hr|hazard.?ratio)",
        'Arguments are on their natural scale. Put exp() around a log, as in "exp(fit.shape)".',
    ),
    (
        ".*",
        "weibull",
        r"lambda|rate",
        "For survival exp(-lambda * t^shape), use 'weibull_ph', with lambda as its 'scale'.",
    ),
    (
        ".*",
        ".+",
        r"(odds|time|risk).?ratio|relative.?risk|max.?hazard",
        "A curve has no {key}, and 'hazard_ratio' and 'min_hazard' mean something else. Change "
        "its arguments, or write it as a 'formula' curve.",
    ),
    (".*", "kaplan_meier", r"time.?to.?event|events", "Give the fitted 'survival' at each time."),
    (
        "",
        "",
        r"(time.?)?horizon|years",
        "Give 'cycles', the number of cycles: the horizon divided by 'cycle_length'.",
    ),
    (
        "",
        "",
        r"cycles.?(per|a).?year",
        "Give 'cycle_length', such as '1 month', and the total number of 'cycles'.",
    ),
)


def reworded(
    problems: list[SchemaProblem], kind: str, specs: Mapping[str, type[Spec]]
) -> list[SchemaProblem]:
    problems = [_reworded(problem, kind, specs) for problem in problems]
    if (untyped := next(filter(_is_untyped_tree, problems), None)) is not None:
        advice = """For a tree with no states, add "type": "tree"."""
        return [untyped._replace(message=f"{untyped.message} {advice}")]
    # A distribution or a curve in the wrong place is one mistake, whatever keys it has.
    misplaced = {
        problem.path[:-1]
        for problem in problems
        if re.fullmatch(f"({_OVERRIDE}|{_ROW}/rates/[^/]*)/dist", pointer(*problem.path))
    }
    meant = {(*problem.path[:-1], problem.meant) for problem in problems if problem.meant}
    return [
        problem
        for problem in problems
        if (problem.path[:-1] not in misplaced or problem.path[-1] == "dist")
        and problem.path not in meant
    ]


def _is_untyped_tree(problem: SchemaProblem) -> bool:
    if problem.path != ("states",) or {"type", "states"} & problem.parent.keys():
        return False
    return "tree" in problem.parent or "subtrees" in problem.parent


def _reworded(problem: SchemaProblem, kind: str, specs: Mapping[str, type[Spec]]) -> SchemaProblem:
    is_unknown = problem.code == "unknown_key"
    if is_unknown and len(problem.path) == 1:
        key = str(problem.path[0])
        if owners := [name for name, spec in specs.items() if key in spec.fields_by_key()]:
            message = (
                f"{quoted(key)} belongs to a model of type {' or '.join(owners)}, and this one's "
                f"is {kind}. Remove the key, or set 'type'."
            )
            return problem._replace(message=message, code="misplaced", meant=None)
    place, last = pointer(*problem.path[:-1]), str(problem.path[-1] if problem.path else "")
    if is_unknown and last in _BRANCH_KEYS and re.fullmatch(_BRANCH, place):
        meant = _BRANCH_KEYS[last]
        advice = (
            'Write "pay": {payoff name: amount}.' if meant == "pay" else f"Did you mean '{meant}'?"
        )
        message = f"{quoted(last)} is not a known key here. {advice}"
        return problem._replace(message=message, meant=None if meant == "pay" else meant)
    if problem.spec is RatesSpec:
        return problem._replace(message=_RATES_ALONE, meant=None)
    if problem.code == "bad_value" and re.fullmatch(_ROW, place):
        cell = problem.parent.get(last)
        if isinstance(cell, dict) and cell.keys() & {"dist", "curve"}:
            return problem._replace(message=_NOT_A_PROBABILITY)
    if isinstance(problem.parent, dict) and (hint := _look_alike_hint(problem)):
        return problem._replace(message=hint, meant=None)
    for pattern, general, message in _HINTS:
        if general in (None, (problem.code, problem.subject)) and re.fullmatch(
            pattern, pointer(*problem.path)
        ):
            return problem._replace(message=message, code="misplaced", meant=None)
    return problem


def _look_alike_hint(problem: SchemaProblem) -> str | None:
    place, key = pointer(*problem.path[:-1]), str(problem.path[-1])
    dist = str(problem.parent.get("dist", "curve" * ("curve" in problem.parent)))
    if problem.code == "unknown_key":
        for *patterns, hint in _KEYS:
            if all(map(_matches, patterns, (place, dist, key))):
                return f"{quoted(key)} is not a known key here. {hint.replace('{key}', key)}"
    elif key == "dist":
        is_parameter = _matches(_DISTRIBUTION, place)
        for pattern, hint in _PARAMETER_DISTS if is_parameter else _CURVE_DISTS:
            if _matches(pattern, dist):
                return f"{quoted(dist)} is not a known 'dist'. {hint}"
    return None


def _matches(pattern: str, text: str) -> bool:
    return bool(re.fullmatch(pattern, text, re.IGNORECASE))
