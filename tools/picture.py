"""Draw the README's picture: a simulated drive through an outage and false fixes.

Run it as `python -m tools.picture`.
"""

import argparse
import math
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure
from PIL import Image

from tfg_localization.localizer import Localizer, Settings
from tfg_localization.localizer.output.diagnosis import CHI_SQUARE_95
from tfg_localization.study.motions import arc, chain, straight
from tfg_localization.study.simulator import Scenario, simulate

PICTURE = Path(__file__).parents[1] / "docs/images/drive.png"
OUTAGE, FALSE_FIXES = (75.0, 105.0), (130.0, 150.0)  # [s]
FALSE_BY = 3.0 + 4.0j  # east + i·north [m]
COLOURS = 64  # which keep the file small
BLUE, ORANGE, RED, GREY = "#1f6fc4", "#f0a030", "#d0342c", "#777777"


def rows_of_a_field():
    """Four rows, joined by half circles. The speed varies, as a real robot's does."""
    row, (left, right) = (32, straight(1.4)), (arc(1.0, sign * math.pi / 14) for sign in (1, -1))
    return chain(row, (14, left), row, (14, right), row, (14, left), row)


ROBOT = Scenario(
    motion=rows_of_a_field(),
    duration=170,
    wheel_scale=1.08,
    lever_arm=(0.6, -0.35),
    gyro_bias=0.01,
    outages=(OUTAGE,),
)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--out", type=Path, default=PICTURE)
    out = parser.parse_args().out

    drive = simulate(ROBOT, seed=1)
    is_false = during(drive.fixes.t, FALSE_FIXES)
    drive.fixes.x[is_false] += FALSE_BY.real
    drive.fixes.y[is_false] += FALSE_BY.imag
    localizer = Localizer(Settings(output_rate=10), datum=drive.datum)
    estimates = drive.play(localizer)

    figure = Figure(figsize=(10, 3.9), constrained_layout=True)
    ground, over_time = figure.subplots(1, 2, width_ratios=(6, 5))
    draw_track(ground, drive, estimates, is_false)
    draw_errors(over_time, drive, estimates)
    figure.savefig(out, dpi=100)
    Image.open(out).convert("RGB").quantize(COLOURS, Image.Quantize.FASTOCTREE).save(out)

    t, errors, _ = drive.errors(estimates)
    for name, span in (("the outage", OUTAGE), ("the false fixes", FALSE_FIXES)):
        print(f"Largest error during {name}: {errors[during(t, span)].max():.2f} m")
    print("Problems:", ", ".join(problem.code for problem in localizer.health().history))
    print(f"Saved {out}")


def during(t, span):
    return (span[0] <= t) & (t < span[1])


def draw_track(axes, drive, estimates, is_false):
    t, x, y = np.array([(e.t, e.x, e.y) for e in estimates]).T
    fixes, true = drive.fixes, drive.truth(t)
    dark = drive.truth(t[during(t, OUTAGE)])
    axes.plot(dark.x, dark.y, color="#e2e2e2", linewidth=14, solid_capstyle="butt")
    axes.plot(fixes.x[~is_false], fixes.y[~is_false], ".", color=ORANGE, ms=3, label="fixes")
    axes.plot(fixes.x[is_false], fixes.y[is_false], ".", color=RED, ms=3, label="false fixes")
    axes.plot(x, y, color=BLUE, linewidth=2.2, label="estimate")
    axes.plot(true.x, true.y, "k--", linewidth=0.8, label="truth")
    for text, when, shift in (("start", 0.0, (0, 8)), ("no fixes", OUTAGE[1] - 3, (0, 12))):
        place = drive.truth(when)
        axes.annotate(text, (place.x, place.y), shift, textcoords="offset points", ha="center")
    axes.set(xlabel="east [m]", ylabel="north [m]")
    axes.set_aspect("equal", adjustable="datalim")
    add_legend(axes)


def draw_errors(axes, drive, estimates):
    t, errors, _ = drive.errors(estimates)
    for span, colour, text in ((OUTAGE, GREY, "no\nfixes"), (FALSE_FIXES, RED, "false\nfixes")):
        axes.axvspan(*span, color=colour, alpha=0.15, linewidth=0)
        axes.text(
            np.mean(span), 0.97, text, transform=axes.get_xaxis_transform(), va="top", ha="center"
        )
    axes.plot(t, [bound(e) for e in estimates], color=GREY, label="reported 95 % bound")
    axes.plot(t, errors, color=BLUE, label="true error")
    axes.set(xlabel="time [s]", ylabel="position [m]", xlim=(0, ROBOT.duration))
    axes.set(yscale="log", ylim=(0.003, 60))
    axes.set_yticks([0.01, 0.1, 1, 10], ["0.01", "0.1", "1", "10"])
    add_legend(axes)


def bound(e):
    """The long half-axis of the 95 % ellipse [m]."""
    largest = np.linalg.eigvalsh([[e.cov_xx, e.cov_xy], [e.cov_xy, e.cov_yy]])[-1]
    return math.sqrt(CHI_SQUARE_95[2] * largest)


def add_legend(axes):
    axes.legend(loc="lower center", bbox_to_anchor=(0.5, 1), ncol=4, frameon=False, markerscale=3)


if __name__ == "__main__":
    main()
