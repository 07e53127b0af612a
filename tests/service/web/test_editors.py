"""Grids, pasting, distributions, scenarios, undo, and models that are large."""

import io
import itertools
import re

import openpyxl
import pytest
from playwright.sync_api import expect

from qalyst_service.examples import read_example
from tests.engine.building import mortal
from tests.service.calls import example
from tests.service.web.steps import (
    base_case,
    cell,
    choose_file,
    enter,
    expect_no_sideways_scroll,
    expect_plot,
    expect_status,
    new_model,
    open_model,
    open_tab,
    part,
    paste,
    press,
    remove,
    rename,
    saved,
    saved_model,
    type_on,
)
from tests.stack import until

pytestmark = pytest.mark.slow


def test_things_are_added_moved_renamed_and_removed_and_each_step_can_be_undone(page):
    original = read_example("smoking").replace(b'"cycles"', b'"$schema": "kept.json",  "cycles"')
    open_model(page, original)
    open_tab(page, "States")
    cell(page, "Add a state").click()
    type_on(page, "Dead\nLapsed\n")
    remove(page, "Lapsed")
    cell(page, "Name of Dead").press("Alt+ArrowUp")
    expect(cell(page, "Name of Dead")).to_be_focused()
    enter(page, "Name of Smoking", "Dead")
    expect(cell(page, "Name of Smoking")).to_have_accessible_description(re.compile("is taken"))
    rename(page, "Smoking", "Smoker's")
    expect_status(page, "Up to date")
    expect(page.get_by_role("img", name="State diagram")).to_contain_text("Smoker's")
    changed = saved(page, "Save file")
    assert b'["Smoker\'s", "Dead", "Not smoking"]' in changed
    assert b'"$schema": "kept.json",  "cycles"' in changed

    for _ in range(5):
        page.keyboard.press("Control+z")
    expect(page.get_by_role("button", name="Undo")).to_be_disabled()
    assert saved(page, "Save file") == original
    for _ in range(5):
        press(page, "Redo")
    open_tab(page, "JSON")
    expect(page.get_by_label("Model as JSON")).to_have_value(changed.decode())


def test_typing_while_a_rename_is_under_way_is_kept(page):
    new_model(page, "Markov model")
    open_tab(page, "Parameters")
    held = []
    page.route("**/models/rename*", lambda route: held.append(route), times=1)
    cell(page, "Name of c_treatment").select_text()
    with page.expect_request("**/models/rename*"):
        type_on(page, "price\t20.")
    held[0].continue_()
    expect(cell(page, "Value of price")).to_be_focused()
    type_on(page, "5")
    model = saved_model(page)
    assert model["parameters"]["price"] == 20.5
    assert model["costs"][0]["per_year"] == {"Well": "treated * price"}


def test_a_strategy_takes_its_own_row_and_row_sums_follow(page):
    new_model(page, "Markov model")
    cell(page, "Strategy on show").select_option(label="New treatment")
    enter(page, "Ill to Ill", 0.7)
    expect(page.get_by_label("Sum of Ill")).to_have_text("0.9")
    expect_status(page, "1 problem")
    enter(page, "Ill to Well", "p_recover")
    press(page, "Add p_recover as a parameter")
    type_on(page, "0.1")
    expect_status(page, "Up to date")
    model = saved_model(page)
    assert model["transitions"]["Ill"] == {"Ill": "rest", "Dead": 0.2}
    own = {"Ill": 0.7, "Dead": 0.2, "Well": "p_recover"}
    assert model["strategies"][1]["transitions"] == {"Ill": own}


def test_a_block_is_pasted_whole_or_not_at_all(page):
    new_model(page, "Markov model")
    before = saved_model(page)
    paste(cell(page, "Dead to Dead"), (1,), (2,))
    expect(page.get_by_role("alert")).to_contain_text(
        "2 rows, and from this cell there is room for 1"
    )
    open_tab(page, "Parameters")
    paste(cell(page, "Add a parameter"), ("good", 1, 0.1, "normal"), ("bad", 1, 0.1, "cauchy"))
    expect(page.get_by_role("alert")).to_contain_text("Nothing was pasted. “cauchy”")
    assert saved_model(page) == before

    paste(cell(page, "Add a parameter"), ("Cost of a scan", "1.250"), ("c_visit", "90"))
    page.get_by_role("dialog").get_by_label("1250").check()
    press(page, "Paste")
    open_tab(page, "Transitions")
    paste(
        cell(page, "Ill to Ill"),
        ("From/to", "Dead", "Ill", "Well"),
        ("Ill", "25%", "75%", "-"),
        ("well", "0,05", "0,15", "0,8"),
    )
    expect_status(page, "Up to date")
    model = saved_model(page)
    assert model["parameters"]["cost_of_a_scan"] == {"value": 1250, "label": "Cost of a scan"}
    assert model["transitions"]["Well"] == {"Well": 0.8, "Ill": 0.15, "Dead": 0.05}
    assert model["transitions"]["Ill"] == {"Well": 0, "Ill": 0.75, "Dead": 0.25}


