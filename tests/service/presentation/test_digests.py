"""The sentences and tables that the web page lays out."""

from tests.service.calls import answer, example, refusal, run


def column(digest, table_name, quantity):
    [table] = [table for table in digest["tables"] if table["name"] == table_name]
    index = [column["quantity"] for column in table["columns"]].index(quantity)
    return [row[index]["text"] for row in table["rows"]]


def test_a_job_is_rounded_for_a_reader(http, smoking_job):
    """Thom, Lamrock, Baio and Hart, ISPOR short course, 2023: ICER 3959.624, INB 202.5492."""
    digest = answer(http.get(f"{smoking_job}/digest"))
    assert [each["value"] for each in digest["headlines"]][:2] == ["SoC with website", "68.8%"]
    assert digest["paragraphs"][0]["style"] == "verdict"
    assert digest["threshold_label"] == "Threshold (£ per QALY)"
    assert column(digest, "incremental", "ICER") == ["–", "3,960"]
    assert column(digest, "comparisons", "INB") == ["203"]

    turned = answer(http.get(f"{smoking_job}/digest", params={"comparator": "SoC with website"}))
    assert column(turned, "comparisons", "INB") == ["−203"]
    refusal(http.get(f"{smoking_job}/digest", params={"comparator": "Nobody"}), 422)


def test_a_base_case_is_rounded_for_a_reader(http):
    """DARTH's introductory tutorial."""
    digest = answer(http.post("/v1/models/digest", json=example("sick-sicker")))
    assert column(digest, "incremental", "Strategy") == ["Standard care", "B", "A", "AB"]
    assert column(digest, "incremental", "ICER") == ["–", "72,988", "–", "125,764"]


def test_a_model_with_one_strategy_and_no_payoffs_has_no_comparison(http):
    model = example("three-state", costs=[], effects=[], measures=[])
    digest = answer(http.post("/v1/models/digest", json=model))
    assert not digest["headlines"]
    assert [table["name"] for table in digest["tables"]] == ["incremental", "survival"]


def test_a_warning_on_the_query_reaches_the_digest(http, smoking_job):
    digest = answer(http.get(f"{smoking_job}/digest?wtp=20.000"))
    assert any(
        each["style"] == "warning" and "20.000" in each["text"] for each in digest["paragraphs"]
    )


def test_a_subgroup_has_its_own_digest_and_plots_named_after_it(http):
    """heemod's hip model: the groups' ICERs run from −6,263.848, so the new hip dominates."""
    job = run(http, example("hip-subgroups"), samples=2)
    assert set(column(answer(http.get(f"{job}/digest")), "subgroups", "ICER")) == {"Dominant"}
    one = {"subgroup": "Men of 82"}
    digest = answer(http.get(f"{job}/digest", params=one))
    assert "in the subgroup Men of 82, New is" in digest["paragraphs"][0]["text"]

    plots = {each["name"]: each for each in answer(http.get(f"{job}/plots", params=one))["plots"]}
    assert "subgroups" not in plots
    plot = http.get(plots["frontier"]["links"]["svg"])
    assert "Subgroup: Men of 82." in plot.text
    assert plot.headers["content-disposition"] == (
        'inline; filename="hip-replacement-by-age-and-sex-men-of-82-frontier.svg"'
    )
    refusal(http.get(f"{job}/report.html", params={"subgroup": "Nobody"}), 422)


def test_a_model_is_drawn_with_no_job(http):
    """Evans and others: the two strategies cost 4.71 and 22.06."""
    tree = http.post("/v1/models/plots/tree.svg", json=example("migraine"))
    assert ">4.71<" in tree.text and ">22.06<" in tree.text
    for name, words in {"trace": "plain decision tree", "ceac": "needs samples"}.items():
        refused = http.post(f"/v1/models/plots/{name}.svg", json=example("migraine"))
        assert words in refusal(refused, 409)["detail"]
