"""The form, the JSON editor and files."""

import re

import pytest
from playwright.sync_api import expect

from qalyst_service.examples import example_names, read_example
from tests.service.calls import answer, example
from tests.service.web.steps import (
    base_case,
    cell,
    choose_file,
    expect_status,
    open_model,
    open_tab,
    press,
    saved,
    saved_model,
)

SMOKING = read_example("smoking")
# The website gains 0.013148207 QALYs in the base case, by an independent implementation.
ICER_AT = {50: "3,803", 100: "7,606", 500: "38,028"}


def website_cost(page):
    open_tab(page, "Strategies")
    return cell(page, "c_upfront for SoC with website")


def relapse_alpha(page):
    open_tab(page, "Parameters")
    press(page, "Details of p_relapse")
    return cell(page, "Alpha")


def test_the_base_case_follows_the_form_and_nothing_else_in_the_file_changes(page):
    page.goto("/")
    press(page, "Smoking cessation")
    expect(base_case(page)).to_contain_text(ICER_AT[50])
    open_tab(page, "Parameters")
    expect(cell(page, "Value of p_stay_soc")).to_have_value("0.88")

    website_cost(page).fill("500")
    expect(base_case(page)).to_contain_text(ICER_AT[500])
    expect(base_case(page).get_by_role("definition")).to_have_text("SoC")
    assert saved(page, "Save file") == SMOKING.replace(b'"c_upfront": 50', b'"c_upfront": 500')

    relapse_alpha(page).fill("9")
    open_tab(page, "Payoffs")
    cell(page, "QALYs in Not smoking, per year").fill("0.99")
    open_tab(page, "Setup")
    cell(page, "Seed").fill("7")
    cell(page, "Sampler").select_option(label="Sobol")
    cell(page, "Discount rate for costs").fill("")
    cell(page, "Name").fill("2024")
    expected = example("smoking", psa={"seed": 7, "sampler": "sobol"}) | {"name": "2024"}
    expected["strategies"][1]["parameters"]["c_upfront"] = 500
    expected["parameters"]["p_relapse"]["alpha"] = 9
    expected["effects"][0]["per_year"]["Not smoking"] = 0.99
    del expected["discount"]["costs"]
    assert saved_model(page) == expected


@pytest.mark.slow
def test_a_late_answer_is_never_shown_as_current(page):
    open_model(page, SMOKING)
    expect_status(page, "Up to date")
    cost, held = website_cost(page), []
    page.route("**/models/preview*", lambda route: held.append(route), times=1)
    with page.expect_request("**/models/preview*"):
        cost.fill("500")
    expect_status(page, "Updating…")
    expect(base_case(page).locator("[aria-busy=true]")).to_contain_text(ICER_AT[50])

    website_cost(page).fill("100")
    expect(base_case(page)).to_contain_text(ICER_AT[100])
    held[0].continue_()
    expect_status(page, "Up to date")
    expect(base_case(page)).not_to_contain_text(ICER_AT[500])


@pytest.mark.slow
def test_errors_stand_at_their_field_and_their_line(page):
    open_model(page, SMOKING)
    alpha = relapse_alpha(page)
    alpha.fill("-8")
    expect(alpha).to_have_attribute("aria-invalid", "true")
    expect(alpha).to_have_accessible_description(re.compile("above 0"))
    expect(base_case(page)).not_to_contain_text(ICER_AT[50])
    open_tab(page, "Setup")
    press(page, "Run PSA")
    expect(alpha).to_be_focused()

    lines = SMOKING.decode().splitlines()
    line = next(n for n, text in enumerate(lines, 1) if '"p_relapse": {' in text)
    press(page, f"Line {line}")
    editor = page.get_by_label("Model as JSON")
    expect(editor).to_have_accessible_description(re.compile(f"Line {line}: .*above 0"))
    assert editor.evaluate("box => box.value.slice(box.selectionStart)").startswith('"alpha": -8')

    editor.fill(SMOKING.decode().replace('"cycles": 10,', '"cycles": 10'))
    line = lines.index('  "cycles": 10,') + 2
    expect(editor).to_have_accessible_description(re.compile(f"Line {line}: This is not valid"))
    editor.fill(SMOKING.decode().replace('"c_upfront": 50', '"c_upfront": 100'))
    expect(base_case(page)).to_contain_text(ICER_AT[100])
    expect(website_cost(page)).to_have_value("100")


