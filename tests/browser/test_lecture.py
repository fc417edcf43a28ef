"""What a lecturer and a student with a phone do."""

import re
from xml.etree import ElementTree

import pytest
from playwright.sync_api import expect

SIX = "methods=euler,exponential-euler,si-euler,exponential-midpoint,lie-trotter,strang"
PHONE = {"viewport": {"width": 390, "height": 844}, "has_touch": True}


def boxes(tab, selector):
    return tab.page.locator(selector).evaluate_all(
        "all => all.map(x => x.getBoundingClientRect().toJSON())"
    )


@pytest.mark.parametrize("more", ["", "&view=present", "&view=present&model=van-der-pol"])
def test_six_methods_fit_a_projector(visit, more):
    portraits = boxes(visit(f"?{SIX}{more}"), ".portrait")
    assert len(portraits) == 6
    assert max(box["bottom"] for box in portraits) <= 720
    assert min(min(box["width"], box["height"]) for box in portraits) > 140


def test_traces_are_wide_unless_columns_are_chosen(visit):
    tab = visit()
    assert len({box["left"] for box in boxes(tab, ".plot.trace")}) == 1
    assert boxes(tab, ".plot.trace")[0]["width"] > 550
    tab.page.get_by_label("Layout").select_option("columns")
    expect(tab.results).to_have_attribute("data-arrangement", "columns")


def test_back_undoes_a_change_of_model_and_compare_outlasts_paper(visit):
    tab = visit("?h=0.2", fresh=True)
    tab.press("Oscillator")
    expect(tab.page.get_by_role("slider", name="Stiffness ε")).to_be_visible()
    tab.settle()
    tab.page.go_back()
    expect(tab.page.get_by_role("slider", name="Input current")).to_be_visible()
    tab.settle()
    for page in ("Paper", "Compare"):
        tab.page.get_by_role("link", name=page, exact=True).click()
        expect(tab.page).to_have_title(f"{page} · Spikestep")
        tab.settle()
    expect(tab.results).to_have_attribute("data-h", "0.2")


def test_a_pinned_parameter_is_a_slider_and_in_the_link(visit):
    tab = visit()
    tab.page.get_by_text("More", exact=True).click()
    tab.page.get_by_label("Pin g_Na").click()
    tab.page.get_by_role("slider", name="g_Na").press("Home")
    expect(tab.page.locator(".verdict")).to_contain_text("does not fire")
    expect(tab.page).to_have_url(re.compile(r"pin=g_Na&par\.g_Na=0"))


def test_a_click_in_a_neurons_portrait_sets_the_start(visit):
    tab = visit()
    tab.page.locator(".portrait").first.click()
    expect(tab.page).to_have_url(re.compile(r"init\.V=.*init\.n=0\.[456]"))
    tab.press("Reset start")
    expect(tab.page).not_to_have_url(re.compile("init"))


def test_the_dot_plays_and_the_arrow_keys_walk_through_a_step(visit):
    tab = visit("?model=van-der-pol&methods=strang")
    tab.page.get_by_label("Follow a dot").check()
    dot = tab.page.locator(".portrait .dot").last
    expect(dot).to_be_visible()
    expect(dot).not_to_have_attribute("style", dot.get_attribute("style"))
    for note in ("in 3 stages", "1 of 3: moves x₂", "2 of 3: moves x₁"):
        tab.page.keyboard.press("ArrowRight")
        expect(tab.page.locator(".note")).to_contain_text(note)
    expect(tab.page.locator(".stage math")).to_be_visible()
    expect(tab.page).to_have_url(re.compile("follow=1&at=.*&stage=2"))


def test_in_present_every_lesson_fits_and_the_page_keys_turn_it(visit):
    tab, titles = visit("paper?view=present"), []
    while True:
        titles.append(tab.page.locator(".lesson h2").inner_text())
        assert tab.page.evaluate("document.documentElement.scrollHeight") <= 720, titles[-1]
        if not tab.page.locator(".turn [rel=next]").count():
            break
        tab.page.keyboard.press("PageDown" if len(titles) % 2 else "ArrowRight")
        expect(tab.page.locator(".lesson h2")).not_to_have_text(titles[-1])
        tab.settle()
    assert len(titles) == tab.page.locator(".lessons a").count()


def test_a_slider_leads_from_the_papers_figure_to_the_experiment(visit):
    tab = visit("paper?lesson=cycles")
    tab.page.get_by_role("slider", name="Stiffness ε").press("End")
    expect(tab.page.locator(".verdict")).to_contain_text("At ε = 30")


def test_a_phone_compares_in_one_view_and_zooms_by_touch(visit):
    tab = visit(**PHONE)
    (dock,), traces = boxes(tab, ".dock"), boxes(tab, ".plot.trace")
    assert traces[-1]["bottom"] <= dock["top"]
    assert all(box["top"] > 600 and box["width"] > 180 for box in boxes(tab, ".dock [type=range]"))
    touch, y = tab.page.context.new_cdp_session(tab.page), traces[0]["top"] + 40
    for kind, places in (
        ("Start", (120, 160)),
        ("Move", (100, 180)),
        ("Move", (60, 220)),
        ("End", ()),
    ):
        points = [{"x": x, "y": y, "id": i} for i, x in enumerate(places)]
        touch.send("Input.dispatchTouchEvent", {"type": f"touch{kind}", "touchPoints": points})
    expect(tab.page).to_have_url(re.compile("from="))
    begin, end = tab.plotly("plot.layout.xaxis.range")[1]
    assert end - begin == pytest.approx(50, abs=1)
    tab.press("Methods")
    tab.page.get_by_label("Lie–Trotter").check()
    expect(tab.badges).to_have_count(5)


def test_a_plain_figure_has_the_authors_labels_and_width(visit):
    tab = visit(fresh=True, color_scheme="dark")
    tab.page.get_by_text("Export", exact=True).click()
    tab.press("Plain figure for a paper…")
    tab.page.get_by_label("Label for gate n").fill("<b>K</b> gate")
    tab.page.get_by_label("Width (mm)").fill("127")
    files = {}
    for kind in ("SVG", "PNG"):
        with tab.page.expect_download() as saved:
            tab.press(f"Save {kind}")
        files[kind] = saved.value.path()
    svg = ElementTree.parse(files["SVG"]).getroot()
    words = " ".join(svg.itertext())
    assert (svg.get("width"), svg[1].get("fill")) == ("127mm", "white")
    assert "<b>K</b> gate" in words
    assert not re.search("✓|spikes|gate n", words)
    assert int.from_bytes(files["PNG"].read_bytes()[16:20]) == 1500  # 5 inches at 300 to the inch
    assert "figure=" in tab.page.url
