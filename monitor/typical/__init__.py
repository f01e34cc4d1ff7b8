"""Each segment's usual range of speeds, by time of day and kind of day."""

from monitor.typical.learning import learn_typical
from monitor.typical.speeds import TypicalSpeeds, UsualRange
from monitor.typical.storage import read_typical, write_typical

__all__ = ["TypicalSpeeds", "UsualRange", "learn_typical", "read_typical", "write_typical"]
