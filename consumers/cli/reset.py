"""`spillback reset`."""

from typing import Annotated

import typer

from consumers.cli import terminal
from consumers.cli.options import with_settings
from consumers.settings.connection import ConnectionSettings
from monitor.errors import InputError


@with_settings
def command(
    connection: ConnectionSettings,
    yes: Annotated[bool, typer.Option("--yes", help="Confirm the deletion.")] = False,
) -> None:
    from consumers.transport.connections import open_redis
    from monitor.store.namespace import reset_namespace

    if not yes:
        raise InputError(
            f"this deletes namespace {connection.namespace} from Redis, and only what Kafka still holds can "
            "be rebuilt; confirm with --yes"
        )
    deleted = reset_namespace(open_redis(connection))
    terminal.say(f"Deleted {deleted:,} keys of namespace {connection.namespace}. Kafka is untouched.")
