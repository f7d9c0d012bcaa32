import json
import os
import re
import shutil
import subprocess
import sys
from dataclasses import replace
from html.parser import HTMLParser
from pathlib import Path

import numpy as np
import pytest

from test.offline.drives import drive, read_rows
from tfg_localization.localizer import Problem, Settings
from tfg_localization.offline.episodes import Episode, Sightings
from tfg_localization.offline.report import plot_library, render
from tfg_localization.offline.results import Options
from tfg_localization.offline.results_folder import write_results
from tfg_localization.offline.summary import summary
from tfg_localization.offline.summary_json import summary_json
from tfg_localization.study.motions import parked, straight

HOSTILE = "</script><script>alert(1)</script><a href='x'>&"


class Page(HTMLParser):
    def __init__(self, html):
        super().__init__()
        self.html, self.elements, self.text = html, [], ""
        self.feed(html)
        self.plots = {a["aria-label"]: json.loads(a["data-plot"]) for a in self.having("data-plot")}
        (self.banner,) = re.findall(r'class="verdict (\w+)"', html)

    def handle_starttag(self, tag, attributes):
        self.elements.append((tag, dict(attributes)))

    def handle_data(self, data):
        if self.cdata_elem not in ("script", "style"):
            self.text += data + " "

    def having(self, name):
        return [attributes for _, attributes in self.elements if name in attributes]


def results_of(simulated, folder, smooth=True, **settings):
    options = Options(settings=Settings(**settings), smooth=smooth, report=True)
    return write_results([simulated.write_csv(folder / "drive")], folder / "out", options)


@pytest.fixture(scope="module")
def healthy(tmp_path_factory):
    return results_of(drive(90), tmp_path_factory.mktemp("healthy"))


def page_of(results, **changes):
    """With fields of its one drive replaced."""
    outcome = replace(results.outcomes[0], **changes)
    return Page(render(replace(results, outcomes=[outcome], calibration=outcome.calibration)))


def with_problem(results, code, start, end, is_error=False):
    """The fields of a drive that had this one problem."""
    problem = Problem(code, f"{code} as the node says it", is_error, start, end, 1)
    seen = Sightings([Episode(start, end, start, None)], 1, end - start)
    health = replace(results.outcomes[0].health, history=(problem,))
    return {"health": health, "sightings": {code: seen}}


def with_values(results, **values):
    return {"calibration": replace(results.calibration, **values)}


def test_a_problem_is_on_the_time_line_and_at_its_place_on_the_track(tmp_path):
    simulated = drive(60, outages=((25, 40),))
    page = Page(render(results_of(simulated, tmp_path, datum=simulated.scenario.datum)))
    assert page.banner == "fair"
    assert "There were no usable fixes" in page.text
    assert "1 gap of up to 15 s" in page.text

    (bar,) = (button for button in page.having("data-view") if "style" in button)
    left, width = (0.6 * float(share) for share in re.findall(r"([\d.]+)%", bar["style"]))
    assert 25 <= left <= 29 and left + width == pytest.approx(40, abs=1.5)
    (pin,) = (trace for trace in page.plots["Smoothed track"]["data"] if "hovertext" in trace)
    true = simulated.truth(left)
    assert (*pin["x"], *pin["y"]) == pytest.approx((true.x, true.y), abs=0.5)
    west, east, south, north = json.loads(bar["data-view"])
    assert west < true.x < east and south < true.y < north

    (bound,) = page.plots["Position"]["data"]
    rows = read_rows(tmp_path / "out/trajectory.csv")
    _, xx, xy, yy = rows[["t", "cov_xx", "cov_xy", "cov_yy"]][np.searchsorted(rows["t"], 33)]
    widest = np.sqrt(5.991 * np.linalg.eigvalsh([[xx, xy], [xy, yy]])[1])
    assert np.interp(33, bound["x"], bound["y"]) == pytest.approx(widest, rel=0.02)


