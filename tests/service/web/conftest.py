"""The system's own Chromium, headless."""

import os
import shutil

import pytest
from playwright.sync_api import expect, sync_playwright

from tests.stack import PATIENCE_SECONDS

expect.set_options(timeout=PATIENCE_SECONDS * 1000)


# Playwright holds an event loop while it runs, so it must stop before other packages' tests start.
@pytest.fixture(scope="module")
def browser():
    path = shutil.which("chromium") or shutil.which("chromium-browser")
    if path is None:
        if os.environ.get("CI"):
            pytest.fail("CI must install chromium")
        pytest.skip("chromium is not installed")
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=path)


@pytest.fixture
def new_page(browser):
    """Opens a page as a new visitor. A script error or a breach of the CSP fails the test."""
    faults, contexts = [], []

    def note(message):
        # Chromium logs each refusal by the API, and tests ask for those on purpose.
        if message.type == "error" and "Failed to load resource" not in message.text:
            faults.append(message.text)

    def open_page(url, **options):
        context = browser.new_context(base_url=url, **options)
        context.set_default_timeout(PATIENCE_SECONDS * 1000)
        context.on("weberror", lambda fault: faults.append(fault.error.stack))
        context.on("console", note)
        context.on("request", lambda sent: url in sent.url or faults.append(sent.url))
        contexts.append(context)
        return context.new_page()

    yield open_page
    for context in contexts:
        context.close()
    assert faults == []


@pytest.fixture
def page(new_page, server):
    return new_page(server)
