"""A checkpoint that is resumed after the program has been edited."""
import pytest
from conftest import BUILD, execute


def resume(folder, model, writer=1, reader=2):
    first = execute([BUILD / f"tests/edited_{writer}", model, "--end", "10", "--checkpoint", folder / "c"])
    assert first.returncode == 0, first.stderr
    return execute(["mpirun", "-n", "2", BUILD / f"tests/edited_{reader}", model, "--end", "20", "--resume",
                    folder / "c"])


@pytest.mark.parametrize("model, message", [
    ("event", "the members of Payment have changed"), ("letter", "the members of Letter have changed"),
    ("wait", "Sleeper had 1 LW_WAITs and now has 2"), ("member", "the members of Carrier have changed"),
    ("grow", "the members of Grown have changed")])
def test_a_type_that_has_changed_is_named(tmp_path, model, message):
    done = resume(tmp_path, model)
    assert done.returncode == 2 and done.stderr.count(message) == 1


def test_an_edit_that_cannot_be_seen_gets_a_warning(tmp_path):
    assert "warning: the program differs" in resume(tmp_path, "swap").stderr
    assert "warning" not in resume(tmp_path, "swap", reader=1).stderr


def test_serialize_gets_the_stored_version_wherever_the_value_lies(tmp_path):
    assert "process 5, item 5\nobject 5, event 5\n" in resume(tmp_path, "version").stdout
    assert "process 1, item 1\nobject 1, event 1\n" in resume(tmp_path, "version", writer=2).stdout
    assert resume(tmp_path, "version", writer=2, reader=1).returncode == 2


@pytest.mark.parametrize("writer, reader", [(1, 2), (2, 1)])
def test_a_waiting_test_is_found_though_the_compiler_numbers_it_otherwise(tmp_path, writer, reader):
    assert "woke at 15." in resume(tmp_path, "lambda", writer, reader).stdout