@pytest.mark.parametrize(
    ("problem", "banner"),
    [
        (("fix_rejected", 30, 30), "good"),
        (("fix_rejected", 30, 50), "fair"),
        (("wheel_slip", 30, 30), "fair"),
        (("never_heard_of", 30, 30), "fair"),
        (("gyro_sign", 30, 50, True), "bad"),
    ],
)
def test_the_banner_is_green_only_above_everyday_trifles(healthy, problem, banner):
    page = page_of(healthy, **with_problem(healthy, *problem))
    assert page.banner == banner
    assert f"{problem[0]} as the node says it" in page.text
    assert ("Lines to paste" in page.text) == (banner != "bad")


def test_many_rejected_fixes_are_no_trifle_however_briefly_they_were_blamed(healthy):
    tally = replace(healthy.outcomes[0].tally, fixes_rejected=40)
    page = page_of(healthy, tally=tally, **with_problem(healthy, "fix_rejected", 30, 30))
    assert page.banner == "fair"


@pytest.fixture(scope="module")
def hostile(healthy):
    options = replace(healthy.options, settings=Settings(base_frame=HOSTILE))
    names = {"name": HOSTILE, "sources": {"gnss": HOSTILE}, "notes": [HOSTILE]}
    return page_of(
        replace(healthy, options=options), **names, **with_problem(healthy, HOSTILE, 9, 20)
    )


def test_names_stay_text_and_the_page_needs_nothing_else(healthy, hostile):
    def count(page, tag):
        return sum(name == tag for name, _ in page.elements)

    assert count(hostile, "script") == count(page_of(healthy), "script")
    assert not hostile.having("src") and count(hostile, "a") == len(hostile.having("href"))
    for link in hostile.having("href"):
        assert re.fullmatch(
            r"#help-[\w%]+|https://www.openstreetmap.org/[-\w?=&#./]+", link["href"]
        )
    assert "default-src 'none'" in hostile.html and 'prefetch-control" content="off' in hostile.html
    assert hostile.text.count(HOSTILE) >= 6
    plots = json.dumps(hostile.plots)
    assert "&lt;script&gt;" in plots and "<" not in plots


def in_a_browser(html, tmp_path):
    """The page once its scripts have run."""
    browser = shutil.which("chromium") or shutil.which("google-chrome")
    if not (browser and plot_library()):
        pytest.skip("needs Chromium and Plotly: apt install chromium; pip install plotly")
    (tmp_path / "report.html").write_text(html, encoding="utf-8")
    flags = "--headless --disable-background-networking --virtual-time-budget=20000"
    command = [browser, *flags.split(), f"--user-data-dir={tmp_path}", "--dump-dom"]
    command.append("--host-resolver-rules=MAP * ~NOTFOUND")  # the browser's own errands stay home
    command += ["--no-sandbox"] * (os.geteuid() == 0)  # it refuses to run as root otherwise
    address = (tmp_path / "report.html").as_uri()
    return Page(
        subprocess.run([*command, address], capture_output=True, timeout=120).stdout.decode()
    )


def test_a_browser_draws_every_plot(hostile, tmp_path):
    shown = in_a_browser(hostile.html, tmp_path)
    drawn = ["js-plotly-plot" in attributes["class"] for attributes in shown.having("data-plot")]
    assert drawn == [True] * len(hostile.plots)
    assert sum(attributes["class"] == "point" for attributes in shown.having("class")) > 400


# Zooms one plot as a drag does, presses each button, and notes the time ranges after each step.
ZOOMING = """<script>(async () => {
  const plots = [...document.querySelectorAll(".over-time .plot")], steps = [];
  const pause = () => new Promise((resume) => setTimeout(resume, 200));
  const note = async () => {
    await pause();
    steps.push([...new Set(plots.map((plot) => plot.layout.xaxis.range.map(Math.round).join()))]);
  };
  while (!plots.every((plot) => plot.on)) await pause();
  await pause();
  await Plotly.relayout(plots[1], { "xaxis.range[0]": 20, "xaxis.range[1]": 60 });
  await note();
  for (const button of document.querySelectorAll(".time-controls button")) {
    button.click();
    await note();
  }
  document.body.dataset.steps = JSON.stringify(steps);
})()</script>"""


