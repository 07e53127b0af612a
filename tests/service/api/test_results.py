"""Results, uploads, samples, queued analyses, plots and reports, as HTTP serves them."""

import csv
import io
import math

import httpx
import pytest

from tests.service.api.guarded import FOUR_SAMPLES
from tests.service.calls import answer, ended, example, refusal, run


def upload(http, **request):
    job = answer(http.post("/v1/uploads", **request), 201)
    assert (job["kind"], job["status"]) == ("upload", "succeeded")
    return job["links"]["self"]


def rows(response):
    assert response.headers["content-type"] == "text/csv; charset=utf-8", response.text
    return list(csv.DictReader(io.StringIO(response.content.decode("utf-8-sig"))))


def column(table, name):
    return [float(row[name]) for row in table]


def analysed(http, job, kind, request):
    path = answer(http.post(f"{job}/{kind}", json=request), 202)["links"]["self"]
    analysis = ended(http, path)
    assert (analysis["kind"], analysis["status"]) == (kind, "succeeded"), analysis
    assert analysis["links"]["parent"] == job
    return analysis["links"]


@pytest.fixture(scope="module")
def four(http):
    return upload(http, content=FOUR_SAMPLES)


@pytest.fixture(scope="module")
def smoking(http):
    return run(http, example("smoking"), samples=5_000, seed=1)


UPLOADS = {
    "body": {"content": FOUR_SAMPLES},
    "file": {"files": {"file": ("psa.csv", FOUR_SAMPLES.encode("utf-16"))}},
    "field": {"files": {"file": (None, FOUR_SAMPLES)}},
    "parts": {
        "files": {
            "effects": b"B,A\n1.1,1\n1,1\n1.2,1\n1,1\n",
            "costs": b"A,B\n100,1100\n200,1200\n300,1300\n400,1400\n",
        }
    },
    "json": {
        "json": {
            "strategies": ["A", "B"],
            "costs": [[100, 1100], [200, 1200], [300, 1300], [400, 1400]],
            "effects": [[1, 1.1], [1, 1], [1, 1.2], [1, 1]],
        }
    },
}


@pytest.mark.parametrize("form", UPLOADS)
def test_every_form_of_upload_gives_the_same_decision(http, form):
    job = upload(http, params={"name": "Très <b>bien</b>", "currency": "EUR"}, **UPLOADS[form])
    summary = answer(http.get(f"{job}/summary"))
    assert (summary["name"], summary["currency"]) == ("Très <b>bien</b>", "EUR")
    assert summary["comparisons"][0]["inb"]["mean"] == pytest.approx(500)
    assert summary["evpi"]["mean"] == pytest.approx(500)


def test_a_repeated_upload_is_known_despite_its_new_boundary(http):
    request = UPLOADS["parts"] | {"headers": {"Idempotency-Key": "four samples"}}
    assert upload(http, **request) == upload(http, **request)


def test_damaged_forms_are_refused(http):
    whole = http.build_request("POST", "/v1/uploads", files={"file": FOUR_SAMPLES.encode()})
    body, form = whole.read(), {"Content-Type": whole.headers["content-type"]}
    for reason, request in {
        "cut short": {"content": body[: body.index(b"400,")], "headers": form},
        "cannot be read": {"content": body, "headers": {"Content-Type": "multipart/form-data"}},
        "twice": {"files": [("file", b"1"), ("file", b"2")]},
        "Did you mean 'costs'": {"files": {"cost": b"1", "effects": b"2"}},
    }.items():
        assert reason in refusal(http.post("/v1/uploads", **request), 422)["detail"]


@pytest.mark.parametrize("route", ["model", "trace", "breakdown", "survival", "result"])
def test_what_an_upload_lacks_is_a_conflict(http, four, route):
    refusal(http.get(f"{four}/{route}"), 409)


