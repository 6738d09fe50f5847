import shutil

import pytest
from playwright.sync_api import sync_playwright


@pytest.fixture
def open_page():
    chromium = shutil.which("chromium") or shutil.which("chromium-browser")
    if not chromium:
        pytest.skip("Chromium is not installed")
    faults = []
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=chromium)

        def open_page(path, width=1100):
            page = browser.new_context(
                offline=True, viewport={"width": width, "height": 900}
            ).new_page()
            page.on(
                "console", lambda message: message.type == "error" and faults.append(message.text)
            )
            page.on("pageerror", lambda error: faults.append(error))
            page.on("dialog", lambda dialog: faults.append(dialog.message))
            page.on(
                "request",
                lambda request: request.url.startswith("http") and faults.append(request.url),
            )
            page.goto(path.as_uri())
            return page

        yield open_page
        browser.close()
    assert faults == []