def test_the_time_plots_zoom_together_and_stay_inside_the_drive(healthy, tmp_path):
    html = re.sub(
        '<meta http-equiv="Content-Security-Policy".*', "", page_of(healthy).html, count=1
    )
    (body,) = in_a_browser(html + ZOOMING, tmp_path).having("data-steps")
    expected = ["20,60", "30,50", "20,60", "0,40", "20,60", "0,90"]
    assert json.loads(body["data-steps"]) == [[both_ends] for both_ends in expected]


def test_each_problem_links_to_its_entry_from_the_troubleshooting_page(healthy):
    docs = (Path(__file__).parents[2] / "docs/troubleshooting.md").read_text(encoding="utf-8")
    rows = [line.split(" | ") for line in docs.splitlines() if line.startswith("| `")]
    cures = {code: row[-1] for row in rows for code in re.findall("`(.+?)`", row[0])}
    history = tuple(Problem(code, "a message", False, 1, 1, 1) for code in cures)
    page = page_of(healthy, health=replace(healthy.outcomes[0].health, history=history))
    links = {link["href"] for link in page.having("href") if link["href"].startswith("#")}
    assert links == {f"#{item['id']}" for item in page.having("id")}
    assert links == {f"#help-{code}" for code in cures}
    assert "no entry" not in page.text and "](" not in page.text and "**" not in page.text
    assert re.match(r"[\w ]*", cures["duplicate"])[0].strip() in page.text


def test_the_track_and_a_problem_link_to_their_places_on_a_map(healthy):
    page = page_of(healthy, **with_problem(healthy, "wheel_slip", 30, 40))
    links, simulated = page.having("target"), drive(90)
    for link, t in zip(links, (0, 30), strict=True):
        marker = map(float, re.search(r"mlat=(.+)&mlon=(.+)#", link["href"]).groups())
        assert simulated.datum.to_map(*marker) == pytest.approx(simulated.truth(t)[:2], abs=0.5)
        assert link["rel"] == "noreferrer"


def test_a_robot_without_a_gyro_can_be_green_and_reads_nothing_of_one(tmp_path):
    simulated = drive(120, wheel_yaw_rate=True)
    folder = simulated.write_csv(tmp_path / "drive")
    (folder / "gyro.csv").unlink()
    rows = [f"{row.t},{row.speed},{row.yaw_rate}" for row in simulated.wheels]
    (folder / "wheel.csv").write_text("\n".join(["t,vx,wz", *rows]))
    results = write_results([folder], tmp_path / "out", Options(smooth=True, report=True))
    assert page_of(results).banner == "good"
    for code in ("gnss_silent", "fix_rejected", "relocated", "wheel_slip"):
        text = page_of(results, **with_problem(results, code, 30, 50)).text
        assert "gyro" not in text.partition("Help on these problems")[0].lower()
    assert "gyro" not in summary(results).partition("Wrote")[0].lower()
    assert "gyro_bias" in json.loads(summary_json(results))["calibration"]  # scripts read it


@pytest.mark.parametrize(
    ("problem", "level", "is_minor"),
    [
        (("no_fix", 30, 30), "warning", True),
        (("no_fix", 30, 50), "warning", False),
        (("gyro_sign", 30, 50, True), "error", False),
    ],
)
def test_a_problem_has_one_level_everywhere(healthy, problem, level, is_minor):
    outcome = replace(healthy.outcomes[0], **with_problem(healthy, *problem))
    results, code = replace(healthy, outcomes=[outcome]), problem[0]
    (listed,) = json.loads(summary_json(results))["problems"]
    assert (listed["level"], listed["minor"]) == (level, is_minor)
    assert f"\n  {level} {code}" in summary(results).lower()
    assert f"{code} {level} " in page_of(results).text
    for text in summary(results), page_of(results).text:
        assert ("needs no action" in text) == is_minor


def test_a_heading_that_neither_the_receiver_nor_driving_gave_is_one_error(healthy):
    tally = replace(healthy.outcomes[0].tally, aligned=False)
    changes = with_problem(healthy, "no_heading", 0, 90)
    results = replace(healthy, outcomes=[replace(healthy.outcomes[0], tally=tally, **changes)])
    (listed,) = json.loads(summary_json(results))["problems"]
    assert listed["level"] == "error"
    assert "never determined" in listed["message"] and "as the node says it" in listed["message"]