def test_a_number_that_could_be_misread_is_neither_used_nor_run(page):
    open_model(page, SMOKING)
    cost = website_cost(page)
    cost.clear()
    cost.press_sequentially("1,500")
    expect(cost).to_have_accessible_description(re.compile(r"Type 1500 or 1\.5\."))
    expect_status(page, "1 problem")
    press(page, "Run PSA")
    expect(cost).to_be_focused()

    open_tab(page, "JSON")
    expect(page.get_by_label("Model as JSON")).to_have_value(SMOKING.decode())
    expect(base_case(page)).to_contain_text(ICER_AT[50])


@pytest.mark.slow
def test_edits_outlive_a_reload_and_are_not_replaced_unasked(page):
    open_model(page, SMOKING)
    website_cost(page).fill("100")
    page.reload()
    expect(website_cost(page)).to_have_value("100")

    other_tab = page.context.new_page()
    other_tab.goto("/")
    website_cost(other_tab).fill("500")
    expect(website_cost(page)).to_have_value("500")

    choose_file(page, read_example("hip"))
    press(page, "Keep them")
    expect(website_cost(page)).to_have_value("500")
    choose_file(page, read_example("hip"))
    press(page, "Discard edits")
    expect(page.get_by_role("heading", level=1)).to_have_text("Total hip replacement")


@pytest.mark.slow
def test_files_open_as_people_save_them_and_lose_nothing(page):
    text = SMOKING.decode().replace("Smoking cessation", "Très malade")
    page.goto("/#/examples")
    for encoding in ("utf-8-sig", "utf-16", "utf-16-be"):
        choose_file(page, text.replace("\n", "\r\n").encode(encoding), name=f"{encoding}.json")
        expect(page.get_by_text(f"{encoding}.json")).to_be_visible()
        assert saved(page, "Save file").decode() == text

    choose_file(page, text.replace("Très", "Déjà").encode("cp1252"))
    expect(page.get_by_role("dialog")).to_contain_text(re.compile("Windows-1252.*Déjà"))
    press(page, "Open it")
    expect(page.get_by_role("heading", level=1)).to_have_text("Déjà malade")
    choose_file(page, text.replace("Très", "Очень").encode("cp1251"))
    expect(page.get_by_role("alert")).to_contain_text(re.compile("not opened.*Line 2 is not UTF-8"))
    expect(page.get_by_role("heading", level=1)).to_have_text("Déjà malade")

    repeated = SMOKING.replace(b'"cycles": 10,', b'"cycles": 20, "cycles": 10,')
    choose_file(page, repeated)
    open_tab(page, "Setup")
    expect(cell(page, "Cycles")).to_have_accessible_description(re.compile("more than once"))
    website_cost(page).fill("60")
    assert b'"cycles": 20, "cycles": 10,' in saved(page, "Save file")


def _numbers(value):
    if isinstance(value, dict | list):
        members = value.values() if isinstance(value, dict) else value
        return {number for member in members for number in _numbers(member)}
    return {value} if type(value) in (int, float) else set()


# Opens each tab and each row's details, and gathers what every box holds.
TOUR = """() => {
    const all = (selector) => [...document.querySelectorAll(selector)];
    const typed = [];
    const gather = () => typed.push(...all("input[type=text]").map((box) => box.value));
    for (const tab of all("[role=tab]")) {
        tab.click();
        const whose = all("[aria-label='Strategy on show']")[0];
        for (let index = 0; index < (whose?.length ?? 1); index++) {
            if (whose) whose.selectedIndex = index;
            whose?.dispatchEvent(new Event("change"));
            gather();
            for (const details of all(".icon.more")) details.click(), gather();
        }
    }
    return typed;
}"""
QUICK = ("oncology",)


