import re

from playwright.sync_api import expect


def test_a_small_network_follows_the_drag_and_a_large_one_can_be_stopped(visit):
    tab = visit("network?network=pair")
    tab.drag("Step size", 0.6, 0.995)
    expect(tab.results).to_have_attribute("data-h", "1")
    expect(tab.page.locator(".verdict")).to_contain_text("no method keeps")
    tab.page.mouse.up()
    with tab.page.expect_response("**/api/network?draft") as first:
        tab.drag("Drive", 0.8)
    assert first.value.json()["draft"]
    expect(tab.badges.first).to_contain_text("Rate")  # the reference, with the button still down
    expect(tab.page.locator(".verdict")).to_contain_text("At h = 1")
    tab.page.mouse.up()
    assert tab.download("Spikes as CSV").read_text("utf-8-sig").startswith("method,t (ms),cell\n")

    tab.page.get_by_label("Network", exact=True).select_option("cobahh")
    tab.press("Set Size to 4000")
    expect(tab.page.get_by_role("progressbar")).to_have_attribute("value", re.compile(r"^0\.\d"))
    tab.press("Stop")
    expect(tab.results).to_have_attribute("data-state", "stopped")
    tab.type("size", "3")
    expect(tab.page.locator("#problem-size")).to_contain_text("from 100 to 10,000")
