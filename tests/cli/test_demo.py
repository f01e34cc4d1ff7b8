from monitor.linking import Link, link_reports
from monitor.linking.queues import queues_of
from monitor.report.files import read_results


def demo(spillback, tmp_path, *flags):
    path = tmp_path / "results.jsonl"
    status, out, _ = spillback("demo", "--replicates", 10, "--out", path, *flags)
    assert status == 0
    return read_results(path), " ".join(out.split())


def test_it_has_a_crash_that_is_reported_twice_a_secondary_one_and_a_daily_jam(spillback, tmp_path):
    results, out = demo(spillback, tmp_path)
    links = link_reports(results)
    assert {event_id for event_id, link in links.items() if any(link)} == {"demo-6", "demo-7"}
    assert (links["demo-6"].secondary_to, links["demo-7"]) == ("demo-1", Link("demo-1", None))
    assert {r.event_id: r.queue.reason for r in results}["demo-5"] == "older_than_accident"
    assert "3 queues from 7 reports, and 1 secondary crash." in out


def test_it_finds_a_crash_that_nobody_reports_and_another_before_its_report(spillback, tmp_path):
    results, out = demo(spillback, tmp_path, "--find-incidents")
    queues = queues_of(results)
    assert [queue.lead.head_id for queue in queues if queue.is_suspected] == ["kestrel-w3"]
    [sooner] = (queue.minutes_sooner for queue in queues if queue.lead.event_id == "demo-4")
    assert sooner > 0
    assert f"seen {sooner} min sooner" in out
