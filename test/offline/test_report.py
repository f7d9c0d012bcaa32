from html.parser import HTMLParser

from test.offline import bags
from test.offline.drives import drive
from tfg_localization.offline.results import Options
from tfg_localization.offline.results_folder import write_results
from tfg_localization.study.motions import parked, straight


class Page(HTMLParser):
    def __init__(self, source, out, smooth=True):
        super().__init__()
        self.tags, self.addresses, self.text = [], [], ""
        write_results([source], out, Options(smooth=smooth, report=True))
        self.feed((out / "report.html").read_text(encoding="utf-8"))

    def handle_starttag(self, tag, attributes):
        self.tags.append(tag)
        self.addresses += [value for name, value in attributes if name in ("src", "href")]

    def handle_data(self, data):
        self.text += data + " "


def test_names_stay_text_and_the_page_needs_nothing_else(tmp_path):
    topics = bags.TOPICS | {"fix": "/<script>alert(1)</script>"}
    simulated = drive(40, outages=((20, 30),))
    messages = bags.records(simulated, topics=topics, imu_frame="<script>imu")
    page = Page(bags.write_bag(tmp_path / "<script>", messages), tmp_path / "out")
    assert "script" not in page.tags
    assert "/<script>alert(1)</script>" in page.text
    assert "<script>imu" in page.text
    assert len(page.addresses) == 11
    assert all(address.startswith("data:image/") for address in page.addresses)
    assert "ahead of the base frame" in page.text
    assert "1, up to 10 s" in page.text


def test_a_straight_drive_is_told_how_to_reveal_the_lever_arm(tmp_path):
    source = drive(40, motion=straight()).write_csv(tmp_path / "drive")
    page = Page(source, tmp_path / "out", smooth=False)
    assert "Still uncertain: the lever arm" in page.text
    assert "figures of eight" in page.text


def test_a_drive_without_a_heading_is_not_passed_as_good(tmp_path):
    simulated = drive(3, motion=parked())
    simulated.fixes.status[:3] = -1
    page = Page(simulated.write_csv(tmp_path / "drive"), tmp_path / "out")
    assert "Do not use this calibration" in page.text
    assert "3 dropped" in page.text
