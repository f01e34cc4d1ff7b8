"""`spillback summary`."""

from pathlib import Path
from typing import Annotated

import msgspec
import typer

from consumers.cli import terminal
from consumers.cli.options import with_settings
from consumers.settings.connection import ConnectionSettings
from monitor.report.files import latest_revisions, read_results
from monitor.study.summary import summarize
from monitor.study.tables import summary_table


@with_settings
def command(
    connection: ConnectionSettings,
    results_file: Annotated[
        Path | None,
        typer.Argument(metavar="RESULTS", help="Results as .jsonl, from --out. Without it, the delay topic."),
    ] = None,
    as_json: Annotated[bool, typer.Option("--json", help="Print a JSON object per hop.")] = False,
) -> None:
    """Count significant roads and average their delay, per hop.

    Only the highest revision of each accident counts, and none that was withdrawn.
    """
    if results_file:
        results = read_results(results_file)
    else:
        from consumers.subscribers.outputs import published_results

        results = latest_revisions(published_results(connection))
    if as_json:
        for hop in summarize(results):
            print(msgspec.json.encode(hop._asdict()).decode())
    else:
        terminal.out.print(summary_table(results))