def test_options_reach_the_analyses(http, four):
    def get(route, **query):
        return answer(http.get(f"{four}/{route}", params=query))

    for route in ("summary", "icer"):
        [a] = get(route, wtp=10_000, comparator="B")["comparisons"]
        assert (a["name"], a["inb"]["mean"]) == ("A", pytest.approx(250))
    inb = get("inb", wtp=[0, 40_000], comparator="B")
    assert inb["comparisons"][0]["mean"] == pytest.approx([1000, -2000])
    ceac = get("ceac", wtp_max=12_000, wtp_step=6_000, comparator="B")
    assert ceac["wtp"] == [0, 6_000, 12_000]
    assert ceac["pairwise"][0]["probability"] == [1, 0.75, 0.5]
    evpi = get("evpi", wtp=20_000, population=100, years=2, discount=0.25)
    assert evpi["population_evpi"] == pytest.approx([500 * (100 + 80)])
    plane = get("plane", points=2, comparator="B")
    assert plane["comparisons"][0]["incremental_cost"] == [-1000, -1000]
    running = get("convergence", wtp=10_000, comparator="B")
    assert running["comparisons"][0]["inb"][-1] == pytest.approx(250)


def test_the_decision_as_csv(http, four):
    a, b = rows(http.get(f"{four}/summary?format=csv"))
    assert (a["strategy"], a["cost"], a["icer"], a["inb"]) == ("A", "250.0", "", "")
    assert (b["comparator"], b["relation"]) == ("A", "more_costly_more_effective")
    expected = {
        "cost": 1250,
        "effect": 1.075,
        "icer": 1000 / 0.075,
        "net_benefit": 20_250,
        "probability_best": 0.5,
        "incremental_cost": 1000,
        "incremental_effect": 0.075,
        "inb": 500,
        "inb_lower": -1000,
        "inb_upper": 2850,
        "inb_se": (11e6 / 3 / 4) ** 0.5,
    }
    assert {name: float(b[name]) for name in expected} == pytest.approx(expected)
    assert rows(http.get(f"{four}/icer?format=csv")) == [a, b]


@pytest.mark.parametrize(
    ("route", "name", "expected"),
    [
        ("inb?wtp=0&wtp=20000", "inb", [-1000, 500]),
        ("ceac?wtp=0&wtp=20000", "probability_best", [1, 0.5, 0, 0.5]),
        ("ceac?wtp=0&wtp=20000", "expected_loss", [0, 1000, 1000, 500]),
        ("evpi?wtp=0&wtp=20000", "evpi", [0, 500]),
        ("plane?points=9", "incremental_effect", [0.1, 0, 0.2, 0]),
    ],
)
def test_curves_as_csv(http, four, route, name, expected):
    assert column(rows(http.get(f"{four}/{route}&format=csv")), name) == pytest.approx(expected)


def test_a_models_tables_as_csv(http, smoking_job):
    def table(route):
        return rows(http.get(f"{smoking_job}/{route}?format=csv"))

    trace = table("trace")
    assert len(trace) == 2 * 2 * 11
    assert list(trace[0].values()) == ["SoC", "Smoking", "0", "0.0", "1.0"]
    assert column(table("breakdown"), "mean") == pytest.approx([0, 4.514881, 50, 4.527508])
    assert column(table("convergence"), "inb")[-1] == pytest.approx(202.5492)
    base = rows(http.post("/v1/models/base-case?format=csv", json=example("smoking")))
    assert column(base, "effect") == pytest.approx([4.515266740164, 4.528414947302])


def test_survival_curves_as_csv(http):
    model = example("three-state", type="partitioned_survival", counting="end")
    del model["transitions"], model["initial"]
    model["survival"] = {
        "Asymptomatic": {"dist": "exponential", "rate": 0.5},
        "Progressive": {"dist": "exponential", "rate": 0.25},
    }
    table = rows(http.get(f"{run(http, model, samples=1)}/survival?format=csv"))
    curve = [row for row in table if row["curve"] == "Asymptomatic"]
    assert column(curve, "time")[-1] == 4
    expected = [math.exp(-0.5 * time) for time in column(curve, "time")]
    assert column(curve, "survival") == pytest.approx(expected)


