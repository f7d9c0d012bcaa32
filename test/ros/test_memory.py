import resource
import signal

import pytest
from sensor_msgs.msg import NavSatFix
from std_srvs.srv import Trigger

from test.ros.scenarios import DATUM, assert_follows, run, weaving
from tfg_localization.localizer import Datum, Localizer, Settings
from tfg_localization.ros import memory
from tfg_localization.storage import read_calibration, write_calibration
from tools.rig import LATCHED, bench
from tools.streams import sensor_stream

SAVE = "tfg_localization/save_calibration"


@pytest.fixture
def file(tmp_path):
    return tmp_path / "calibration.yaml"


def test_calibration_and_datum_survive_a_kill(tmp_path):
    file = tmp_path / "new folder" / "calibration.yaml"
    parameters = {"calibration_file": str(file), "keep_datum": True}
    with bench(parameters) as (node, robot):
        run(robot, sensor_stream(weaving()))
        assert robot.call(SAVE, Trigger).success
        node.stop(signal.SIGKILL)
    calibration, datum = read_calibration(file)
    assert calibration.wheel_scale == pytest.approx(1.08, abs=0.01)

    with bench(parameters) as (_, robot):
        robot.listen("gps/datum", NavSatFix, LATCHED)
        (kept,) = robot.wait_for(lambda: robot.messages("gps/datum"), "the datum")
        assert (kept.latitude, kept.longitude) == (datum.latitude, datum.longitude)
        *_, values = robot.next_status("calibration")
        assert float(values["wheel_scale"]) == pytest.approx(calibration.wheel_scale, abs=1e-3)


def test_a_corrupt_file_is_named_and_kept_through_shutdown(file):
    file.write_text("wheel_scale: [1.0")
    with bench({"calibration_file": str(file)}) as (node, robot):
        assert str(file) in robot.problem("calibration_file_unusable")
        assert not robot.call(SAVE, Trigger).success
        assert node.stop() == 0
    assert file.read_text() == "wheel_scale: [1.0"


def test_a_full_disk_stops_nothing_and_loses_nothing(file):
    write_calibration(file, Localizer().calibration())
    before, drive = file.read_bytes(), weaving(22.0)
    stream = sensor_stream(drive)
    with bench({"datum": DATUM, "calibration_file": str(file)}) as (node, robot):
        robot.connect(stream)
        resource.prlimit(node.process.pid, resource.RLIMIT_FSIZE, (100, 100))
        assert not robot.call(SAVE, Trigger).success
        robot.play(stream)
        assert_follows(drive, robot.track())
        assert str(file) in robot.problem("calibration_not_saved")
        assert node.stop() == 0
    assert [path.read_bytes() for path in file.parent.iterdir()] == [before]


def test_saves_periodically(file, monkeypatch):
    saver, localizer = memory.Memory(Settings(calibration_file=str(file))), Localizer()
    assert not list(saver.review(localizer))
    saver._writer.submit(int).result()
    assert not file.exists()
    monkeypatch.setattr(memory, "SAVE_EVERY", 0.0)
    assert not list(saver.review(localizer))
    saver._writer.shutdown()
    assert read_calibration(file)[0] == localizer.calibration()


def test_a_newer_file_that_appears_later_is_kept(file):
    saver = memory.Memory(Settings(calibration_file=str(file)))
    file.write_text("version: 99\n")
    assert "version 99" in saver.save(Localizer()).result().message
    assert file.read_text() == "version: 99\n"


def test_without_keep_datum_a_stored_datum_is_neither_used_nor_lost(file):
    write_calibration(file, Localizer().calibration(), Datum(10, 20))
    saver = memory.Memory(Settings(calibration_file=str(file)))
    assert saver.start.datum is None
    assert saver.save(Localizer(datum=Datum(30, 40))).result() is None
    assert read_calibration(file)[1].latitude == 10
