"""Both forms of Sharks World against a check of every shark against every fish."""
import functools
import itertools

import h5py
import numpy as np
from conftest import STAY, all_matching, summaries

OCEAN, RADIUS, END = 4096, 20, 60
WORLD = f"sharks --ocean {OCEAN} --radius {RADIUS} --end {END} --sharks 60 --fish 1500"
FORMS = [f"--sharing {sharing} --sectors {sectors}" for sharing in ("stm", "messages") for sectors in (128, 256, 512)]


def table(trace, name):
    group = trace["records"][name]
    order = np.argsort(group["id"][:])
    return {column: group[column][:][order] for column in group}


@functools.cache
def brute_force(sharks, fish):
    """For each fish, the time and shark of the first contact with any of its images on the unrolled torus."""
    fish_x, fish_y = map(np.array, fish)
    times, killers = np.full(len(fish_x), np.inf), np.full(len(fish_x), -1)
    laps = range(-4, 5)  # a shark swims at most 200 * END
    for (shark, (x, y, vx, vy)), i, j in itertools.product(enumerate(zip(*sharks)), laps, laps):
        dx, dy = x - (fish_x + i * OCEAN), y - (fish_y + j * OCEAN)
        a, b, c = vx**2 + vy**2, 2 * (dx * vx + dy * vy), dx**2 + dy**2 - RADIUS**2
        with np.errstate(invalid="ignore"):
            contact = np.where(c <= 0, 0, (-b - np.sqrt(b**2 - 4 * a * c)) / (2 * a))
            first = (contact >= 0) & (contact < np.minimum(times, END))
        times[first], killers[first] = contact[first], shark
    return times, killers


def check_all(folder, choices, **launch):
    runs = [f"{WORLD} {options} {STAY} --trace {folder}/{number}.h5" for number, options in enumerate(choices)]
    reports = summaries(runs, **launch)
    for number, report in enumerate(reports):
        check(folder / f"{number}.h5", report)
    return reports


def check(path, report):
    with h5py.File(path) as trace:
        sharks, fish = table(trace, "sharks"), table(trace, "fish")
    times, killers = brute_force(tuple(tuple(sharks[name]) for name in ("x", "y", "vx", "vy")),
                                 (tuple(fish["x"]), tuple(fish["y"])))
    assert brute_force.cache_info().currsize == 1, "the creatures depend on the form or the sectors"
    assert fish["eaten_by"].tolist() == killers.tolist()
    np.testing.assert_allclose(fish["eaten_at"], times, atol=1e-6)
    assert 500 < report["results"]["eaten"] == (killers >= 0).sum() < 1500


def test_each_fish_has_its_true_killer(tmp_path):
    alone = check_all(tmp_path, FORMS, ranks=1)
    for ranks in (2, 3, 8):
        reports = check_all(tmp_path, FORMS, ranks=ranks)
        assert [report["digest"] for report in reports] == [report["digest"] for report in alone]
        assert all(report["rollbacks"] > 0 for report in reports)


def test_the_same_on_two_hosts(tmp_path, two_hosts):
    check_all(tmp_path, FORMS, launcher=two_hosts)


def test_one_sector_and_sectors_narrower_than_the_reach(tmp_path):
    check_all(tmp_path, ["--sectors 1", "--sectors 307"], ranks=2)


def test_random_programs_and_transfers_under_mpi():
    runs = [(model, f"--memory 64K {STAY}") for model in ("scribble", "bank", "bank --accounts 1")]
    assert all(report["rollbacks"] > 0 for report in all_matching(runs, 3))