def test_one_strategy_and_one_sample_have_every_table(http):
    job = upload(http, content="cost:A,effect:A\n100,2\n")
    lengths = {"summary": 1, "inb": 0, "ceac": 1, "evpi": 1, "convergence": 0}
    for route, length in lengths.items():
        assert len(rows(http.get(f"{job}/{route}?wtp=50&format=csv"))) == length
    assert http.get(f"{job}/plane?format=csv").text.startswith("sample,strategy,")


def test_names_stay_text_in_a_spreadsheet(http):
    names = ["=1+1", 'Très, "malade"']
    job = upload(http, json={"strategies": names, "costs": [[2, 1]], "effects": [[1, 2]]})
    response = http.get(f"{job}/summary?format=csv")
    assert response.content.startswith(b"\xef\xbb\xbf")
    assert [row["strategy"] for row in rows(response)] == ["'=1+1", names[1]]
    assert rows(response)[1]["incremental_cost"] == "-1.0"


def test_samples_hold_the_published_first_inbs(http, smoking_job):
    table = rows(http.get(f"{smoking_job}/samples?limit=3"))
    assert column(table, "sample") == [1, 2, 3]
    new, old = (column(table, f"effect:{name}") for name in ("SoC with website", "SoC"))
    inbs = [20_000 * (a - b) - 50 for a, b in zip(new, old, strict=True)]
    assert inbs == pytest.approx([-59.18312, -339.24847, -661.95402])


@pytest.mark.parametrize("sampler", ["random", "sobol"])
def test_streamed_samples_upload_back_to_the_same_results(http, sampler):
    job = run(http, example("smoking", psa={"sampler": sampler}), samples=40_000, seed=1)
    samples = http.get(f"{job}/samples")
    assert samples.headers["transfer-encoding"] == "chunked"
    again = upload(http, content=samples.content)
    assert answer(http.get(f"{again}/icer")) == answer(http.get(f"{job}/icer"))


def test_a_download_whose_job_is_deleted_cannot_pass_for_whole(http):
    job = run(http, example("smoking"), samples=500_000)  # Far more than sockets buffer.
    with http.stream("GET", f"{job}/samples") as download:
        http.delete(job)
        with pytest.raises(httpx.TransportError):
            download.read()


def test_pages_of_samples_join_up_to_the_csv(http, smoking):
    link, pages = f"{smoking}/samples?format=json&offset=100&limit=2000", []
    while link:
        pages.append(answer(http.get(link)))
        link = pages[-1]["next"]
    assert [len(page["sample"]) for page in pages] == [2000, 2000, 900]
    table = rows(http.get(f"{smoking}/samples?offset=100"))
    for field, prefix, name in (("effects", "effect", "SoC"), ("parameters", "param", "p_relapse")):
        paged = [value for page in pages for value in page[field][name]]
        assert paged == column(table, f"{prefix}:{name}")
    assert answer(http.get(f"{smoking}/samples?format=json&offset=5000"))["sample"] == []
    refusal(http.get(f"{smoking}/samples?offset=5000"), 422)


def test_evppi_is_a_job_of_its_own(http, smoking):
    links = analysed(http, smoking, "evppi", {"groups": [["p_stay_website", "p_stay_soc"]]})
    [pair] = answer(http.get(links["result"]))["results"]
    assert pair["evppi"] == pytest.approx(81.5, abs=8)  # By nested quasi-Monte Carlo.
    [row] = rows(http.get(links["result"], params={"format": "csv"}))
    assert (row["parameters"], float(row["evppi"])) == ("p_stay_website, p_stay_soc", pair["evppi"])
    assert answer(http.get(f"{smoking}/analyses"))["jobs"][0]["links"] == links
    refusal(http.get(f"{links['self']}/summary"), 409)


