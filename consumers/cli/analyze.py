"""`spillback analyze`."""

from consumers.cli import terminal
from consumers.cli.options import (
    AccidentFiles,
    ArrivalsFile,
    NetworkFile,
    OutFile,
    QueuesFile,
    ReportFile,
    SpeedFiles,
    with_settings,
)
from monitor.settings.analysis import AnalysisSettings
from monitor.settings.inputs import InputSettings
from monitor.settings.typical import TypicalSettings


@with_settings
def command(
    speeds: SpeedFiles,
    accidents: AccidentFiles,
    network: NetworkFile,
    analysis: AnalysisSettings,
    usual: TypicalSettings,
    inputs: InputSettings,
    out: OutFile = None,
    arrivals_out: ArrivalsFile = None,
    queues_out: QueuesFile = None,
    report: ReportFile = None,
) -> None:
    from consumers.cli.analysis_steps import analyze_all, typical_for
    from consumers.cli.outputs import Outputs
    from monitor.arrival import QueueWatch
    from monitor.history import load_dataset
    from monitor.messages.accident import latest_versions
    from monitor.typical.loading import suggest_typical

    outputs = Outputs(out, arrivals_out, report, queues_out, inputs=[*speeds, *accidents, network])
    with terminal.err.status("Reading"):
        dataset = load_dataset(speeds, accidents, network, inputs)
    terminal.notify(dataset.notices)
    assert dataset.network is not None
    typical = typical_for(usual, dataset.network)
    if typical is None:
        terminal.notify(suggest_typical(dataset.speeds))

    events = latest_versions(dataset.accidents)
    results = analyze_all(events, dataset, analysis, typical)
    warnings, states = [], []
    with terminal.progress_bar() as progress:
        for event in (
            progress.track(events, description="Following queues") if arrivals_out or queues_out else ()
        ):
            watch = QueueWatch(event, dataset.network, analysis, typical, with_states=bool(queues_out))
            warnings += watch.advance(dataset.speeds, event.minute + analysis.minutes_after)
            states += watch.take_states()
    outputs.deliver(results, warnings, states, dataset, typical=typical)
