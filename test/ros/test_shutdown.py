import signal
import time

import pytest

from tfg_localization.storage import read_calibration
from tools.rig import TIMEOUT, bench


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM], ids=lambda number: number.name)
def test_exits_cleanly_however_often_it_is_told_to(number, tmp_path):
    file = tmp_path / "calibration.yaml"
    with bench({"calibration_file": str(file)}) as (node, robot):
        robot.next_status()
        end = time.monotonic() + TIMEOUT
        while node.process.poll() is None and time.monotonic() < end:
            node.process.send_signal(number)
            time.sleep(0.01)
        assert node.process.returncode == 0
        assert "Traceback" not in node.log
    assert read_calibration(file)[0].wheel_scale == 1
