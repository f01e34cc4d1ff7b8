"""Steps that the commands which analyze files have in common."""

from collections.abc import Sequence

from consumers.cli import terminal
from monitor.history import Dataset
from monitor.messages.accident import Accident
from monitor.messages.result import Result
from monitor.network import Network
from monitor.settings.analysis import AnalysisSettings
from monitor.settings.suspects import SuspectSettings
from monitor.settings.typical import TypicalSettings
from monitor.typical import TypicalSpeeds
from monitor.typical.loading import load_typical


def typical_for(settings: TypicalSettings, network: Network | None) -> TypicalSpeeds | None:
    typical, notices = load_typical(settings, network)
    terminal.notify(notices)
    return typical


def suspects_in(
    dataset: Dataset, analysis: AnalysisSettings, finding: SuspectSettings, typical: TypicalSpeeds | None
) -> list[Accident]:
    """None without --find-incidents."""
    if not finding.find_incidents:
        return []
    from monitor.suspects import find_suspects

    assert dataset.network is not None
    with terminal.err.status("Looking for incidents"):
        reports, left_out = find_suspects(dataset.network, dataset.speeds, analysis, finding, typical)
    if left_out:
        terminal.notify([f"Some minutes had more suspects than --max-suspects; {left_out:,} are left out."])
    return reports


def analyze_all(
    accidents: Sequence[Accident], dataset: Dataset, settings: AnalysisSettings, typical: TypicalSpeeds | None
) -> list[Result]:
    from monitor.analysis import analyze_accidents

    assert dataset.network is not None
    with terminal.progress_bar() as progress:
        results = analyze_accidents(
            accidents, dataset.network, dataset.speeds, settings, fork=True, typical=typical
        )
        return list(progress.track(results, total=len(accidents), description="Analyzing"))
