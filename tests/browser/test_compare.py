import re
from xml.etree import ElementTree

import pytest
from playwright.sync_api import expect

import solvers

FIRST_COUNTS = ["6 of 7 spikes", "5 of 7 spikes", "6 of 7 spikes", "7 of 7 spikes"]
LAST_CURVE = "Array.from(plot.data.at(-1).y)"


def test_the_first_screen(visit):
    tab = visit()
    expect(tab.badges).to_have_text(FIRST_COUNTS)
    expect(tab.results).to_have_attribute("data-h", "0.4")
    traces = tab.page.locator(".plot.trace").last.bounding_box()
    assert traces["y"] + traces["height"] <= 720
    expect(tab.page.locator(".rules article:visible")).to_have_count(4)
    assert tab.errors == []


@pytest.mark.parametrize(
    ("path", "slider"),
    [("", "Step size"), ("", "Input current"), ("?model=van-der-pol", "Stiffness")],
)
def test_curves_follow_a_slider_that_is_still_held(visit, path, slider):
    tab = visit(path)
    before, verdict = tab.plotly(LAST_CURVE), tab.page.locator(".verdict").inner_text()
    tab.drag(slider, 0.5, 0.9)
    expect(tab.page.locator(".verdict")).not_to_have_text(verdict)
    expect(tab.page.locator(".plot canvas:visible")).to_have_count(8)
    expect(tab.page.locator(".scatterlayer:visible")).to_have_count(0)
    tab.page.mouse.up()
    after = tab.plotly(LAST_CURVE)
    assert all(old != new for old, new in zip(before[1::2], after[1::2], strict=True))
    expect(tab.page.locator(".plot canvas:visible")).to_have_count(0)
    expect(tab.results).to_have_attribute("data-h", tab.page.locator("[name=h]").input_value())


PAINTED_BOUNDS = """async plot => {
  const canvas = plot.querySelector("canvas"), {width, height} = canvas;
  const pixels = canvas.getContext("2d").getImageData(0, 0, width, height).data;
  const xs = [], ys = [];
  for (let i = 0; i < width * height; i++) {
    const isBlue = pixels[4 * i + 3] > 100 && pixels[4 * i + 2] > pixels[4 * i] + 60;
    if (isBlue) xs.push(i % width), ys.push(Math.floor(i / width));
  }
  const box = canvas.getBoundingClientRect(), scale = width / box.width;
  const [left, top, right] = [Math.min(...xs), Math.min(...ys), Math.max(...xs)].map(n => n / scale);
  return [box.left + left, box.top + top, box.left + right];
}"""


def test_the_canvas_and_plotly_draw_in_the_same_place(visit):
    tab = visit("?methods=strang&from=40&to=90", device_scale_factor=2)
    tab.page.set_viewport_size({"width": 1100, "height": 640})
    tab.drag("Step size", 0.3, 0.6)
    expect(tab.results).to_have_attribute("data-h", tab.page.locator("[name=h]").input_value())
    live = [plot.evaluate(PAINTED_BOUNDS) for plot in tab.page.locator(".plot").all()]
    tab.page.mouse.up()
    final = tab.plotly(
        "[...plot.querySelectorAll('.js-line')].at(-1).getBoundingClientRect().toJSON()"
    )
    assert live[0] == pytest.approx([final[0][side] for side in ("left", "top", "right")], abs=1.2)
    assert live[1][1] == pytest.approx(final[1]["top"], abs=1.2)


def test_each_model_opens_and_kindred_models_share_their_current(visit):
    tab = visit("?amplitude=6&par.g_K=30", fresh=True)
    for name, model in reversed(solvers.MODELS.items()):
        tab.page.get_by_label("Model", exact=True).select_option(name)
        tab.page.wait_for_url(re.compile(f"model={name}&"))
        expect(tab.page.locator(".mathematics")).to_contain_text(model.source)
        expect(tab.badges.first).to_contain_text(re.compile("spike|Size"))
        assert ("amplitude=6&" in tab.page.url) == name.startswith("hodgkin-huxley")
    assert "par.g_K=30" in tab.page.url


def test_runs_that_fail_or_do_not_apply_say_why(visit):
    tab = visit("?model=hodgkin-huxley-reduced&methods=euler,strang")
    expect(tab.badges).to_have_text(["Unstable", "Does not apply"])
    expect(tab.page.locator(".panel").first).to_contain_text("at t = 52 ms: V reaches")
    expect(tab.page.locator(".panel").last).to_contain_text("not linear in V")


def test_bad_input_is_explained_and_the_picture_stays(visit):
    tab = visit()
    for value, cause in [
        ("", "empty"),
        ("<b>x", "not '<b>x'"),
        ("0", "greater"),
        ("1e-9", "memory"),
    ]:
        tab.type("h", value)
        expect(tab.page.locator("#problem-h")).to_contain_text(cause)
        expect(tab.badges).to_have_text(FIRST_COUNTS)
    tab.type("h", "0,1")
    expect(tab.results).to_have_attribute("data-h", "0.1")
    expect(tab.page.locator("#problem-h")).to_be_empty()
    for box in tab.page.locator("[name=methods]").all():
        box.evaluate("box => box.checked && box.click()")
    expect(tab.page.locator("#problem-methods")).to_contain_text("No method is chosen")


