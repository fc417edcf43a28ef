import re

from playwright.sync_api import expect

from callbacks.fields.links import packed_source
from tests.test_choosing import SIDE_BY_SIDE


def test_another_cell_keeps_the_settings_but_not_the_parameters(visit):
    settings = "h=0.02&methods=euler&overlay=1&pin=C&par.C=0.2&init.V=-60"
    tab = visit(f"?model=custom&{settings}#source={packed_source(SIDE_BY_SIDE)}", fresh=True)
    expect(tab.page.locator(".remark")).to_contain_text("There is also 'b'")
    tab.page.get_by_label("Cell", exact=True).select_option("b")
    tab.page.wait_for_url(re.compile("cell=b&h=0.02&methods=euler.*pin=C.*overlay=1"))
    assert not re.search(r"par\.|init\.", tab.page.url)
    expect(tab.results).to_contain_text("3 of 3 spikes")
    expect(tab.page.locator(".notices")).to_have_count(0)
    tab.page.go_back()
    expect(tab.page.locator("[name='par.C']")).to_have_value("0.2")