@pytest.mark.parametrize(
    "name",
    [
        pytest.param(name, marks=[] if name in QUICK else pytest.mark.slow)
        for name in example_names()
        if name != "smoking-draws"  # Its draws are shown a page at a time.
    ],
)
def test_the_editor_has_a_box_for_every_number_and_looking_changes_nothing(page, name):
    open_model(page, read_example(name))
    expect_status(page, "Up to date")
    typed = page.evaluate(TOUR)
    shown = {float(text) for text in typed if re.fullmatch(r"-?[\d.]+(e-?\d+)?", text)}
    assert _numbers(example(name)) - shown == set()
    assert saved(page, "Save file") == read_example(name)


def test_the_forms_menus_offer_what_the_format_allows(page, http):
    definitions = answer(http.get("/v1/schema"))["$defs"]
    allowed = {
        key: branch["enum"]
        for definition in definitions.values()
        for key, field in definition.get("properties", {}).items()
        for branch in field.get("anyOf") or field.get("oneOf", [field])
        if "enum" in branch
    }
    page.goto("/#/upload")
    offered = page.evaluate(
        """async () => {
            const load = (name) => import(`/static/js/model/sections/${name}.js`);
            const menus = Object.entries((await load("setup")).CHOICES);
            return Object.fromEntries(menus.map(([key, list]) => [key, list.map(([v]) => v)]));
        }"""
    )
    words = answer(http.get("/v1/vocabulary"))
    families = {
        field["const"]
        for definition in definitions.values()
        if (field := definition.get("properties", {}).get("dist"))
    }
    joint = {"dirichlet", "mvnormal", "draws"}
    assert {*words["distributions"], *words["curves"], *joint} == families
    offered |= {"discount_at": offered["at"], "scale": ["hazard", "odds", "normal"]}
    assert offered == allowed | {"whole_years": [False, True]}


@pytest.mark.slow
def test_a_misshapen_model_is_explained(page):
    page.goto("/#/examples")
    for key in example("smoking"):
        for wrong in ([[None, {"names": 1, "mean": [1]}]], {"name": {}, "ci": [[1], 2]}):
            choose_file(page, example("smoking") | {key: wrong}, name=f"{key}{len(wrong)}.json")
            expect(page.get_by_text(f"{key}{len(wrong)}.json").first).to_be_visible()
            expect_status(page, re.compile("problem"))
            page.evaluate(TOUR)


@pytest.mark.slow
def test_a_file_that_is_no_model_is_explained(page):
    page.goto("/#/examples")
    for count, content in enumerate((b"", b"[1]", b"null", b"{}", b"[" * 5000 + b"]" * 5000)):
        choose_file(page, content, name=f"odd{count}.json")
        expect(page.get_by_text(f"odd{count}.json").first).to_be_visible()
        expect_status(page, re.compile("problem"))


@pytest.mark.slow
def test_a_server_that_is_away_is_said_to_be(page):
    open_model(page, SMOKING)
    expect_status(page, "Up to date")
    page.context.set_offline(True)
    website_cost(page).fill("100")
    expect(base_case(page).get_by_role("alert")).to_contain_text("did not answer")
    page.context.set_offline(False)
    press(page, "Try again")
    expect(base_case(page)).to_contain_text(ICER_AT[100])


def test_survival_is_in_view_and_follows_the_states_of_the_dead(page):
    open_model(page, example("colon-priors"))
    expect(base_case(page)).to_contain_text("Life expectancy")
    open_tab(page, "States")
    expect(page.get_by_label("Dead, cancer is dead")).to_be_checked()
    page.get_by_label("Dead, other is dead").uncheck()
    expect(base_case(page)).to_contain_text("83.3%")
    assert saved_model(page)["dead"] == ["Dead, cancer"]