@pytest.mark.parametrize(("centre_sigma", "status"), [(0.5, "given"), (0.0, "known")])
def test_a_lever_arm_is_given_until_driving_has_checked_it(tmp_path, centre_sigma, status):
    tape = {"lever_arm": (0.72, -0.35), "lever_arm_sigma": 0.08}
    results = results_of(drive(60), tmp_path, **tape, turning_centre_sigma=centre_sigma)
    page = page_of(results)
    assert json.loads(summary_json(results))["calibration"]["lever_arm"]["status"] == status
    assert re.search(f"lever_arm .* {status}", summary(results))
    assert f"Lever arm {status}" in page.text and page.banner == "good"
    assert ("<origin" in page.text) == (status == "known")


def test_without_plotly_the_page_keeps_its_words_and_says_what_to_install(healthy, monkeypatch):
    monkeypatch.setitem(sys.modules, "plotly.offline", None)
    plot_library.cache_clear()
    page = page_of(healthy)
    plot_library.cache_clear()
    assert "apt install python3-plotly" in page.text and "Wheel scale" in page.text
    assert "<script" not in page.html


def test_a_lever_arm_has_a_side_only_if_its_bounds_do(healthy):
    values = with_values(healthy, lever_arm=(-0.6, 0.01), lever_arm_sigma=(0.01, 0.02))
    text = page_of(healthy, **values).text
    assert "0.60 m behind the base frame, and sideways within 0.05 m of it" in text


def test_the_lines_to_paste_hold_what_is_known_and_invent_no_height(healthy):
    values = {"lever_arm": (0.6, -0.35), "wheel_scale": 1.08}
    text = page_of(healthy, **with_values(healthy, **values)).text
    assert '<origin xyz="0.600 -0.350 ${antenna_height}"' in text
    assert "right_wheel_radius_multiplier: 1.0800" in text

    given = replace(healthy, options=replace(healthy.options, settings=Settings(wheel_radius=0.2)))
    mast = with_values(healthy, **values, antenna_height=1.5, antenna_height_sigma=0.02)
    text = page_of(given, **mast).text
    assert '<origin xyz="0.600 -0.350 1.500"' in text and "wheel_radius: 0.21600" in text
    assert re.search(
        r"tfg_localization \S+ All .* default values except .* wheel_radius: 0.2 ", text
    )


def test_the_turning_centre_and_the_baseline_show_only_where_they_apply(healthy):
    text = page_of(healthy).text
    assert "Turning centre" not in text and "Heading offset" not in text
    values = {"turning_centre": (0.25, 0.0), "turning_centre_sigma": (0.01, 0.01)}
    values |= {"heading_offset": 1.6, "heading_offset_sigma": 0.001}
    health = replace(healthy.outcomes[0].health, counts={"heading": 450})
    text = page_of(healthy, health=health, **with_values(healthy, **values)).text
    assert "the robot turns about is 0.25 m ahead of" in text
    assert "points 91.7° left of straight ahead" in text


def test_an_estimate_that_varied_is_called_an_average(healthy):
    samples = healthy.outcomes[0].samples
    assert "this is its average" not in page_of(healthy).text
    live = [
        s._replace(calibration=replace(s.calibration, wheel_scale=1.08 + 0.001 * s.elapsed))
        for s in samples.live
    ]
    text = page_of(healthy, samples=replace(samples, live=live)).text
    assert text.count("during the drive, and this is its average") == 1


def test_a_straight_drive_is_told_how_to_reveal_the_lever_arm(tmp_path):
    page = Page(render(results_of(drive(40, motion=straight()), tmp_path, smooth=False)))
    assert page.banner == "fair"
    assert re.search(r"The lever arm.* still uncertain", page.text)
    assert "figures of eight" in page.text and "<origin" not in page.text


def test_a_drive_without_a_heading_is_not_passed_as_good(tmp_path):
    simulated = drive(3, motion=parked())
    simulated.fixes.status[:3] = -1
    page = Page(render(results_of(simulated, tmp_path, planar=False)))
    assert "Do not use this calibration" in page.text
    assert "3 dropped" in page.text
    assert {"Height", "Tilt"} <= set(page.plots)
