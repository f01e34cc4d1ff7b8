"""However a file is saved, it gives what the clean file gives."""

import bz2
import gzip
import io
import json
import lzma
import random
import zipfile
from datetime import UTC, datetime, timedelta

import polars as pl
import pytest
import xlsxwriter

from monitor.tabular.containers import decoding
from tests.history.files import HEADER, saved, speeds_in

IDS = ("00123", "107-13366", "A")
START = datetime(2025, 3, 24, 11, 30, tzinfo=UTC)
_noise = random.Random(0)
ROWS = [
    (segment_id, START + timedelta(minutes=minute), round(_noise.uniform(5, 15) * (1 if jammed else 8), 1))
    for hop, segment_id in enumerate(IDS)
    for minute in range(180)
    for jammed in [60 + 4 * hop <= minute < 130]
]
EXPECTED = sorted((f"{time:%Y-%m-%d %H:%M}", i, speed) for i, time, speed in ROWS)
FRAME = pl.DataFrame(ROWS, schema=["segment_id", "timestamp", "speed_kmh"], orient="row")
WIDE = FRAME.pivot("segment_id", index="timestamp", values="speed_kmh")
IN_UTC = {"timezone": "UTC"}


def csv(header=HEADER, row="{i},{time:%Y-%m-%dT%H:%M:%SZ},{speed}", rows=ROWS):
    lines = (
        row.format(
            i=i,
            time=t,
            speed=v,
            epoch=int(t.timestamp()),
            mph=v / 1.609344,
            days=t.timestamp() / 86_400 + 25_569,
        )
        for i, t, v in rows
    )
    return header + "".join(line + "\n" for line in lines)


def written(write):
    write(buffer := io.BytesIO())
    return buffer.getvalue()


