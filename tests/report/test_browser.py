"""The report in headless Chromium."""

import shutil
from contextlib import contextmanager
from xml.etree import ElementTree

import pandas as pd
import pytest
from matplotlib.image import imread

import lpp_ttp
from lpp_ttp.api.circulation import circulate
from lpp_ttp.evaluation.assignment import assign
from tests.support import shared

QUIET = ["--disable-gpu", "--disable-background-networking", "--disable-component-update", "--disable-sync"]
OVERLAPS = """() => {
  const found = [];
  for (const picker of [null, ...document.querySelectorAll(".picker")]) {
    const select = picker?.querySelector("select");
    for (const option of select?.options ?? [null]) {
      if (select) { select.value = option.value; select.dispatchEvent(new Event("change")); }
      for (const svg of (picker ?? document).querySelectorAll("figure > svg")) {
        const frame = svg.getBoundingClientRect();
        const boxes = [...svg.querySelectorAll("text")].map((text) => [text.textContent, text.getBoundingClientRect()]);
        boxes.forEach(([words, a], i) => {
          if (a.left < frame.left - 2 || a.right > frame.right + 2) found.push([svg.ariaLabel, words]);
          for (const [other, b] of boxes.slice(0, i)) {
            const across = Math.min(a.right, b.right) - Math.max(a.left, b.left);
            const down = Math.min(a.bottom, b.bottom) - Math.max(a.top, b.top);
            if (across > 1 && down > 3) found.push([svg.ariaLabel, words, other]);
          }
        });
      }
    }
  }
  return found;
}"""
JOURNEYS = """(pairs) => {
  const network = JSON.parse(document.getElementById("journey-data").textContent);
  return pairs.map((pair) => journeysBetween(network, network.timetables[""], ...pair)
    .map(({ rides, seconds }) => [rides[0].line, seconds, rides.length - 1]));
}"""
DRAWN = "(path) => path.checkVisibility({ contentVisibilityAuto: true })"  # a figure is drawn once it is in view
POINT_ON = """(path) => {
  const point = path.getPointAtLength(path.getTotalLength() * 0.02).matrixTransform(path.getScreenCTM());
  return [point.x, point.y];
}"""


@pytest.fixture(scope="module")
def browser():
    playwright = pytest.importorskip("playwright.sync_api")
    if not (chromium := shutil.which("chromium") or shutil.which("chromium-browser")):
        pytest.skip("chromium is not on PATH")
    with playwright.sync_playwright() as driver:
        yield driver.chromium.launch(executable_path=chromium, args=QUIET)


@pytest.fixture(scope="module")
def solved(mountain):
    return lpp_ttp.solve(mountain, until="timetable", gap=0.02, threads=1)


@pytest.fixture(scope="module")
def saved(solved, tmp_path_factory):
    solved.save(folder := tmp_path_factory.mktemp("result"))
    return folder


@contextmanager
def opened(browser, folder, result=None):
    """Fails on any message in the console, and on any request but that for the file itself."""
    if result:
        result.save(folder)
    address, complaints, requests = (folder / "report.html").as_uri(), [], []
    page = browser.new_page(viewport={"width": 1200, "height": 1000}, offline=True)
    page.on("console", lambda message: complaints.append(message.text))
    page.on("pageerror", complaints.append)
    page.on("request", lambda request: requests.append(request.url))
    page.goto(address)
    yield page
    page.close()
    assert (complaints, requests) == ([], [address])


def hover_over_train(page, line):
    path = page.locator(f'#diagrams path[data-tip^="{line} out, run 0"]').first
    path.evaluate("(path) => path.scrollIntoView({ block: 'center' })")
    page.wait_for_function(DRAWN, arg=path.element_handle())
    page.mouse.move(*path.evaluate(POINT_ON))
    return page.locator("#tip")


def test_the_corridor_picker_and_hover_work(browser, solved, saved):
    with opened(browser, saved) as page:
        assert page.locator("section").first.locator("h2").inner_text() == "Answer"
        option = page.locator('#diagrams optgroup[label="Corridors"] option', has_text="Orsanna")
        page.select_option("#diagrams select", option.get_attribute("value"))
        names = page.locator("#diagrams [data-zoom=y] text").all_text_contents()
        assert "Orsanna" in names
        assert "Talbruck" not in names

        page.select_option("#diagrams select", label="G2: San Remigo \N{EN DASH} Borgoselva")
        tip = hover_over_train(page, "G2")
        call = next(run for run in solved.answer.timetable if str(run) == "G2 out, run 0").calls[0]
        minute, second = divmod(call.departure_s % 3600, 60)
        assert tip.is_visible()
        assert f"San Remigo: stops {minute:02d}:{second:02d}, track {call.station_track}" in tip.inner_text()
        page.mouse.move(0, 0)
        assert tip.is_hidden()


def test_zoom_spreads_the_diagram_and_keeps_the_size_of_names(browser, saved):
    with opened(browser, saved) as page:

        def measure():
            marks = [page.locator("#diagrams [data-zoom=x] text").nth(n).bounding_box() for n in (5, 6)]
            return marks[1]["x"] - marks[0]["x"], marks[0]["width"]

        apart, width = measure()
        page.click("#diagrams >> text=Zoom in")
        assert measure() == pytest.approx((1.6 * apart, width), abs=1.5)
        page.click("#diagrams >> text=Reset")
        assert measure() == pytest.approx((apart, width), abs=0.1)


