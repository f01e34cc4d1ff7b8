import pytest

from consumers.cli.outputs import Outputs
from monitor.errors import InputError
from monitor.history import Dataset
from monitor.report.files import read_results
from tests.linking.reports import morning, report
from tests.report.samples import make_network, make_result, make_speeds, make_warning

DATASET = Dataset(make_speeds(), [], make_network())


@pytest.mark.parametrize(
    ("names", "cause"),
    [
        ({"out": "a.xlsx"}, r"--out .*\.jsonl or \.csv or \.geojson"),
        ({"arrivals_out": "a.csv"}, r"--arrivals-out .*\.jsonl"),
        ({"report": "a"}, r"--report .*\.html"),
        ({"out": "nowhere/a.csv"}, "no folder"),
        ({"out": "folder.csv"}, "not a file"),
        ({"out": "a.jsonl", "arrivals_out": "folder.csv/../a.jsonl"}, "uses that file already"),
        ({"out": "accidents.csv"}, "uses that file already"),
        ({"out": "folder.csv/may.csv"}, "are input"),
    ],
)
def test_an_unusable_path_is_refused_before_the_work(tmp_path, names, cause):
    (tmp_path / "folder.csv").mkdir()
    with pytest.raises(InputError, match=cause):
        Outputs(
            **{flag: tmp_path / name for flag, name in names.items()},
            inputs=[tmp_path / "accidents.csv", tmp_path / "folder.csv"],
        )


def test_few_results_are_printed_whole_and_every_file_is_named(tmp_path, capsys):
    paths = [tmp_path / name for name in ("results.jsonl", "warnings.jsonl", "report.html")]
    Outputs(*paths).deliver([make_result()], [make_warning()], [], DATASET)
    out, err = capsys.readouterr()
    assert "4 (3-6)" in out
    assert "08:05 e1 reached B" in out
    assert read_results(paths[0]) == [make_result()]
    assert all(path.stat().st_size and str(path) in err for path in paths)


def test_many_results_are_summed_up(capsys):
    Outputs().deliver([make_result(f"e{n}") for n in range(11)], [make_warning()], [], DATASET)
    out = capsys.readouterr().out
    assert "11 accidents: 11 ok" in out
    assert "1 early warning (1 reached)." in out
    assert "Elm Street" not in out


def test_a_queue_is_printed_once_under_its_real_report(capsys):
    Outputs().deliver(morning(), [], [], DATASET)
    out = " ".join(capsys.readouterr().out.split())
    assert out.count("Road Hop") == 3
    assert out.startswith(
        "police s0 2025-03-03 08:12 UTC seen 9 min sooner 2 reports Lorry Also reported at 08:20"
    )
    assert "shunt s6 2025-03-03 08:40 UTC secondary crash" in out
    assert "unreported t0 2025-03-03 08:50 UTC suspected" in out
    assert (
        "1 queue from 3 reports, and 1 secondary crash. Of 2 suspected queues, a report confirmed 1." in out
    )


def test_suspects_alone_are_not_counted_against_reports(capsys):
    Outputs().deliver([morning()[0], morning()[-1]], [], [], DATASET)
    assert "2 suspected queues, and no reports." in capsys.readouterr().out


def test_the_sum_by_hop_counts_a_queue_once_and_no_suspect(capsys):
    copies = [report(f"call-{n}", 13, on=0, head=0) for n in range(10)]
    Outputs().deliver(morning() + copies, [], [], DATASET)
    lines = capsys.readouterr().out.splitlines()
    assert lines[0] == "13 accidents and 2 suspects: 15 ok"
    assert ["1", "2", "0", "(0%)", "-", "0", "(0%)", "-"] in [line.split() for line in lines]
