"""What a visitor does again and again."""

import json

from playwright.sync_api import expect


def press(page, name):
    page.get_by_role("button", name=name, exact=True).click()


def open_tab(page, name):
    page.get_by_role("tab", name=name, exact=True).click()


def choose_file(page, content, name="model.json"):
    """The content is bytes or a model."""
    data = content if isinstance(content, bytes) else json.dumps(content, indent=2).encode()
    with page.expect_file_chooser() as choosing:
        press(page, "Open file")
    choosing.value.set_files({"name": name, "mimeType": "application/json", "buffer": data})


def open_model(page, content):
    page.goto("/#/examples")
    choose_file(page, content)


def box(page, row, label):
    return page.get_by_role("group", name=row, exact=True).get_by_label(label, exact=True)


def base_case(page):
    return page.get_by_role("region", name="Base case")


def expect_status(page, status):
    expect(base_case(page).get_by_role("status").first).to_have_text(status)


def saved(page, name):
    """The file that a button downloads."""
    with page.expect_download() as downloading:
        press(page, name)
    return downloading.value.path().read_bytes()


def results_address(job_path, query=""):
    return job_path.replace("/v1/", "/#/") + query


def expect_plot(page, title):
    image = page.get_by_role("img", name=f"{title}. ")
    expect(image).to_be_visible()
    assert image.evaluate("image => image.naturalWidth") > 0
    return image


def expect_no_sideways_scroll(page):
    assert page.evaluate("document.documentElement.scrollWidth <= innerWidth")
