"""Works out what the times of a cloud's points mean, by the rules of formats/recordings/point_times.c."""

from typing import NamedTuple

_UNITS = {"seconds": 1.0, "milliseconds": 1e-3, "microseconds": 1e-6, "nanoseconds": 1e-9}

# A sweep lasts about one period of its sensor. Twice that allows for jitter, and for a stamp that was set on arrival.
_MOST_PERIODS = 2
# The longest sweep in seconds: of a tilting scanner whose period is known, and of any sensor whose period is not.
_LONGEST_SWEEP, _LONGEST_LONE_SWEEP = 10.0, 1.0
# Lidars make 2 to 200 sweeps a second. Units are 1000 apart, so at most one puts a duration between these.
_SHORTEST_USUAL_SWEEP, _LONGEST_USUAL_SWEEP = 0.005, 0.5
# An offset this close to the stamp, in seconds, is the first packet's.
_PACKET_DURATION = 0.002


class TimeScale(NamedTuple):
    """A point was measured (time - origin) * unit seconds after the stamp."""

    origin: float
    unit: float
    assumption: str = ""  # in words, where the times are not as drivers give them


def time_scale_of(first: float, last: float, is_integer: bool, stamp: float, period: float) -> TimeScale | None:
    """Returns None where the times from `first` to `last` fit no sweep. `period` is 0 where it is unknown."""
    longest = min(_MOST_PERIODS * period, _LONGEST_SWEEP) if period > 0 else _LONGEST_LONE_SWEEP
    duration = last - first

    def gap_to(time: float, unit: float) -> float:
        return max(0, first - time, time - last) * unit

    for unit in _UNITS.values():
        gap = gap_to(stamp / unit, unit)
        if duration * unit <= longest and gap <= longest and gap + _PACKET_DURATION < gap_to(0, unit):
            return TimeScale(stamp / unit, unit)

    drivers_name = "nanoseconds" if is_integer else "seconds"
    is_possible = duration * _UNITS[drivers_name] <= longest
    usual_names = [
        name
        for name, unit in _UNITS.items()
        if _SHORTEST_USUAL_SWEEP <= duration * unit <= min(_LONGEST_USUAL_SWEEP, longest)
        and (not is_possible or unit >= _UNITS[drivers_name])
    ]
    if not usual_names and not is_possible:
        return None

    name = usual_names[0] if usual_names else drivers_name
    if gap_to(0, _UNITS[name]) > longest:
        return TimeScale(first, _UNITS[name], f"{name} on another clock, with the first point at the message's stamp")
    return TimeScale(0, _UNITS[name], "" if name == drivers_name else f"{name} from the message's stamp")
