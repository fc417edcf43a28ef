import re

from playwright.sync_api import expect


def test_a_lesson_leads_to_the_next_and_to_compare(visit):
    tab = visit("paper?lesson=neuron")
    tab.page.locator("[rel=next]").click()
    expect(tab.page.locator(".lessons [aria-current]")).to_contain_text("Spikes at large steps")
    tab.page.get_by_label("Traces and counts").check()
    expect(tab.page.locator("caption")).to_contain_text("all 20 outcomes")
    tab.page.get_by_role("link", name=re.compile("Open Strang at h = 0.8")).click()
    expect(tab.badges).to_have_text(["6 of 7 spikes"])


def test_studies_take_over_the_settings_and_lead_back(visit):
    tab = visit("?par.g_K=30&methods=strang")
    tab.page.get_by_role("link", name="Studies").click()
    expect(tab.page.get_by_role("link", name="See Strang in Compare")).to_have_attribute(
        "href", re.compile(r"par\.g_K=30")
    )
    tab.page.get_by_role("radio", name="Map").check()
    expect(tab.page.locator(".verdict")).to_contain_text("4,096 runs")
    tab.settle()
    area = tab.page.locator(".map .nsewdrag").bounding_box()
    tab.page.mouse.move(area["x"] + 44 / 63 * area["width"], area["y"] + 31 / 63 * area["height"])
    expect(tab.page.locator(".hovertext")).to_contain_text("true")
    cell = tab.page.locator(".hovertext .line").all_text_contents()
    h, current, count, _ = re.findall(r"[\d.]+", " ".join(cell))
    tab.page.mouse.down()
    tab.page.mouse.up()
    expect(tab.results).to_have_attribute("data-h", h)
    expect(tab.page.locator("[name=amplitude]")).to_have_value(current)
    expect(tab.badges).to_contain_text([f"{count} "])
