#include <fmt/format.h>
#include <unistd.h>

#include <array>
#include <cstdlib>
#include <lazywarp/detail/child_process.hpp>
#include <lazywarp/error.hpp>
#include <vector>

#include "core/format/file.hpp"
#include "core/tools/tools.hpp"

// `trace report`. The trace is reduced to the numbers that are drawn, which go into the page's draft as JSON.
// Python then replaces those with the page.
namespace lazywarp::detail {
namespace {

/// The names and texts of the Python package's report/*.py, which the build quotes, so that the program needs
/// no other file.
constexpr std::array report_modules{
#include "report_modules.inc"
};

/// A Python program whose arguments are the path of the draft, and then `report_modules`. It loads those as
/// the package `report`, and calls the `main` of the last.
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

/// Puts a line before some Python code, so that no module comes from whatever folder the user happens to be
/// in.
std::string without_working_directory(const char* code) {
    return fmt::format("import sys; sys.path = [p for p in sys.path if p]\n{}", code);
}

bool has_matplotlib(const char* python) {
    const Redirection no_errors{STDERR_FILENO, Redirection::discard};
    const ChildOutcome outcome =
        run_child({python, "-c", without_working_directory("import matplotlib")}, {no_errors});
    return outcome.wait_status == 0;
}

std::string find_python() {
    // The first on the PATH may be a virtual environment that lacks the system's packages.
    std::vector<const char*> candidates{"python3", "/usr/bin/python3"};
    if (const char* chosen = std::getenv("LAZYWARP_PYTHON")) candidates = {chosen};
    for (const char* python : candidates) {
        if (has_matplotlib(python)) return python;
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
    const ChildOutcome outcome = run_child(command);
    if (outcome.wait_status != 0) throw Error(fmt::format("cannot write the report {}", html.string()));
    draft.publish();
}

}  // namespace lazywarp::detail
