"""A model outside the checkout, built as the manual says."""
import json
import re
import shutil
import subprocess

import pytest
from conftest import BUILD, SOURCE, execute, summary


def first_program_in(page):
    return re.search(r"```cpp\n(.*?)```", (SOURCE / page).read_text(), re.DOTALL)[1]


MODEL = first_program_in("README.md")
INSTALLED, FETCHED = re.findall(r"```cmake\n(.*?)```", (SOURCE / "docs/guides/installing.md").read_text(), re.DOTALL)
# `./dev sanitize` expects the same of its build, which is made by Clang.
DIGESTS = {"torus --end 300 --check": "26bd9eaac6a9ec77", "hypercube --end 9 --check": "511715749546635f"}


def call(*command, **options):
    done = subprocess.run([*map(str, command)], text=True, capture_output=True, timeout=800, **options)
    assert done.returncode == 0, done.stdout[-3000:] + done.stderr[-3000:]
    return done.stdout


def configure_model(folder, lists, *options):
    (folder / "ping.cpp").write_text(MODEL)
    (folder / "CMakeLists.txt").write_text(lists)
    call("cmake", "-S", folder, "-B", folder / "build", "-DCMAKE_BUILD_TYPE=Release", *options)


def build_model(folder, lists, *options):
    configure_model(folder, lists, *options)
    call("cmake", "--build", folder / "build", "-j", "2")
    runs = [execute(["mpirun", "-n", ranks, folder / "build/ping", "--end", "20", "--json"]) for ranks in "12"]
    digests = {json.loads(done.stdout)["digest"] for done in runs}
    assert len(digests) == 1


def test_the_installed_package_needs_no_checkout(tmp_path):
    call("cmake", "--install", BUILD, "--prefix", tmp_path / "staged")
    prefix = (tmp_path / "staged").rename(tmp_path / "prefix")
    for path in prefix.rglob("*.cmake"):
        assert str(SOURCE) not in path.read_text()
    build_model(tmp_path, INSTALLED, f"-DCMAKE_PREFIX_PATH={prefix}")

    program = prefix / "bin/lazywarp"
    assert str(SOURCE).encode() not in program.read_bytes()
    network = prefix / "share/lazywarp/examples/web_service.toml"
    execute(["mpirun", "-n", "2", program, "network", network, "--end", "99", "--trace", "t.h5"], cwd=tmp_path)
    call(program, "trace", "report", "t.h5", cwd=tmp_path)
    assert "database.utilization" in (tmp_path / "t.html").read_text()


def test_a_scheme_for_the_fabric_builds_against_the_installed_package(tmp_path):
    call("cmake", "--install", BUILD, "--prefix", tmp_path / "prefix")
    lists = INSTALLED.replace("lazywarp::lazywarp", "lazywarp::fabric")
    configure_model(tmp_path, lists, f"-DCMAKE_PREFIX_PATH={tmp_path}/prefix", "-DCMAKE_CXX_FLAGS_RELEASE=")
    (tmp_path / "ping.cpp").write_text(first_program_in("docs/tutorials/congestion-control.md"))
    call("cmake", "--build", tmp_path / "build")
    assert "delay-target, PFC" in execute([tmp_path / "build/ping", "--duration", "20us"]).stdout


def test_the_library_links_into_a_shared_object(tmp_path):
    call("cmake", "--install", BUILD, "--prefix", tmp_path / "prefix")
    (tmp_path / "main.cpp").write_text("int run(int, char**);\nint main(int n, char** v) { return run(n, v); }")
    (tmp_path / "model.cpp").write_text(MODEL.replace("int main(", "int run("))
    lists = INSTALLED.replace("add_executable(ping ping.cpp)", "add_library(model SHARED model.cpp)")
    lists = lists.replace("(ping PRIVATE", "(model PRIVATE")
    build_model(tmp_path, lists + "add_executable(ping main.cpp)\ntarget_link_libraries(ping model)\n",
                f"-DCMAKE_PREFIX_PATH={tmp_path}/prefix", "-DCMAKE_CXX_FLAGS_RELEASE=")


def test_cpack_makes_a_deb_and_a_tarball(tmp_path):
    call("cpack", "--config", BUILD / "CPackConfig.cmake", "-B", tmp_path)
    assert "bin/lazywarp" in call("tar", "-tf", *tmp_path.glob("*.tar.gz"))
    [deb] = tmp_path.glob("*.deb")
    assert "./usr/lib/python3/dist-packages/lazywarp/report/page.py" in call("dpkg", "--contents", deb)

    depends = {entry.split()[0] for entry in call("dpkg-deb", "--field", deb, "Depends").split(",")}
    libraries = re.findall(r"NEEDED +(\S+)", call("objdump", "--private-headers", BUILD / "lazywarp"))
    assert "openmpi-bin" in depends and len(libraries) > 5
    for library in libraries:
        assert depends & {line.split(":")[0] for line in call("dpkg", "--search", f"*/{library}").splitlines()}, library


def test_fetch_content_takes_the_library_from_a_repository_without_its_tests(tmp_path):
    """`./dev sanitize` builds and runs the same example."""
    origin = tmp_path / "origin"
    shutil.copytree(SOURCE, origin, ignore=shutil.ignore_patterns("build*", ".*"))
    for words in (["init", "-b", "main"], ["add", "."], ["-c", "user.name=t", "-c", "user.email=t@t", "commit", "-m."]):
        call("git", *words, cwd=origin)
    lists = re.sub(r"GIT_REPOSITORY \S+", f"GIT_REPOSITORY file://{origin}", FETCHED)
    configure_model(tmp_path, lists)
    targets = call("cmake", "--build", tmp_path / "build", "--target", "help")
    assert "ping" in targets and "lazywarp_program" in targets and "unit_tests" not in targets


@pytest.mark.parametrize("words", DIGESTS)
def test_the_answer_does_not_depend_on_the_compiler(words):
    assert summary(words)["digest"] == DIGESTS[words]
