"""lazywarp trace summary, diff, export and report, and the options that limit a trace."""
import base64
import csv
import io
import json
import random
import re
import shutil
from xml.etree import ElementTree

import h5py
import numpy as np
import pytest
from conftest import STAY, run, summary

PHOLD = "phold --end 40 --lookahead 0 --whole-delays"


@pytest.fixture(scope="module")
def traces(tmp_path_factory):
    folder = tmp_path_factory.mktemp("traces")
    for name, words, ranks in [("one", PHOLD, 1), ("three", PHOLD + " --trace-compress", 3), ("gossip", "gossip", 2)]:
        summary(f"{words} {STAY} --trace {folder}/{name}.h5", ranks)
    return folder


@pytest.fixture
def copy_of(traces, tmp_path):
    return lambda name: shutil.copy(traces / f"{name}.h5", tmp_path / "copy.h5")


def test_summary_counts_what_h5py_does(traces):
    facts = json.loads(run(f"trace summary {traces}/three.h5 --json").stdout)
    with h5py.File(traces / "three.h5") as trace:
        assert trace["events/time"].compression == "gzip" and trace["events/time"].chunks
        counts = np.bincount(trace["events/target"])
        assert trace["traffic/events"][:].min() > 0 and len(trace["traffic/from"]) == 6
    assert facts["events"] == facts["run"]["committed"] == counts.sum()
    assert facts["busiest"][0] == {"object": counts.argmax(), "events": counts.max()}
    assert (traces / "three.h5").stat().st_size < (traces / "one.h5").stat().st_size / 2
    assert "topics" in run(f"trace summary {traces}/gossip.h5").stdout


def test_diff_ignores_ranks_and_row_order(traces):
    assert run(f"trace diff {traces}/one.h5 {traces}/three.h5").returncode == 0


def test_diff_names_the_first_difference_in_key_order(traces, copy_of):
    changed = copy_of("one")  # a sequential trace is in key order
    with h5py.File(changed, "r+") as trace:
        events = trace["events"]
        for row in (70_000, 30_001, 50_000):
            events["target"][row] ^= 1
        expected = " ".join(f"{name}={events[name][30_001]:g}" for name in ("time", "depth", "sender", "count"))
    done = run(f"trace diff {traces}/three.h5 {changed}")
    assert done.returncode == 1 and expected in done.stdout


def test_diff_compares_records(traces, copy_of):
    changed = copy_of("gossip")
    with h5py.File(changed, "r+") as trace:
        trace["records/rumours/text"][5] = "!forged"
    done = run(f"trace diff {changed} {traces}/gossip.h5")
    assert done.returncode == 1 and "/records/rumours" in done.stdout and "!forged" in done.stdout


def test_export_keeps_numbers_exact_and_text_as_text(copy_of, tmp_path):
    path = copy_of("gossip")
    texts = ['=HYPERLINK("x")', 'a,"b"\nc', "é", "-1"]
    with h5py.File(path, "r+") as trace:
        trace["records/rumours/text"][:4] = texts
        times = trace["records/rumours/time"][:].tolist()
    rows = list(csv.DictReader(io.StringIO(run(f"trace export {path} records/rumours").stdout)))
    assert [row["text"] for row in rows[:4]] == ["'" + texts[0], texts[1], texts[2], "'-1"]
    assert [float(row["time"]) for row in rows] == times
    assert run(f"trace export {path} events -o {tmp_path}/e.csv").returncode == 0
    assert (tmp_path / "e.csv").read_text().startswith("time,depth,sender,count,target,kind\n0,0,")
    assert "it has events, gvt" in run(f"trace export {path} nothing").stderr
    assert run(f"trace export {path} events -o {path}").returncode == 2


def test_the_report_is_one_page_that_keeps_text_as_text(tmp_path):
    (tmp_path / "n.toml").write_text('[[station]]\nname = "<script>$x"\ncustomers = 1\n'
                                     'service = { distribution = "constant", value = 1 }\nroutes = { b = 1 }\n'
                                     '[[station]]\nname = "b"\nservice = { distribution = "constant", value = 1 }\n')
    summary(f"network {tmp_path}/n.toml {STAY} --trace {tmp_path}/t.h5", 2)
    assert run(f"trace report {tmp_path}/t.h5 -o '{tmp_path}/$(a b).html'").returncode == 0
    page = (tmp_path / "$(a b).html").read_text()
    assert page.count('src="data:image/svg') == 12 == page.count("src=")
    assert "&lt;script&gt;$x.utilization" in page and "<script" not in page and "What limited the run" in page


