"""Settings of the programs, a group to a module. `GROUPS` has them in the manual's order."""

from consumers.settings.connection import ConnectionSettings
from consumers.settings.feed import FeedSettings
from consumers.settings.page import PageSettings
from consumers.settings.process import ServiceSettings
from consumers.settings.stream import StreamSettings
from monitor.settings.inputs import InputSettings
from monitor.settings.typical import TypicalSettings

GROUPS = (
    ServiceSettings,
    ConnectionSettings,
    StreamSettings,
    TypicalSettings,
    InputSettings,
    FeedSettings,
    PageSettings,
)
