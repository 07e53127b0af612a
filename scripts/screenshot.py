"""Make docs/screenshot.png from a running service. Needs Chromium and the test requirements.

.venv/bin/python scripts/screenshot.py [URL]
"""

import io
import shutil
import sys
from pathlib import Path

import httpx
from PIL import Image
from playwright.sync_api import expect, sync_playwright

TARGET = Path(__file__).parents[1] / "docs" / "screenshot.png"
WIDTH = 1280
PATIENCE_MILLISECONDS = 60_000


def photograph(address: str) -> bytes:
    """The results page, down to the end of its first two plots."""
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=shutil.which("chromium"))
        page = browser.new_page(viewport={"width": WIDTH, "height": 1400}, device_scale_factor=1.5)
        page.goto(address)
        expect(page.locator(".plot img")).to_have_count(2, timeout=PATIENCE_MILLISECONDS)
        bottom = page.locator(".plot").first.evaluate("plot => plot.offsetTop + plot.offsetHeight")
        return page.screenshot(clip={"x": 0, "y": 0, "width": WIDTH, "height": bottom + 12})


def main(url: str = "http://127.0.0.1:8000") -> None:
    with httpx.Client(base_url=url, timeout=PATIENCE_MILLISECONDS / 1000) as http:
        model = http.get("/v1/examples/sick-sicker").raise_for_status().content
        job = http.post("/v1/jobs", params={"seed": 1}, content=model).raise_for_status().json()
        try:
            picture = photograph(f"{url}/#/jobs/{job['id']}")
        finally:
            http.delete(job["links"]["self"])
    with Image.open(io.BytesIO(picture)) as image:
        image.convert("RGB").quantize(method=Image.Quantize.MAXCOVERAGE, kmeans=2).save(
            TARGET, optimize=True
        )


if __name__ == "__main__":
    main(*sys.argv[1:])
