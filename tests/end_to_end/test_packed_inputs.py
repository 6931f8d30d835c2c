"""Any input may be gzipped."""
import gzip
import resource
import shutil
import tarfile

import pytest
from conftest import SOURCE, matching, run

EXAMPLES = SOURCE / "models/examples"
TOPOLOGY = "3 1 2\n2\n0 2 100Gbps 1us 0\n1 2 100Gbps 1us 0\n"


@pytest.mark.parametrize("words, text", [
    ("circuit {} --cycles 30", (EXAMPLES / "accumulator.bench").read_text()),
    (f"circuit {EXAMPLES}/accumulator.bench --vectors {{}}", "00011\n10100\n"),
    ("epidemic {} --initial 1 --contact-rate 9", "# FromNodeId\tToNodeId\r\n0\t1\r\n1\t2\r\n2\t3\r\n"),
    ("network {} --end 500", (EXAMPLES / "clinic.toml").read_text()),
    ("fabric --topology {} --duration 20us", TOPOLOGY),
    ("phold --config {}", "objects = 7\nend = 5\n")], ids=range(6))
def test_a_packed_file_is_as_the_one_within(tmp_path, words, text):
    (tmp_path / "plain").write_text(text)
    members = [text[:9], "", text[9:]]
    (tmp_path / "packed").write_bytes(b"".join(gzip.compress(part.encode()) for part in members) + bytes(40))
    plain = matching(words.format(tmp_path / "plain"))
    assert matching(words.format(tmp_path / "packed"), "", 2)["digest"] == plain["digest"]


@pytest.mark.parametrize("model, megabytes, limit", [("network", 65, "64M"), ("epidemic", 4097, "4G")])
def test_what_unpacks_past_the_limit_is_refused_in_little_memory(tmp_path, model, megabytes, limit):
    (tmp_path / "large.gz").write_bytes(gzip.compress(b"#" * 2**20) * megabytes)
    done = run(f"{model} {tmp_path}/large.gz",
               preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_DATA, (300 << 20, 300 << 20)))
    assert done.returncode == 2 and f"large.gz unpacks to more than the limit of {limit}" in done.stderr


def test_a_damaged_file_or_an_archive_is_refused(tmp_path):
    packed = gzip.compress(b"0 1\n1 2\n" * 100)
    shutil.copy(EXAMPLES / "clinic.toml", tmp_path / "a")
    with tarfile.open(tmp_path / "t.tar.gz", "w:gz") as archive:
        archive.add(tmp_path / "a", "edges")
    for content, message in [(packed[:-3], "cut short"), (packed[:-8] + bytes(8), "damaged"),
                             (packed + b"2 3\n", "other bytes follow"),
                             ((tmp_path / "t.tar.gz").read_bytes(), "an archive")]:
        (tmp_path / "e.gz").write_bytes(content)
        done = run(f"epidemic {tmp_path}/e.gz", 2)
        assert done.returncode == 2 and message in done.stderr