def test_a_distribution_is_given_in_any_way_drawn_and_moved(page):
    open_model(page, read_example("smoking"))
    open_tab(page, "Parameters")
    enter(page, "Value of p_relapse", 0.2)
    assert saved_model(page)["parameters"]["p_relapse"]["alpha"] == 8
    press(page, "Move the distribution to 0.2")
    moved = saved_model(page)["parameters"]["p_relapse"]
    assert (moved["alpha"], moved["beta"], moved.get("base")) == (20, 80, None)

    press(page, "Details of p_relapse")
    cell(page, "Given by").select_option(label="Mean and SE")
    assert float(cell(page, "SE").input_value()) == pytest.approx((0.2 * 0.8 / 101) ** 0.5)
    cell(page, "Distribution of p_relapse").select_option(label="Normal")
    cell(page, "Given by").select_option(label="Mean and interval")
    enter(page, "Lower limit", 0.15)
    enter(page, "Upper limit", 0.25)
    expect(page.get_by_text("Range: 0.15 to 0.25.")).to_be_visible()
    expect(page.get_by_role("img", name="Distribution of p_relapse")).to_be_visible()

    cell(page, "SE of p_relapse").select_text()
    for _ in range(2):
        page.keyboard.press("ArrowRight")
    expect(cell(page, "Description of p_relapse")).to_be_focused()
    assert saved_model(page)["parameters"]["p_relapse"]["dist"] == "normal"


def test_a_scenario_is_edited_as_a_model_and_kept_as_a_patch(page):
    open_model(page, read_example("oncology"))
    open_tab(page, "Scenarios")
    enter(page, "Add a scenario", "Exponential")
    press(page, "Change anything in Exponential")
    cell(part(page, "Progressed"), "Family").select_option(label="Exponential")
    page.reload()
    expect(page.get_by_role("heading", level=1)).to_have_text("Scenario: Exponential")
    press(page, "Keep this scenario")
    expect(cell(page, "Name of Exponential")).to_be_visible()
    curve = {"dist": "exponential", "rate": 0.2, "hazard_ratio": "ifelse(treated, hr_os, 1)"}
    scenario = {"name": "Exponential", "patch": {"survival": {"Progressed": curve}}}
    assert saved_model(page) == example("oncology") | {"scenarios": [scenario]}


def test_subgroups_and_the_direction_of_the_effect(page):
    new_model(page, "Decision tree")
    open_tab(page, "Subgroups")
    paste(cell(page, "Add a subgroup"), ("Young", 300), ("Old", 100))
    paste(cell(page, "Add a value that differs"), ("c_failure", 1000, 5000))
    # 200 + 0.4 × (0.75 × 1,000 + 0.25 × 5,000), and 1,200 + 0.25 × the same.
    expect(base_case(page).get_by_role("row", name="Cost (£)").first).to_contain_text("1,0001,700")
    open_tab(page, "Setup")
    cell(page, "Direction of the effect").select_option(label="Lower is better, as with DALYs")
    expect(base_case(page)).to_contain_text("averted")
    expect(base_case(page).get_by_role("definition")).to_have_text("Usual care")


def test_a_workbook_is_saved_changed_and_opened(page):
    open_model(page, read_example("smoking"))
    book = openpyxl.load_workbook(io.BytesIO(saved(page, "Save as Excel")))
    header = next(row for row in book["Inputs"].rows if "Name" in [each.value for each in row])
    name, value = ([each.value for each in header].index(key) for key in ("Name", "Value"))
    row = next(r for r in book["Inputs"].rows if r[name].value == "c_upfront[SoC with website]")
    row[value].value = 500
    book.save(content := io.BytesIO())
    choose_file(page, content.getvalue(), name="smoking.xlsx")
    expect(base_case(page)).to_contain_text("38,028")


def test_a_large_model_is_shown_a_page_at_a_time_and_a_problem_finds_its_page(page):
    states = [f"S{index}" for index in range(100)]
    rows = {a: {a: "rest", b: f"p{i}"} for i, (a, b) in enumerate(itertools.pairwise(states))}
    model = {"states": states, "strategies": ["A"], "cycles": 10, "counting": "end"}
    model |= {"initial": "S0", "transitions": rows | {"S99": {"S99": 1}}}
    model["parameters"] = {f"p{index}": 0.1 for index in range(1000)} | {"p777": "typo"}
    open_model(page, model)
    assert page.locator("input").count() < 1500
    press(page, "Parameters \u203a p777")
    type_on(page, "0.2")
    cell(page, "Find in Parameters").fill("p98")
    rename(page, "p98", "p98_last")
    assert saved_model(page)["transitions"]["S98"]["S99"] == "p98_last"


