#include <fcntl.h>
#include <fmt/format.h>
#include <spawn.h>
#include <sys/wait.h>
#include <unistd.h>

#include <lazywarp/error.hpp>

#include "core/format/file.hpp"
#include "core/tools/tools.hpp"

namespace lazywarp::detail {
namespace {

/// The names and texts of the Python package's report/*.py, which the build quotes, so that the program needs
/// no other file.
constexpr std::array report_modules{
#include "report_modules.inc"
};

/// Its arguments are a file, and then those. The last module has the `main`.
constexpr const char* module_loader = R"(
import pathlib, types
sys.modules["report"] = types.ModuleType("report")
sys.modules["report"].__path__ = []
words = sys.argv[2:]
for name, text in zip(words[::2], words[1::2]):
    module = sys.modules["report." + name] = types.ModuleType("report." + name)
    module.__package__ = "report"
    exec(compile(text, name + ".py", "exec"), module.__dict__)
module.main(pathlib.Path(sys.argv[1]))
)";

/// No shell is involved. False if the program cannot be started or fails.
bool succeeds(std::vector<std::string> words, bool is_quiet) {
    std::vector<char*> arguments(words.size() + 1);
    std::transform(words.begin(), words.end(), arguments.begin(),
                   [](std::string& word) { return word.data(); });
    posix_spawn_file_actions_t actions;
    posix_spawn_file_actions_init(&actions);
    if (is_quiet) posix_spawn_file_actions_addopen(&actions, STDERR_FILENO, "/dev/null", O_WRONLY, 0);
    pid_t child = 0;
    const int error = posix_spawnp(&child, arguments[0], &actions, nullptr, arguments.data(), environ);
    posix_spawn_file_actions_destroy(&actions);
    int status = 1;
    return error == 0 && waitpid(child, &status, 0) == child && status == 0;
}

/// Modules must not come from whatever folder the user happens to be in.
std::string without_working_directory(const char* code) {
    return fmt::format("import sys; sys.path = [p for p in sys.path if p]\n{}", code);
}

std::string find_python() {
    const char* chosen = std::getenv("LAZYWARP_PYTHON");
    for (const char* python :
         chosen != nullptr ? std::vector{chosen} : std::vector{"python3", "/usr/bin/python3"}) {
        if (succeeds({python, "-c", without_working_directory("import matplotlib")}, true)) return python;
    }
    throw Error(
        "a report needs Python 3 with matplotlib: apt install python3-matplotlib, or pip install matplotlib; "
        "LAZYWARP_PYTHON can name the interpreter");
}

}  // namespace

void write_report(const TraceReader& trace, const std::filesystem::path& html) {
    const Claim claim(html);
    const Draft draft(claim);
    const std::string facts = facts_for_report(trace);
    File(draft.path(), File::Mode::create).write(std::as_bytes(std::span(facts)));
    std::vector<std::string> command{find_python(), "-c", without_working_directory(module_loader),
                                     std::filesystem::absolute(draft.path())};
    command.insert(command.end(), report_modules.begin(), report_modules.end());
    if (!succeeds(command, false)) {
        throw Error(fmt::format("cannot write the report {}", html.string()));
    }
    draft.publish();
}

}  // namespace lazywarp::detail
