import pytest

from tfg_localization.localizer import Localizer
from tfg_localization.offline.episodes import MOST_EPISODES, Stopwatch
from tfg_localization.offline.observer import Observer


def observe(seconds, is_wrong, start=1000.0):
    """The sightings of a problem that is reported whenever `is_wrong(elapsed)`."""
    localizer = Localizer()

    def play():
        for step in range(10 * seconds):
            localizer.add_gyro(start + step / 10, 0.0)
            localizer.add_wheels(start + step / 10, 0.0)
            if is_wrong(step / 10):
                localizer.report("odd", "something is odd", is_error=step < 150)
            if estimate := localizer.poll():
                yield estimate

    observer = Observer(localizer, None)
    list(observer.published(play()))
    return observer.problems.sightings["odd"]


def test_each_stretch_of_a_problem_is_an_episode():
    seen = observe(60, lambda t: 10.2 <= t <= 20 or t == 40 or t > 55)
    times = [time for episode in seen.episodes for time in (episode.start, episode.end)]
    assert times == pytest.approx([10.2, 20, 40, 40, 55.1, 59.9], abs=0.5)
    assert seen.episodes[0].stamp == pytest.approx(1010.2, abs=0.11)
    assert seen.seconds == pytest.approx(14.6, abs=0.6)
    assert seen.was_error, "though it ended as a warning"


def test_a_problem_that_keeps_coming_takes_no_more_memory():
    seen = observe(6 * (MOST_EPISODES + 20), lambda t: t % 6 == 0)
    assert (len(seen.episodes), seen.count) == (MOST_EPISODES, MOST_EPISODES + 20)
    assert seen.episodes[-1].end - seen.episodes[0].start == pytest.approx(6 * (seen.count - 1))


def test_the_stopwatch_runs_on_where_the_clock_is_set_or_a_bag_loops():
    stopwatch = Stopwatch()
    stamps = [5, 6, 1.7e9, 1.7e9 + 30, 1.7e9, 1.7e9 + 2]
    assert [stopwatch.advance(stamp) for stamp in stamps] == [0, 1, 1, 31, 31, 33]