def test_zooming_one_trace_zooms_all_and_brings_back_detail(visit):
    tab = visit("?h=0.005")
    area = tab.page.locator(".trace .nsewdrag").first.bounding_box()
    tab.page.mouse.move(area["x"] + 0.24 * area["width"], area["y"] + 40)
    tab.page.mouse.down()
    tab.page.mouse.move(area["x"] + 0.4 * area["width"], area["y"] + 42, steps=4)
    tab.page.mouse.up()
    tab.page.wait_for_url(re.compile("from=4"))
    ranges = tab.plotly("plot.layout.xaxis.range")[1::2]
    assert ranges == [pytest.approx([48, 80], abs=2)] * 4
    assert min(tab.plotly("plot.data.at(-1).x.filter(t => t > 50 && t < 75).length")[1::2]) > 600
    tab.page.mouse.move(
        area["x"] + 0.6 * area["width"] / 2, area["y"] + 0.85 * area["height"], steps=3
    )
    expect(tab.page.locator(".hovertext")).to_be_visible()
    tab.page.mouse.dblclick(area["x"] + 30, area["y"] + 30, delay=30)
    tab.page.wait_for_url(re.compile("^(?!.*from=)"))
    assert tab.plotly("plot.layout.xaxis.range")[1] == [0, 200]


def test_a_click_in_the_lienard_plane_sets_the_start(visit):
    tab = visit("?model=van-der-pol&methods=strang&frame=0,1,0,1")
    tab.press("Stiff")
    tab.page.wait_for_url(re.compile("epsilon=50$"))
    tab.settle()
    area = tab.page.locator(".portrait .nsewdrag").bounding_box()
    tab.page.mouse.click(area["x"] + 0.75 * area["width"], area["y"] + 0.75 * area["height"])
    tab.page.wait_for_url(re.compile(r"init\.x1=1\.[23]"))
    start = tab.plotly("[plot.data.at(-1).x[0], plot.data.at(-1).y[0]]")[0]
    assert start == pytest.approx([1.3, -0.75], abs=0.03)


def test_a_copied_link_restores_the_experiment_and_reset_clears_it(visit):
    tab = visit()
    for label in ("Gates", "Stimulus", "Equal cost", "Overlay"):
        tab.page.get_by_role("checkbox", name=label).check()
    tab.page.get_by_text("More", exact=True).click()
    tab.page.get_by_label("Shape").select_option("sine")
    tab.type("period", "33")
    tab.page.wait_for_url(re.compile("period=33"))
    tab.press("Copy link")
    copy = visit(
        "?" + tab.page.evaluate("navigator.clipboard.readText()").split("?")[1], fresh=True
    )
    assert copy.plotly(LAST_CURVE) == tab.plotly(LAST_CURVE)
    assert len(copy.plotly("0")) == 4
    tab.press("Reset to the defaults")
    expect(tab.badges).to_have_text(FIRST_COUNTS)
    expect(tab.page.locator("[name=period]")).to_be_hidden()


def test_a_damaged_link_says_what_it_lost(visit):
    tab = visit("?h=<img src=x>&amplitude=6")
    expect(tab.page.locator(".notices")).to_contain_text("not '<img src=x>'")
    expect(tab.page.locator("[name=amplitude]")).to_have_value("6")


def test_play_sweeps_upwards_and_the_keyboard_moves_the_slider(visit):
    tab = visit()
    tab.page.get_by_role("slider", name="Step size").press("ArrowRight")
    expect(tab.results).to_have_attribute("data-h", "0.42")
    play = tab.page.get_by_role("button", name="Play")
    play.press("Enter")
    expect(tab.results).to_have_attribute("data-h", re.compile(r"^0\.00"))
    expect(tab.results).to_have_attribute("data-h", re.compile(r"^0\.0[1-9]"))
    play.press("Enter")
    tab.settle()
    expect(play).to_have_attribute("aria-pressed", "false")


def test_exports(visit):
    tab = visit()
    svg = ElementTree.parse(tab.download("Figure as SVG"))
    assert "7 of 7 spikes ✓" in [node.text for node in svg.iter()]
    assert sum(node.get("class") == "js-line" for node in svg.iter()) == 20
    assert tab.download("Figure as PNG").read_bytes().startswith(b"\x89PNG")
    tab.type("h", "nonsense")
    assert "strang,0.4,7," in tab.download("Table as CSV").read_text("utf-8-sig")


def test_present_and_embed_views(visit, site, tmp_path):
    tab = visit(fresh=True)
    thin = tab.plotly("plot.data.at(-1).line.width")[1]
    tab.press("Present")
    assert tab.plotly("plot.data.at(-1).line.width")[1] > 1.5 * thin
    assert tab.page.url.endswith("view=present")
    expect(tab.page.get_by_label("Model", exact=True)).to_be_hidden()
    course = tmp_path / "course.html"
    course.write_text(f'<iframe src="{site}?view=embed" width=1100 height=700></iframe>')
    tab.page.goto(course.as_uri())
    expect(tab.page.frame_locator("iframe").locator(".badge")).to_have_text(FIRST_COUNTS)


def test_stops_fetched_ahead_are_shown_with_no_server(visit):
    tab = visit(fresh=True)
    slider = tab.page.get_by_role("slider", name="Step size")
    with tab.page.expect_response(
        lambda r: "/ahead" in r.url and "0.42" in r.url and b'"0.42"' in r.body()
    ):
        slider.hover()
    tab.page.wait_for_timeout(300)
    tab.page.route("**/api/**", lambda route: route.abort())
    slider.press("ArrowRight")
    expect(tab.results).to_have_attribute("data-h", "0.42")
