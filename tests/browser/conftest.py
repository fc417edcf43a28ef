import pytest
from playwright.sync_api import expect, sync_playwright

from tests.servers import chromium

expect.set_options(timeout=20_000)

# Or Chromium would emulate a graphics card, which costs more than drawing without one.
WITHOUT_GPU = ["--disable-gpu", "--disable-software-rasterizer"]


@pytest.fixture(scope="package")
def browser():
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=chromium(), args=WITHOUT_GPU)


def new_context(browser, **options):
    options.setdefault("viewport", {"width": 1280, "height": 720})
    return browser.new_context(permissions=["clipboard-read", "clipboard-write"], **options)


@pytest.fixture(scope="package")
def open_tabs():
    """Kept between tests, since starting Plotly in a new tab would be half of each."""
    return {}


class Visit:
    """One user's tab."""

    def __init__(self, context, url):
        self.page, self.errors, self.requests = context.new_page(), [], []
        self.page.on("console", lambda m: m.type == "error" and self.errors.append(m.text))
        self.page.on("pageerror", lambda error: self.errors.append(str(error)))
        self.page.on("request", lambda request: self.requests.append(request.url))
        self.page.goto(url)
        self.results, self.badges = self.page.locator("#results"), self.page.locator(".badge")
        self.settle()

    def go(self, url):
        """Within the app, as the browser's Back button would."""
        self.page.mouse.up()
        self.page.mouse.move(0, 0)
        self.errors.clear()
        self.page.evaluate(
            """url => {
              history.pushState(null, "", url);
              scrollTo(0, 0);
              dispatchEvent(new PopStateEvent("popstate"));
            }""",
            url,
        )
        self.settle()

    def load(self, url):
        """Start the app afresh. The tab keeps its compiled scripts, which halves the wait."""
        self.page.mouse.up()
        self.page.mouse.move(0, 0)
        # Or an address that differs only after the # would load nothing.
        self.page.evaluate("history.replaceState(null, '', '?leaving')")
        self.page.unroute_all()
        self.errors.clear()
        self.page.goto(url)
        self.settle()

    def settle(self):
        self.page.wait_for_selector("body:not(.opening) #results[data-settled]", timeout=60_000)

    def type(self, field, value):
        box = self.page.locator(f'[name="{field}"]')
        box.fill(value)
        box.press("Enter")

    def press(self, name):
        self.page.get_by_role("button", name=name, exact=True).click()

    def plotly(self, expression):
        """The expression's value for each plot, which it knows as `plot`."""
        self.settle()
        return self.page.locator(".js-plotly-plot").evaluate_all(
            f"all => all.map(plot => {expression})"
        )

    def drag(self, slider, *positions):
        """Leaves the button down."""
        box = self.page.get_by_role("slider", name=slider).bounding_box()
        for number, along in enumerate(positions):
            self.page.mouse.move(
                box["x"] + along * box["width"], box["y"] + box["height"] / 2, steps=3
            )
            if number == 0:
                self.page.mouse.down()

    def download(self, label):
        self.page.get_by_text("Export", exact=True).click()
        with self.page.expect_download() as saved:
            self.page.get_by_role("button", name=label).click()
        return saved.value.path()


@pytest.fixture
def visit(browser, open_tabs, site):
    """Opens a path. The test fails on a console error, or on a request to another host.

    Ask for a `fresh` tab if the test depends on what a tab remembers, or leaves it changed.
    """
    opened = []

    def open_path(path="", base=site, fresh=False, **options):
        key = (base, fresh, repr(options))
        tab = open_tabs.get(key)
        if tab is None:
            tab = Visit(new_context(browser, **options), base + path)
        elif fresh:
            tab.load(base + path)
        else:
            tab.go(base + path)
        if base == site:
            open_tabs[key] = tab
        opened.append((tab, base))
        return tab

    yield open_path
    for tab, base in opened:
        if tab not in open_tabs.values():
            tab.page.context.close()
        # Chromium logs every refused request, though the page deals with them.
        assert [
            error
            for error in tab.errors
            if "Failed to load resource" not in error or "404" in error
        ] == []
        assert all(url.startswith((base, "blob:", "data:", "file:")) for url in tab.requests)
