import pytest

from consumers.cli.main import COMMANDS


@pytest.mark.parametrize("command", ["", *COMMANDS, "network check"])
def test_a_switch_shows_no_value(spillback, command):
    status, shown, _ = spillback(*command.split(), "--help")
    assert (status, "--help" in shown, "<bool>" in shown) == (0, True, False)