def test_evsi(http, smoking):
    study = {"design": "binomial", "probability": "p_stay_soc"}
    links = analysed(http, smoking, "evsi", {"study": study, "sizes": [10, 1_000_000]})
    small, endless = column(rows(http.get(links["result"], params={"format": "csv"})), "evsi")
    assert small < endless == pytest.approx(42.6, abs=6)  # The EVPPI, by nested quasi-Monte Carlo.


PRICE, GAIN = "c_upfront[SoC with website]", 20_000 * (4.528414947302 - 4.515266740164)
PRICED = {"parameters": [PRICE], "ranges": {PRICE: [0, 1000]}}


@pytest.mark.parametrize(
    ("analysis", "name", "expected"),
    [
        (PRICED | {"points": 2}, "inb", [GAIN, GAIN - 1000]),
        (PRICED | {"method": "threshold"}, "threshold", [GAIN]),
        ({"scenarios": [{"name": "Dear", "values": {PRICE: 99}}]}, "cost", [0, 99]),
        (
            {
                "method": "two_way",
                "parameters": [PRICE, "c_upfront[SoC]"],
                "ranges": {PRICE: [0, 1000], "c_upfront[SoC]": [0, 10]},
                "points": 2,
            },
            "inb",
            [GAIN, GAIN - 1000, GAIN + 10, GAIN - 990],
        ),
    ],
)
def test_sensitivity_as_csv(http, smoking, analysis, name, expected):
    result = analysed(http, smoking, "sensitivity", analysis)["result"]
    assert column(rows(http.get(f"{result}?format=csv")), name) == pytest.approx(expected)


def test_an_analysis_that_does_not_fit_is_refused_at_once(http, smoking):
    [error] = refusal(http.post(f"{smoking}/evppi", json={"groups": [["p_relaps"]]}), 422)["errors"]
    assert error["pointer"].startswith("/groups/0") and "'p_relapse'" in error["message"]
    assert refusal(http.post(f"{smoking}/evsi"), 422)["errors"][0]["pointer"] == "/study"


def test_plots_are_listed_drawn_and_inert(http, four):
    plots = {plot["name"]: plot for plot in answer(http.get(f"{four}/plots"))["plots"]}
    assert "ceac" in plots and "trace" not in plots
    for format, start in {"svg": b"<", "png": b"\x89PNG", "pdf": b"%PDF"}.items():
        response = http.get(plots["ceac"]["links"][format])
        assert response.content.startswith(start)
        assert format in response.headers["content-type"]
        assert "script" not in response.headers["content-security-policy"]
    assert "needs a model" in refusal(http.get(f"{four}/plots/trace.svg"), 409)["detail"]
    assert "'ceac'" in refusal(http.get(f"{four}/plots/caec.svg"), 404)["detail"]
    assert "'svg'" in refusal(http.get(f"{four}/plots/ceac.jpg"), 422)["detail"]
    refusal(http.get(f"{four}/plots/plane.svg?comparator=C"), 422)


def test_a_plot_shows_the_newest_analysis_or_the_one_asked(http, smoking):
    older, newer = (
        analysed(http, smoking, "sensitivity", {"parameters": [name]})["self"]
        for name in ("p_relapse", "u_smoking")
    )
    of_older, of_newer, of_job = (
        http.get(f"{job}/plots/tornado.png").content for job in (older, newer, smoking)
    )
    assert of_job.startswith(b"\x89PNG")
    assert of_job == of_newer != of_older


def test_a_report_follows_the_threshold_asked(http, four):
    report = http.get(answer(http.get(four))["links"]["report"], params={"wtp": 12_345})
    assert report.headers["content-type"] == "text/html; charset=utf-8"
    assert "12,345" in report.text
    workbook = http.get(f"{four}/report.xlsx")
    assert workbook.content.startswith(b"PK")
    assert workbook.headers["content-disposition"] == 'attachment; filename="qalyst-report.xlsx"'
