import pytest
from axe_playwright_python.sync_playwright import Axe

PATHS = [
    "?methods=euler,strang,stormer-verlet&gates=1&x=1",
    "paper?lesson=spikes",
    "studies",
    "network?network=pair",
]
SCREENS = {
    "light desktop": {"color_scheme": "light"},
    "dark phone": {"color_scheme": "dark", "viewport": {"width": 375, "height": 700}},
}


@pytest.mark.parametrize("path", PATHS)
@pytest.mark.parametrize("screen", SCREENS)
def test_axe_finds_nothing_serious_and_nothing_overflows(visit, path, screen):
    page = visit(path, **SCREENS[screen]).page
    page.locator("main details").evaluate_all("all => all.forEach(section => section.open = true)")
    assert page.evaluate("document.documentElement.scrollWidth <= innerWidth")
    violations = Axe().run(page).response["violations"]
    serious = [v for v in violations if v["impact"] in ("serious", "critical")]
    assert [(v["id"], v["nodes"][0]["html"]) for v in serious] == []
