import pytest
from axe_playwright_python.sync_playwright import Axe

PATHS = [
    "?methods=euler,strang,stormer-verlet&gates=1&x=1",
    "paper?lesson=spikes",
    "studies",
    "network?network=pair",
]
SCREENS = {
    "light desktop": {},
    "dark phone": {"color_scheme": "dark", "viewport": {"width": 375, "height": 700}},
}
VIOLATIONS = 'async () => (await axe.run({ resultTypes: ["violations"] })).violations'


def serious_faults(page):
    if not page.evaluate("'axe' in window"):  # once for each tab, since it is slow to start
        page.evaluate(Axe().axe_script)
    violations = page.evaluate(VIOLATIONS)
    serious = [v for v in violations if v["impact"] in ("serious", "critical")]
    return [(v["id"], v["nodes"][0]["html"]) for v in serious]


@pytest.mark.parametrize("path", PATHS)
@pytest.mark.parametrize("screen", SCREENS)
def test_axe_finds_nothing_serious_and_nothing_overflows(visit, path, screen):
    page = visit(path, **SCREENS[screen]).page
    page.locator("main details").evaluate_all("all => all.forEach(section => section.open = true)")
    assert page.evaluate("document.documentElement.scrollWidth <= innerWidth")
    assert serious_faults(page) == []


def test_axe_finds_nothing_serious_in_the_editor(visit):
    tab = visit("?model=fitzhugh-nagumo&methods=euler")
    tab.page.get_by_role("button", name="Edit the equations").click()
    assert serious_faults(tab.page) == []
    tab.page.keyboard.press("Escape")
