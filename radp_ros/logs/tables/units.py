"""The units that a column's heading may name."""

import math
import re
import unicodedata

from radp_ros.errors import InputError
from radp_ros.text import quoted, rereadings

DRIVER = "driver"  # The unit of a command as the driver got it, after `scale` and `sign`.
_DEGREE, _TURN = math.pi / 180, 2 * math.pi


def _spellings(*groups: tuple[str, float]) -> dict[str, float]:
    return {spelling: factor for spellings, factor in groups for spelling in spellings.split()}


_TIME = _spellings(
    ("s sec secs second seconds utc iso iso8601 hhmmss", 1.0),
    ("ms msec millis millisecond milliseconds", 1e-3),
    ("us usec micros microsecond microseconds", 1e-6),
    ("ns nsec nanos nanosecond nanoseconds", 1e-9),
    ("min minutes", 60.0),
)
_POSITION = _spellings(
    ("rad rads radian radians", 1.0),
    ("mrad", 1e-3),
    ("deg degs degree degrees", _DEGREE),
    ("rev revs revolutions turn turns", _TURN),
)
_VELOCITY = {
    **{angle + per: factor for angle, factor in _POSITION.items() for per in ("s", "sec", "s1")},
    **_spellings(("rpm revmin rmin 1min", _TURN / 60), ("rps", _TURN), ("dps degps", _DEGREE)),
    "radps": 1.0,
}
_TORQUE = _spellings(
    ("nm newtonmetre newtonmetres newtonmeter newtonmeters", 1.0),
    ("mnm nmm", 1e-3),
    ("ncm", 1e-2),
    ("kgfcm kgcm", 0.0980665),
    ("lbfft lbft ftlb ftlbf", 1.3558179483314004),
    ("lbfin lbin inlb inlbf", 0.1129848290276167),
    ("ozfin ozin inoz", 0.007061551814226043),
)
_LENGTH = _spellings(("m metre metres meter meters", 1.0), ("cm", 1e-2), ("mm", 1e-3))
_SPEED = {length + per: factor for length, factor in _LENGTH.items() for per in ("s", "sec", "s1")}
_FORCE = _spellings(("n newton newtons", 1.0), ("kn", 1e3), ("kgf", 9.80665))
_UNITS = {
    "time": (_TIME, "s, ms, us or ns"),
    "position": (_POSITION, "rad, deg or rev"),
    "velocity": (_VELOCITY, "rad/s, deg/s, rev/s or rpm"),
    "torque": (_TORQUE, "N·m, mN·m or N·cm"),
    "length": (_LENGTH, "m, cm or mm"),
    "linear speed": (_SPEED, "m/s, cm/s or mm/s"),
    "force": (_FORCE, "N or kN"),
}
_ROTARY = {"command": "torque", "effort": "torque"}
_LINEAR = {"position": "length", "velocity": "linear speed", "command": "force", "effort": "force"}


def _key(unit: str) -> str:
    """Return a unit's spelling in the tables. Code pages differ in the bytes of °, · and µ."""
    keys = [_plain(text) for text in (unit, *rereadings(unit))]
    return next((k for k in keys if any(k in table for table, _ in _UNITS.values())), keys[0])


def _plain(unit: str) -> str:
    plain = unicodedata.normalize("NFKC", unit.replace("º", "°")).lower()
    return re.sub(
        r"per|[-−\s_./*^·⋅•∙・‧×()\[\]:]", "", plain.replace("°", "deg").replace("μ", "u")
    )


def is_unit(text: str) -> bool:
    """Return whether `text` is a unit of any signal."""
    key = _key(text)
    return any(key in table for table, _ in _UNITS.values())


def factor(signal: str, unit: str, heading: str, prismatic: bool = False) -> float:
    """Return what turns values in `unit` into SI, or raise `InputError`."""
    quantity = (_LINEAR if prismatic else _ROTARY).get(signal, signal)
    table, examples = _UNITS[quantity]
    if _key(unit) not in table:
        raw = f" If it is what the driver was sent, set `scale` and write `[{DRIVER}]`."
        raise InputError(
            f"the column {quoted(heading)} is in {quoted(unit)}, which is not a known unit of "
            f"{quantity}. Convert it to {examples}. If it is that "
            f'already, say so as in `--columns "{signal}=NAME[{examples.split()[0].rstrip(",")}]"`.'
            + (raw if signal == "command" else "")
        )
    return table[_key(unit)]


def split_unit(heading: str) -> tuple[str, str | None]:
    """Split `speed (deg/s)`, `speed [rpm]`, `time_ms` or `time in ms` into name and unit."""
    bracketed = re.fullmatch(r"(.+?)[(\[{]([^(\[{]*)[)\]}]", heading)
    if bracketed and not bracketed[2].strip().isdigit():
        return bracketed[1].strip(" _"), bracketed[2].strip() or None
    for gap in re.finditer(r"[\s_]in[\s_]|[\s_/,]+|(?=°)", heading):
        unit = heading[gap.end() :]
        # In `torque_m` and `pos_n`, the letter is more often "measured" or an index.
        if gap.start() and is_unit(unit) and (unit not in ("m", "n") or gap[0].strip() == "in"):
            return heading[: gap.start()], heading[gap.end() :]
    return heading, None
