"""A folder of results holds one run, and a second run loses nothing that the first left."""

import json
from pathlib import Path

import pytest

from test.offline.drives import drive
from tfg_localization.localizer import Settings
from tfg_localization.offline.inputs import InputError
from tfg_localization.offline.results import Options
from tfg_localization.offline.results_folder import write_results
from tfg_localization.offline.summary import summary

OUT = Path("out")
EVERYTHING = Options(report=True, exports=("tum", "geojson"))
ALWAYS = {"calibration.yaml", "summary.json", "trajectory.csv"}
EXTRAS = {"report.html", "trajectory.tum", "trajectory.geojson"}


@pytest.fixture(autouse=True)
def recordings(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for name in "ab":
        drive(5).write_csv(Path(name))


def run(names, options=None):
    return write_results([Path(name) for name in names], OUT, options or Options())


def contents(folder=OUT):
    files = (path for path in folder.rglob("*") if path.is_file())
    return {path.relative_to(folder).as_posix(): path.read_bytes() for path in files}


def current():
    return {name for name in contents() if not name.startswith("earlier_results")}


def as_an_earlier_release_wrote_it():
    document = json.loads((OUT / "summary.json").read_text())
    document.pop("files", None)
    (OUT / "summary.json").write_text(json.dumps(document))


@pytest.mark.parametrize(
    "age",
    [
        lambda: None,
        as_an_earlier_release_wrote_it,
        lambda: (OUT / "summary.json").unlink(),
        lambda: (OUT / "summary.json").write_text('{"files": 3'),
    ],
)
def test_what_a_second_run_does_not_replace_is_moved_aside_whole(age):
    run("a", EVERYTHING)
    age()
    (OUT / "notes.txt").write_text("mine")
    before, printed = contents(), summary(run("b"))
    assert current() == ALWAYS | {"notes.txt"}
    assert contents(OUT / "earlier_results/1") == {name: before[name] for name in EXTRAS}
    assert "earlier_results/1/report.html" in printed


def test_a_third_run_keeps_what_the_second_moved():
    for options in (EVERYTHING, None, EVERYTHING, EVERYTHING, None):
        run("a", options)
    assert set(contents(OUT / "earlier_results")) == {f"{k}/{n}" for k in (1, 2) for n in EXTRAS}


@pytest.mark.parametrize("age", [lambda: None, as_an_earlier_release_wrote_it])
def test_the_subfolders_of_other_drives_go_too_but_not_a_users_files_in_them(age):
    run("a")
    run("ab")
    assert "trajectory.csv" not in current()
    age()
    (OUT / "b/notes.txt").write_text("mine")
    run("a")
    assert current() == ALWAYS | {"b/notes.txt"}
    assert not (OUT / "a").exists()
    assert "a/trajectory.csv" in contents(OUT / "earlier_results/2")


def test_files_that_the_tool_did_not_write_stay_whatever_their_names():
    (OUT / "kept").mkdir(parents=True)
    mine = {"report.html", "kept/calibration.yaml"}
    for name in mine:
        (OUT / name).write_text("mine")
    run("a")
    run("b")
    assert set(contents()) == ALWAYS | mine


def test_a_summary_cannot_have_other_files_moved():
    run("a")
    (OUT / "summary.json").write_text('{"files": ["../b/gnss.csv", "notes.txt"]}')
    (OUT / "notes.txt").write_text("mine")
    assert not run("a").set_aside


def test_an_earlier_result_that_this_run_reads_stays():
    run("ab")
    run("a", Options(settings=Settings(calibration_file="out/b/calibration.yaml")))
    assert current() == ALWAYS | {"b/calibration.yaml"}


def test_a_run_that_fails_moves_nothing():
    run("a", EVERYTHING)
    before, blind = contents(), drive(2)
    blind.fixes.status = -1
    blind.write_csv(Path("b"))
    with pytest.raises(InputError):
        run("b")
    assert contents() == before