@pytest.mark.parametrize("name", ["oncology", "sick-sicker"])
def test_the_icer_is_never_clipped_and_running_is_close_at_hand(page, name):
    open_model(page, read_example(name))
    expect_status(page, "Up to date")
    for width in (360, 1024, 1280, 1440, 1920):
        page.set_viewport_size({"width": width, "height": 900})
        table = base_case(page).locator(".scroller").first
        expect(table).to_contain_text("ICER")
        assert table.evaluate("box => box.scrollWidth <= box.clientWidth"), width
        expect_no_sideways_scroll(page)
    page.locator("main").focus()
    for _ in range(5):
        page.keyboard.press("Tab")
    expect(page.get_by_role("button", name="Run PSA")).to_be_focused()
    press(page, "Help")
    expect(page.get_by_role("dialog")).to_contain_text("apply_or(")


def test_the_page_works_under_a_path_and_draws_plots_for_a_phone(new_page, server):
    page, asked = new_page(server, viewport={"width": 360, "height": 700}), []

    def strip_prefix(route):
        asked.append(route.request.url.removeprefix(server))
        route.fulfill(response=route.fetch(url=server + asked[-1].removeprefix("/tools/qalyst")))

    page.route(f"{server}/**", strip_prefix)
    page.goto("/tools/qalyst/")
    press(page, "Decision tree")
    rename(page, "Cured", "Well")
    expect_no_sideways_scroll(page)
    press(page, "Run PSA")
    for title in ("Cost-effectiveness plane", "Cost-effectiveness acceptability curves"):
        image = expect_plot(page, title)
        assert image.evaluate("image => image.width / image.naturalWidth") > 0.95
    assert all(path.startswith("/tools/qalyst/") for path in asked)


def test_the_editor_offers_and_refuses_what_the_server_lists(page):
    def with_more(route):
        words = route.fetch().json()
        words["distributions"]["pareto"] = [["shape", "scale"]]
        words["curves"]["frechet"] = ["shape"]
        words["reserved"].append("age")
        route.fulfill(json=words)

    page.route("**/v1/vocabulary", with_more)
    new_model(page, "Markov model")
    open_tab(page, "Parameters")
    enter(page, "Add a parameter", "age")
    expect(page.get_by_text("“age” is a reserved word").first).to_be_visible()
    enter(page, "Add a parameter", "row_time")
    cell(page, "Distribution of row_time").select_option(label="pareto")
    assert saved_model(page)["parameters"]["row_time"].keys() >= {"dist", "shape", "scale"}
    open_tab(page, "Curves")
    press(page, "Add a curve")
    expect(page.get_by_role("option", name="frechet")).to_have_count(1)


def test_a_paste_lands_before_the_next_key_however_slow_the_server(page):
    open_model(page, example("three-state", parameters={"p": 1, "q": 2, "u": 3}))
    open_tab(page, "Parameters")
    enter(page, "Value of u", 7)
    held = []
    page.route("**/v1/numbers", lambda route: held.append(route))
    # Both events are queued before the server may answer, as with a quick typist on a slow line.
    cell(page, "Value of p").evaluate(
        """(box) => {
            const clipboardData = new DataTransfer();
            clipboardData.setData("text/plain", "10\\n20");
            const send = (event) => setTimeout(() => box.dispatchEvent(event));
            send(new ClipboardEvent("paste", { clipboardData, bubbles: true, cancelable: true }));
            send(new KeyboardEvent("keydown", { key: "z", ctrlKey: true, bubbles: true }));
        }"""
    )
    until(lambda: page.wait_for_timeout(10) or held)[0].continue_()
    assert saved_model(page)["parameters"] == {"p": 1, "q": 2, "u": 7}
    press(page, "Redo")
    assert saved_model(page)["parameters"] == {"p": 10, "q": 20, "u": 7}


def test_removing_part_of_a_tree_leaves_nothing_stale_and_takes_nothing_needed(page):
    tree = {"X": {"p": 0.3}, "Y": {"p": "rest"}}
    strategies = ["A", {"name": "B", "tree": {"All": {"p": 1}}}]
    scenarios = [{"name": "More", "patch": {"tree": {"X": {"p": 0.5}}}}]
    model = mortal(tree=tree, tree_duration=1, strategies=strategies, scenarios=scenarios)
    open_model(page, model)
    open_tab(page, "Tree")
    press(page, "Remove X")
    assert saved_model(page)["scenarios"][0]["patch"] == {"tree": {}}
    press(page, "Remove the tree")
    assert saved_model(page)["tree_duration"] == 1


def test_one_copied_cell_replaces_the_boxs_value(page):
    open_model(page, mortal(parameters={"cost": 3400}))
    open_tab(page, "Parameters")
    paste(cell(page, "Value of cost"), (4000,))
    assert saved_model(page)["parameters"] == {"cost": 4000}
