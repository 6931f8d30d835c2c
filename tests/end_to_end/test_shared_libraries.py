"""Two shared libraries with models, each with its own copy of lazywarp, in one program."""
import subprocess

from conftest import BUILD, execute

# Both use some types, such as int, Facility and the library's own events, and each has others of its own.
MODEL = """
#include <lazywarp/lazywarp.hpp>
#include <lazywarp/run.hpp>

namespace SHOP {
struct Tick {};
struct Clock {
    void start(lw::Context& ctx) { ctx.send(ctx.self(), 1, Tick{}); }
    void on(lw::Context& ctx, Tick) { ctx.send(ctx.self(), 1, AMOUNT); }
    void on(lw::Context& ctx, int amount) { ctx.count("total", amount); }
};
struct Customer {
    LW_PROCESS(ctx)
        LW_WAIT(ctx.use(0, 5, {.timeout = 1}));
        if (ctx.timed_out()) ctx.count("total", 10 * AMOUNT);
    LW_END
};
}

extern "C" double SHOP_RUN() {
    return lw::run(MPI_COMM_WORLD, {"--end", "9"}, [](lw::Model& model) {
        model.add<lw::Facility>();
        model.add<SHOP::Clock>();
        for (int left = 2; left > 0; --left) model.spawn(0, SHOP::Customer{});
    }).results.at("total");
}
"""
PROGRAM = """
#include <dlfcn.h>
#include <mpi.h>
#include <cstdio>

double run_in(const char* library, const char* name, int scope) {
    return reinterpret_cast<double (*)()>(dlsym(dlopen(library, RTLD_NOW | scope), name))();
}

int main(int argc, char** argv) {
    MPI_Init(&argc, &argv);
    const int scope = argv[1][0] == 'g' ? RTLD_GLOBAL : RTLD_LOCAL;
    for (int round = 0; round < 2; ++round) {
        std::printf("%g ", run_in("./libbakery.so", "run_bakery", scope));
        std::printf("%g ", run_in("./libdairy.so", "run_dairy", scope));
    }
    MPI_Finalize();
}
"""
LISTS = """
cmake_minimum_required(VERSION 3.20)
project(shops CXX)
find_package(lazywarp REQUIRED)
set(amount 0)
foreach(shop bakery dairy)
    math(EXPR amount "${amount} + 1")
    add_library(${shop} SHARED model.cpp)
    target_compile_definitions(${shop} PRIVATE SHOP=${shop} SHOP_RUN=run_${shop} AMOUNT=${amount})
    target_link_libraries(${shop} PRIVATE lazywarp::lazywarp)
endforeach()
add_executable(program program.cpp)
target_link_libraries(program PRIVATE MPI::MPI_CXX ${CMAKE_DL_LIBS})
"""


def test_the_types_of_two_libraries_stay_apart(tmp_path):
    for name, text in [("model.cpp", MODEL), ("program.cpp", PROGRAM), ("CMakeLists.txt", LISTS)]:
        (tmp_path / name).write_text(text)
    for words in (["--install", BUILD, "--prefix", "prefix"], [".", f"-DCMAKE_PREFIX_PATH={tmp_path}/prefix"],
                  ["--build", "."]):
        done = subprocess.run(["cmake", *words], cwd=tmp_path, text=True, capture_output=True, timeout=800)
        assert done.returncode == 0, done.stdout[-3000:] + done.stderr[-3000:]
    for scope in ("local", "global"):
        done = execute([tmp_path / "program", scope], cwd=tmp_path)
        assert done.stdout == "11 22 11 22 ", done.stderr