@pytest.mark.parametrize("design, headings", [
    ("", [["Quantity", "Value"], ["Result", "Value"], ["Parameter", "Value"], ["Kind", "Events"]]),
    ("--replications 2", [["Result", "Mean", "95% interval", "Observed"], ["Parameter", "Value"]]),
    ("--replications 2 --sweep '<th>.servers=1,2' --baseline '<th>.servers=1'",
     [["Result", "Point", "Mean difference", "95% interval"], ["Result", "Point", "Mean", "95% interval", "Observed"],
      ["Parameter", "Value"]]),
])
def test_each_table_of_a_report_has_a_heading_for_each_column(tmp_path, design, headings):
    (tmp_path / "n.toml").write_text('[[station]]\nname = "<th>"\ncustomers = 2\nroutes = { "<th>" = 1 }\n'
                                     'service = { distribution = "constant", value = 1 }\n')
    summary(f"network {tmp_path}/n.toml --end 50 {design} --trace {tmp_path}/t.h5")
    assert run(f"trace report {tmp_path}/t.h5").returncode == 0
    page = (tmp_path / "t.html").read_text()
    tables = [ElementTree.fromstring(text) for text in re.findall("<table>.*?</table>", page)]
    assert [[cell.text for cell in table.findall("thead/tr/th")] for table in tables] == headings
    for table, names in zip(tables, headings):
        assert {len(row) for row in table.findall("tbody/tr")} == {len(names)}
    assert "<th>.utilization" in [cell.text for table in tables for cell in table.findall("tbody/tr/td")]


@pytest.mark.parametrize("design", ["", "--sweep warm-up=0,1 --replications 2"])
def test_the_report_takes_huge_values_and_any_script(tmp_path, design):
    (tmp_path / "n.toml").write_text('[[station]]\nname = "柜台"\ncustomers = 2\nroutes = { "柜台" = 1 }\n'
                                     'service = { distribution = "constant", value = 1 }\n', "utf-8")
    summary(f"network {tmp_path}/n.toml --end 50 {design} --trace {tmp_path}/t.h5")
    with h5py.File(tmp_path / "t.h5", "r+") as trace:
        for column in ("series/mean", "series/to", "histograms/value"):
            trace[column][:] = np.resize([1.7e308, -1.7e308, 1e308], len(trace[column]))
        report = json.loads(trace.attrs["summary"])
        for point in report.get("sweep", []):
            point["results"]["柜台.mean_wait"] = 1.7e308
            point["intervals"]["柜台.mean_wait"] = [1.65e308, 1.75e308]
        trace.attrs["summary"] = json.dumps(report)
    done = run(f"trace report {tmp_path}/t.h5")
    assert (done.returncode, done.stderr) == (0, "")
    page = (tmp_path / "t.html").read_text("utf-8")
    assert "mean, in units of 1e+308" in page and "value, in units of 1e+308" in page
    pictures = "".join(base64.b64decode(data).decode() for data in re.findall('base64,([^"]*)', page))
    assert "in 2 runs" in page if design else "柜台</text>" in pictures


def test_a_trace_can_be_limited(tmp_path, traces):
    summary(f"gossip --trace {tmp_path}/t.h5 --trace-from 10 --trace-to 20 --trace-objects 3-5,21 "
            f"--trace-tables events,records/rumours {STAY}", 3)
    with h5py.File(tmp_path / "t.h5") as part, h5py.File(traces / "gossip.h5") as whole:
        assert set(part) == {"events", "records"} and set(part["records"]) == {"rumours"}
        for table, owner in (("events", "target"), ("records/rumours", "teller")):
            times = whole[table]["time"][:]
            wanted = (times >= 10) & (times < 20) & np.isin(whole[table][owner], [3, 4, 5, 21])
            assert sorted(part[table]["time"]) == sorted(times[wanted]) != []
    assert "limited by" in run(f"trace summary {tmp_path}/t.h5").stdout
    assert run("phold --trace t.h5 --trace-tables evnts", cwd=tmp_path).returncode == 2


def test_a_bad_file_gets_a_message_that_names_it(traces, copy_of, tmp_path):
    def refusal(path):
        done = run(f"trace summary {path}")
        assert done.returncode == 2 and str(path) in done.stderr and done.stderr.count("\n") == 1, done.stderr
        return done.stderr

    good = (traces / "one.h5").read_bytes()
    bad = tmp_path / "bad.h5"
    assert "No such file" in refusal(bad)
    assert "directory" in refusal(tmp_path)
    with h5py.File(traces / "one.h5") as trace:
        starts = [trace[name].id.get_chunk_info(0).byte_offset for name in ("events/count", "events/kind", "gvt/gvt")]
    for content, reason in [(b"", "not a lazywarp trace"), (b"time,depth\n" * 99, "not a lazywarp trace"),
                            (good[:len(good) // 2], "cut short"),
                            *((good[:at] + b"\x55" * 4 + good[at + 4:], "corrupt") for at in starts)]:
        bad.write_bytes(content)
        assert reason in refusal(bad)
    h5py.File(bad, "w").close()
    assert "not a lazywarp trace" in refusal(bad)
    with h5py.File(copy_of("one"), "r+") as trace:
        trace.attrs["format_version"] = 2
    assert "format 2" in refusal(tmp_path / "copy.h5")


def test_a_flipped_byte_never_crashes_a_tool(traces, tmp_path):
    good = (traces / "gossip.h5").read_bytes()
    generator = random.Random(1)
    for _ in range(40):
        at = generator.randrange(6000)
        (tmp_path / "bad.h5").write_bytes(good[:at] + bytes([good[at] ^ 0x10]) + good[at + 1:])
        assert run(f"trace summary {tmp_path}/bad.h5").returncode in (0, 2), at
