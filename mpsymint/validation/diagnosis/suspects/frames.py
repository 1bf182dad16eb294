"""Suspect that the rows are in another frame than the one that was stated."""

from collections.abc import Iterator
from dataclasses import replace
from functools import partial

from mpsymint.validation.diagnosis.suspects.suspect import Suspect
from mpsymint.validation.intervals.interval import Interval
from mpsymint.validation.rows.frames import FRAMES


def stays_at_origin(interval: Interval) -> bool:
    """Return whether the first body's rows are all zero, though the frame is said to be inertial."""
    return interval.frame == "inertial" and not any((*interval.first.values[:6], *interval.last.values[:6]))


def other_frames(interval: Interval) -> Iterator[Suspect]:
    """Yield a suspect for each other frame, if the system has bodies."""
    sign = "the first body's rows are all zero, and " if stays_at_origin(interval) else ""
    for frame in FRAMES if interval.hosts else ():
        if frame != interval.frame:
            yield Suspect(
                f"the frame: {sign}the rows are {FRAMES[frame]} (--frame {frame})",
                partial(replace, frame=frame),
            )
