"""Exactly what a reader delivers."""

from tfg_localization.localizer import Localizer, Settings
from tfg_localization.offline.inputs import Topics, open_recording


class Listener:
    """Takes a localizer's place, and notes each call that would have fed it."""

    def __init__(self):
        self.heard = []
        self._prior = Localizer().calibration()

    def calibration(self):
        return self._prior

    def poll(self):
        return "an estimate"

    def __getattr__(self, name):
        return lambda *values: self.heard.append((name, *values))


def listen(source, topics=None, **settings):
    """The calls that the recording makes, and its notes."""
    listener = Listener()
    with open_recording(source, Settings(**settings), topics or Topics()) as recording:
        list(recording.play(listener))
    return listener.heard, recording.notes


def calls(heard, name):
    """The arguments of each call of one method."""
    return [values for method, *values in heard if method == name]


def sources(source, topics=None, **settings):
    """What the summary says of each sensor."""
    with open_recording(source, Settings(**settings), topics or Topics()) as recording:
        list(recording.play(Listener()))
    return recording.sources