def zipped(**members):
    with zipfile.ZipFile(buffer := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in members.items():
            archive.writestr(f"export/{name}.csv", content)
        archive.writestr("__MACOSX/export/._a.csv", b"\0" * 9)
    return buffer.getvalue()


def workbook(drift=timedelta()):
    with xlsxwriter.Workbook(buffer := io.BytesIO(), {"remove_timezone": True}) as book:
        book.add_worksheet("Empty")
        sheet = book.add_worksheet()
        sheet.write(1, 1, "Speeds of March")
        sheet.write_row(3, 1, ["Link ID", "Date", "Time", "Speed (km/h)"])
        day, clock = (book.add_format({"num_format": style}) for style in ("dd/mm/yyyy", "hh:mm"))
        for row, (i, time, speed) in enumerate(ROWS, start=5):
            sheet.write_row(row, 1, [i, "", "", speed])
            sheet.write_datetime(row, 2, time.date(), day)
            sheet.write_datetime(row, 3, (time - drift).time(), clock)
    return buffer.getvalue()


def batches():
    minutes = WIDE.with_columns(pl.col("timestamp").dt.epoch("ms")).rows_by_key(
        "timestamp", named=True, unique=True
    )
    lines = [json.dumps({"timestamp": time, "speeds": speeds}) for time, speeds in minutes.items()]
    return "\n".join([*lines, '{"progress": 1742830000000}'])


CLEAN = csv()
NOTED = HEADER.replace("\n", ",note\n")
PARTS = [(i, t + timedelta(seconds=20 * k), round(v + k - 1, 1)) for i, t, v in ROWS for k in range(3)]
FORMS = {
    "shuffled": (csv(rows=random.Random(1).sample(ROWS, len(ROWS))), {}),
    "tsv": (CLEAN.replace(",", "\t"), {}),
    "pipes": (CLEAN.replace(",", "|"), {}),
    "gzip": (gzip.compress(CLEAN.encode()), {}),
    "bzip2": (bz2.compress(CLEAN.encode()), {}),
    "xz": (lzma.compress(CLEAN.encode()), {}),
    "zip of two": (zipped(a=csv(rows=ROWS[::2]), b=csv(rows=ROWS[1::2])), {}),
    "overlapping files": (zipped(a=csv(rows=ROWS[:400]), b=csv(rows=ROWS[300:])), {}),
    "json lines": (written(FRAME.write_ndjson), {}),
    "json lines with blank lines": (written(FRAME.write_ndjson).replace(b"\n", b"\n\n"), {}),
    "json lines from python": (written(FRAME.write_ndjson).replace(b"}", b', "flow": NaN}'), {}),
    "spreadsheet days": (csv(row="{i},{days:.8f},{speed}"), IN_UTC),
    "json batches": (batches(), {}),
    "json array": (written(FRAME.write_json), {}),
    "parquet": (written(FRAME.write_parquet), {}),
    "parquet of other types": (
        written(
            FRAME.cast({"segment_id": pl.Categorical, "speed_kmh": pl.Float32})
            .with_columns(pl.col("timestamp").dt.convert_time_zone("Asia/Seoul"), tags=pl.lit([1]))
            .write_parquet
        ),
        {},
    ),
    "gzipped parquet": (gzip.compress(written(FRAME.write_parquet)), {}),
    "xlsx": (written(FRAME.with_columns(pl.col("timestamp").dt.replace_time_zone(None)).write_excel), IN_UTC),
    "xlsx with a title, date and time": (workbook(), IN_UTC),
    "xlsx with filled-down times": (workbook(timedelta(milliseconds=5)), IN_UTC),
    "wide": (written(WIDE.write_csv), {"speed_unit": "kmh"}),
    "wide from pandas": (written(WIDE.write_csv).removeprefix(b"timestamp"), {"speed_unit": "kmh"}),
    "wide parquet with units": (written(WIDE.rename({i: f"{i} (km/h)" for i in IDS}).write_parquet), {}),
    "20-second readings": (csv(rows=PARTS), {}),
    "lanes": (csv(NOTED, "{i},{time:%FT%H:%MZ},{speed},lane {time.second}", PARTS), {}),
    "mph": (csv("TMC Code,Measurement_Tstamp, SPEED_MPH\n", "{i},{time:%F %T},{mph}"), IN_UTC),
    "unit by flag": (csv("link_id,time,speed\n", "{i},{epoch},{mph}"), {"speed_unit": "mph"}),
    "mapped": (csv("Ref,When,V85\n"), {"column": ["segment_id=ref", "timestamp=When", "speed_kmh=V85"]}),
    "utc by name": (csv("id,time_utc,kph\n", "{i},{time:%F %T},{speed}"), {"timezone": "Asia/Seoul"}),
    "date and time": (csv("Time,Date,link,kmh\n", "{time:%I:%M %p},{time:%m/%d/%Y},{i},{speed}"), IN_UTC),
    "byte-order mark": (CLEAN.encode("utf-8-sig"), {}),
    "utf-16": (CLEAN.replace("\n", "\r\n").encode("utf-16"), {}),
    "utf-16 without a mark": (CLEAN.encode("utf-16-be"), {}),
    "old mac line ends": (CLEAN.replace("\n", "\r"), {}),
    "windows-1252": (("Straßen \u2013 März\n" + CLEAN).encode("cp1252"), {}),
    "cp949": (csv("링크ID,일시,통행속도(km/h)\n").encode("cp949"), {}),
    "decimal commas": ("sep=;\n" + CLEAN.replace(",", ";").replace(".", ","), {}),
    "quoted decimal commas": (csv(row='"{i}","{time:%FT%TZ}","{speed}"').replace(".", ","), {}),
    "title rows": ('"Speeds, all links"\nDate:,2025-03-24\nSource,loops,v2,x\n\n' + CLEAN, {}),
    "blank rows": (CLEAN.replace("\nA", "\n\n  \n,,\nA") + "\n\n", {}),
    "spaces and quotes": (csv(row='{i} , "{time:%FT%TZ}", {speed},'), {}),
    "guarded ids": (csv(row='="{i}",{time:%FT%TZ},{speed}'), {}),
    "notes over two lines": (csv(NOTED, '{i},{time:%FT%TZ},{speed},"one,\n""two"""'), {}),
    "stray quotes": (csv(NOTED, '{i},{time:%FT%TZ},{speed},5" of snow'), {}),
}


@pytest.mark.parametrize(("content", "settings"), FORMS.values(), ids=FORMS)
def test_speeds_are_those_of_the_clean_file(tmp_path, content, settings):
    rows, notices = speeds_in(tmp_path, content, **settings)
    assert rows == EXPECTED
    assert not any("skipped" in notice for notice in notices)


@pytest.mark.parametrize(
    "form", ["utf-16", "old mac line ends", "notes over two lines", "json lines", "title rows"]
)
def test_it_does_not_matter_where_a_large_file_is_cut_into_pieces(tmp_path, monkeypatch, form):
    monkeypatch.setattr(decoding, "PIECE_BYTES", 4099)
    assert speeds_in(tmp_path, FORMS[form][0]) == (EXPECTED, [])


@pytest.mark.parametrize("form", ["wide", "cp949", "xlsx", "20-second readings"])
def test_analyze_writes_the_same_bytes(spillback, tmp_path, form):
    network = saved(tmp_path, "segment_id,upstream_id\n00123,107-13366\n107-13366,A\n", "network.csv")
    accidents = saved(
        tmp_path, "event_id,timestamp,segment_id\n1,2025-03-24T12:30:00Z,00123\n", "accidents.csv"
    )

    def analyzed(content, settings):
        files = ["--speeds", saved(tmp_path, content), "--accidents", accidents, "--network", network]
        flags = [f"--{name.replace('_', '-')}={value}" for name, value in settings.items()]
        assert spillback("analyze", *files, *flags, "--out", tmp_path / "out.jsonl")[0] == 0
        return (tmp_path / "out.jsonl").read_bytes()

    clean = analyzed(CLEAN, {})
    assert [road["arrival"]["delay_minutes"] for road in json.loads(clean)["roads"]] == [4, 8]
    assert analyzed(*FORMS[form]) == clean
