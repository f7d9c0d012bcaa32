"""Which files of a folder are one recording."""

import shutil

import pytest

from test.offline.bags import FIX, records, write_bag
from test.offline.drives import drive
from test.offline.inputs.listener import listen
from tfg_localization.offline.inputs import InputError

DRIVE = drive(12)
MESSAGES = {"bag": list(records(DRIVE, ros1=True)), "mcap": list(records(DRIVE))}
NAMES = [
    "run_{n}.mcap",
    "run_{n:03}.bag",
    "2026-05-21-15-11-1{n}_{n}.bag",
    "field_2026-05-21-15-11-1{n}_{n}.bag",
    "{n}_run_2026_05_21-15_11_1{n}.mcap",
]
UNCOUNTED = ["run_20260521T15111{n}Z.mcap", "{word}.bag"]


def write(path, messages):
    if path.suffix == ".bag":
        return write_bag(path, messages, "ros1")
    folder = write_bag(path.with_name("scratch"), messages)
    next(folder.glob("*.mcap")).rename(path)
    shutil.rmtree(folder)
    return path


def split(folder, pattern, later=0):
    """Four parts of 3 s each, recorded so many seconds later."""
    messages = [(*m[:2], m[2] + later * 10**9, m[3]) for m in MESSAGES[pattern.rpartition(".")[2]]]
    size = len(messages) // 4
    names = [
        pattern.format(n=n, word=word) for n, word in enumerate(["gate", "barn", "lane", "yard"])
    ]
    return [
        write(folder / name, messages[n * size : n * size + size]) for n, name in enumerate(names)
    ]


@pytest.fixture(scope="module")
def expected(tmp_path_factory):
    return listen(write_bag(tmp_path_factory.mktemp("whole") / "bag", MESSAGES["mcap"]))[0]


@pytest.mark.parametrize("pattern", NAMES + UNCOUNTED)
def test_parts_are_one_recording_whatever_their_names(tmp_path, expected, pattern):
    split(tmp_path, pattern)
    assert listen(tmp_path) == (expected, [])


@pytest.mark.parametrize("gone", [0, 2])
@pytest.mark.parametrize("pattern", NAMES)
def test_a_missing_part_is_named(tmp_path, expected, pattern, gone):
    split(tmp_path, pattern)[gone].unlink()
    heard, (note,) = listen(tmp_path)
    assert len(heard) == len(expected) * 3 / 4
    name = pattern.replace("2026-05-21-15-11-1{n}", "*").replace("2026_05_21-15_11_1{n}", "*")
    assert name.format(n=gone) in note


@pytest.mark.parametrize("pattern", UNCOUNTED)
def test_without_a_count_the_gap_is_named(tmp_path, pattern):
    parts = split(tmp_path, pattern)
    parts[2].unlink()
    (note,) = listen(tmp_path)[1]
    assert f"3.0 s are missing between {parts[1].name} and {parts[3].name}" in note


def test_litter_and_copies_are_left_out(tmp_path, expected):
    parts = split(tmp_path, "run_{n}.bag")
    (tmp_path / "._run_0.bag").write_bytes(b"\0\5\x16\7" + bytes(100))
    shutil.copy(parts[0], tmp_path / "run_0 (1).bag")
    write(tmp_path / "converted.mcap", MESSAGES["mcap"][105:210])
    original = parts[3].read_bytes()
    (tmp_path / "run_3.orig.bag").write_bytes(original[: len(original) * 3 // 4])
    assert listen(tmp_path) == (expected, [])


def test_a_part_that_was_never_filled_is_named_once(tmp_path):
    split(tmp_path, "run_{n}.mcap")[2].write_bytes(b"")
    (note,) = listen(tmp_path)[1]
    assert note.startswith("run_2.mcap is cut off")


def test_topics_that_were_recorded_side_by_side_are_one_recording(tmp_path, expected):
    write(tmp_path / "gps.bag", [m for m in MESSAGES["bag"] if m[1] == FIX])
    write(tmp_path / "base.bag", [m for m in MESSAGES["bag"] if m[1] != FIX])
    heard, notes = listen(tmp_path)
    assert (sorted(heard), notes) == (sorted(expected), [])
    assert [call[1] for call in heard] == [call[1] for call in expected]


@pytest.mark.parametrize("later", [20, 86_400])
def test_two_recordings_are_not_mixed(tmp_path, later):
    split(tmp_path, "2026-05-21-15-11-1{n}_{n}.bag")
    split(tmp_path, "2026-05-21-15-12-1{n}_{n}.bag", later)
    with pytest.raises(InputError, match=r"several bags \(\S*11-10_0.bag to \S*11-13_3.bag; "):
        listen(tmp_path)


def test_two_simulations_of_the_same_time_are_not_copies(tmp_path):
    write(tmp_path / "a.bag", MESSAGES["bag"])
    write(tmp_path / "b.bag", records(drive(12, seed=2), ros1=True))
    with pytest.raises(InputError, match="several bags"):
        listen(tmp_path)


def test_a_stray_bag_beside_those_in_the_metadata_is_left_out(tmp_path, expected):
    folder = write_bag(tmp_path / "bag", MESSAGES["mcap"])
    split(folder, "other_{n}.mcap", later=3600)
    heard, notes = listen(folder)
    assert heard == expected
    assert "other_0.mcap is of another recording" in notes[0]
