"""The check of includes that `./dev lint` runs."""
import shutil

import pytest
from conftest import SOURCE
from layers import violations


@pytest.mark.parametrize("source, header, reason", [
    ("core/state/object_store.hpp", '"core/kernel/ledger.hpp"', "core/kernel is not below core/state"),
    ("core/format/file.cpp", '"core/stm/replica.hpp"', "core/stm is not below core/format"),
    ("core/engine/synchronous/shard.cpp", '"core/engine/timewarp/throttle.hpp"', "is not below"),
    ("core/model/model.cpp", "<lazywarp/facility.hpp>", "core/process is not below core/model"),
    ("core/model/model.cpp", '"../run/options.hpp"', "name it from the root"),
    ("models/phold.cpp", '"core/numbers/mix.hpp"', "the public API alone"),
    ("gvt/mattern.cpp", "<mpi.h>", "only comm calls MPI"),
])
def test_an_include_that_runs_up_or_across_is_named(tmp_path, source, header, reason):
    for top in ("comm", "gvt", "core", "models"):
        shutil.copytree(SOURCE / top, tmp_path / top)
    (tmp_path / source).write_text(f"#include {header}\n")
    [found] = violations(tmp_path)
    assert found.startswith(f"{source}:1: ") and reason in found