def test_a_click_leads_to_the_board_of_a_station_or_the_diagram_of_a_line(browser, saved):
    with opened(browser, saved) as page:
        page.locator("#answer figure text", has_text="Firnthal").click()
        assert page.url.endswith("#departures")
        assert "Departures from Firnthal" in page.inner_text("#departures caption")
        line = page.locator("#departures td a").first.inner_text()
        page.locator("#departures td a").first.click()
        assert page.url.endswith("#diagrams")
        assert page.get_attribute("#diagrams figure > svg", "aria-label").startswith(f"Route of {line}:")


def test_the_journeys_in_the_page_are_those_that_the_result_counts(browser, solved, saved):
    """The result adds half an interval of waiting for the first train, which the page leaves to the reader."""
    study, waits = solved.study, {service.line: 1800 / service.frequency for service in solved.answer.plan}
    numbers, penalty = {s: n for n, s in enumerate(study.stations)}, study.settings.line_planning.transfer_penalty_s
    rows = assign(study, solved.answer.plan, solved.answer.timetable).journeys[::7]
    with opened(browser, saved) as page:
        found = page.evaluate(JOURNEYS, [[numbers[row.origin], numbers[row.destination]] for row in rows])
        for row, ways in zip(rows, found, strict=True):
            times = [(seconds + penalty * changes, waits[line]) for line, seconds, changes in ways]
            assert min(times)[0] + min(waits.values()) <= row.travel_s <= min(map(sum, times))
            if (
                len(
                    {
                        run.line
                        for run in solved.answer.timetable
                        for c in run.calls
                        if c.stop and c.station == row.origin
                    }
                )
                == 1
            ):
                assert row.travel_s == min(map(sum, times))

        page.locator("#journeys select").first.select_option(label="Firnthal")
        page.locator("#journeys select").last.select_option(label="Borgoselva")
        page.click("text=Way back")
        assert page.inner_text("#journeys caption") == "Borgoselva to Firnthal"
        assert page.locator("#journeys tbody tr").first.locator("div").last.inner_text().count("→ Firnthal") == 1


def test_every_table_and_picture_can_be_downloaded(browser, solved, saved):
    with opened(browser, saved) as page:

        def download(chapter, kind):
            with page.expect_download() as waiting:
                page.locator(f"#{chapter} button", has_text=kind).first.click()
            return waiting.value.path()

        count = {kind: page.locator("button", has_text=kind).count() for kind in ("CSV", "SVG", "PNG")}
        assert count == {"CSV": page.locator("table").count()} | dict.fromkeys(
            ("SVG", "PNG"), page.locator("figure").count()
        )
        plan = pd.read_csv(download("line-plan", "CSV"))
        assert list(plan["Line"]) == list(solved.line_plan["line"])
        assert "Mühlenwart" in "".join(ElementTree.parse(download("answer", "SVG")).getroot().itertext())
        pixels = imread(download("answer", "PNG"), format="png")
        assert pixels.shape[1] == 2200
        assert pixels[..., :3].min() < 0.2


def test_departure_tables_print_alone(browser, saved):
    with opened(browser, saved) as page:
        page.evaluate("() => { window.print = () => {}; }")
        page.click("text=Print all")
        page.emulate_media(media="print")
        assert page.locator("main").is_hidden()
        assert page.locator("#printed caption:visible").count() == page.locator("#departures option").count() > 40


def test_a_conflict_s_link_shows_it_on_the_map(browser, mountain, tmp_path):
    clashing = lpp_ttp.find_timetable(mountain, {"R41": 2, "G2": 1, "R20": 3})
    with opened(browser, tmp_path, clashing) as page:
        page.locator("#conflicts li a").nth(1).click()
        label = page.locator("#conflicts figure > svg").last.get_attribute("aria-label")
        assert label == f"Conflict 2 {clashing.answer.conflicts[1].where}"
        assert "R41 (2 an hour) and G2 (1 an hour) cannot run together between" in page.inner_text("#answer")
        assert page.evaluate(OVERLAPS) == []


def test_no_labels_overlap_in_any_view_of_the_mountain_example(browser, saved):
    with opened(browser, saved) as page:
        assert page.evaluate(OVERLAPS) == []


@pytest.mark.slow
def test_no_labels_overlap_in_any_view_of_the_large_study(browser, rhb, tmp_path):
    with opened(browser, tmp_path, lpp_ttp.load_result(rhb, shared("studies/rhb-result"))) as page:
        assert page.evaluate(OVERLAPS) == []


def test_names_stay_text(browser, tmp_path):
    name, line = "</script><b id=bold>$x^$ & \"Zürich\" '東京'<!--", "<i>&amp;"
    study = lpp_ttp.make_study(
        {"name": name},
        stations=[{"id": "A", "tracks": 2, "name": name}, {"id": "B", "tracks": 2, "name": "bell\x07"}],
        sections=[{"from": "A", "to": "B", "length_km": 5, "tracks": 1, "run_s": 300}],
        lines=[{"id": line, "category": "x", "route": "A > B", "frequencies": 1}],
        demand=[{"origin": "A", "destination": "B", "passengers": 1}],
    )
    result = circulate(study, {line: 1})
    with opened(browser, tmp_path, result) as page:
        assert page.title() == page.inner_text("h1") == name
        assert page.locator("b, i").count() == 0
        assert f"{name}: stops" in hover_over_train(page, line).inner_text()
        assert line in page.locator("#vehicles figure").text_content()
    assert name in "".join(ElementTree.fromstring(result.pictures.map().svg).itertext())
