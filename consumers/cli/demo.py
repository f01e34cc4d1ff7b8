"""`spillback demo`."""

from pathlib import Path
from typing import Annotated

import typer

from consumers.cli import terminal
from consumers.cli.options import ArrivalsFile, OutFile, Rate, ReportFile, parse_rate, with_settings
from consumers.settings import ConnectionSettings, StreamSettings
from monitor.errors import InputError
from monitor.settings.typical import TypicalSettings


@with_settings
def command(
    stream: StreamSettings,
    connection: ConnectionSettings,
    usual: TypicalSettings,
    out: OutFile = None,
    arrivals_out: ArrivalsFile = None,
    report: ReportFile = None,
    export: Annotated[
        Path | None,
        typer.Option(metavar="DIR", help="Only save the traffic, as files for the other commands."),
    ] = None,
    feed: Annotated[
        bool, typer.Option("--feed", help="Only publish traffic to Kafka, at --rate, until interrupted.")
    ] = False,
    rate: Rate = "60",
) -> None:
    from consumers.cli.outputs import Outputs

    if sum(map(bool, (export, feed, out or arrivals_out or report))) > 1:
        raise InputError("--export and --feed compute no results, and go with no other output")
    outputs = Outputs(out, arrivals_out, report)
    if export:
        _export(export)
    elif feed:
        _feed(connection, parse_rate(rate))
    else:
        from consumers.cli.analysis_steps import typical_for
        from consumers.producers.embedded_replay import replay_embedded
        from monitor.simulation import simulate_city

        city = simulate_city()
        typical = typical_for(usual, city.dataset.network)
        readings = len(city.dataset.speeds)
        terminal.out.print(
            f"Simulated traffic: {readings:,} readings and {len(city.dataset.accidents)} accidents in an "
            "invented town, streamed through the service's own consumers. "
            "The true delays stand beside the estimates.\n"
        )
        with terminal.counter("Streaming readings", readings) as advance:
            published = replay_embedded(city.dataset, stream, advance, typical=typical)
        outputs.deliver(*published, city.dataset, city.true_delays, typical)


def _export(folder: Path) -> None:
    from monitor import recording
    from monitor.simulation import simulate_city
    from monitor.simulation.streets import town_blocks

    names = recording.SPEEDS_FILE, recording.ACCIDENTS_FILE, recording.NETWORK_FILE
    recording.prepare_folder(folder, names)
    dataset = simulate_city().dataset
    recording.write_speeds(folder, dataset.speeds.minutes())
    recording.write_accidents(folder, dataset.accidents)
    recording.write_network(folder, (block.as_segment() for block in town_blocks()))
    terminal.say(f"Wrote simulated traffic to {folder}: {', '.join(names)}")


def _feed(connection: ConnectionSettings, rate: float | None) -> None:
    from consumers.producers.demo_feed import feed_demo
    from consumers.transport.connections import open_kafka
    from consumers.transport.topics import Topics
    from monitor.minutes import spell_minute

    topics = Topics(connection.namespace)
    with open_kafka(connection) as transport:
        topics.create_missing(transport, connection.partitions)
        for start in feed_demo(transport, topics, rate):
            terminal.say(f"Feeding simulated traffic from {spell_minute(start)} on to {topics.speeds}")
