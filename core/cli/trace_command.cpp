#include "core/cli/trace_command.hpp"

#include <fmt/format.h>
#include <fmt/ranges.h>

#include <fstream>
#include <lazywarp/error.hpp>

#include "core/cli/command_line.hpp"
#include "core/format/file.hpp"
#include "core/format/trace_filter.hpp"
#include "core/kernel/fault.hpp"
#include "core/tools/tools.hpp"

namespace lazywarp::detail {
namespace {

std::string output_option(CommandLine& line, const std::string& help, const std::string& input_hint = "") {
    std::string path;
    line.option(
        "output", "FILE", input_hint, help, [&](const std::string& word) { path = word; }, 'o');
    return path;
}

int summary_tool(CommandLine& line, std::ostream& out) {
    const bool json = line.flag("json", "Print one JSON object");
    const bool plots = line.flag("plots", "The same, with what the Python package needs for its plots");
    const TraceReader trace(line.last_argument("FILE", "The trace"));
    out << (plots ? facts_for_report(trace) + '\n' : summarise_trace(trace, json));
    return 0;
}

int diff_tool(CommandLine& line, std::ostream& out) {
    const std::string a = line.argument("A", "One trace");
    const std::string b = line.last_argument("B", "The other");
    const auto difference = first_difference(TraceReader(a), TraceReader(b));
    out << difference.value_or("The committed events and records are equal.") << '\n';
    return difference ? 1 : 0;
}

int export_tool(CommandLine& line, std::ostream& out) {
    const std::string output = output_option(line, "Where to write", "standard output");
    const std::string path = line.argument("FILE", "The trace");
    const std::string table =
        line.last_argument("TABLE", fmt::format("{} or records/NAME", fmt::join(own_tables, ", ")));
    const TraceReader trace(path);
    if (output.empty()) return export_csv(trace, table, out), 0;
    refuse_to_replace(output, path);
    const Claim claim(output);
    const Draft draft(claim);
    std::ofstream file(draft.path(), std::ios::binary);
    export_csv(trace, table, file);
    if (file.close(); !file)
        throw Error(fmt::format("cannot write {}: {}", output, std::generic_category().message(errno)));
    draft.publish();
    return 0;
}

int recover_tool(CommandLine& line, std::ostream& out) {
    const std::string checkpoint =
        line.text("checkpoint", "", "End at this checkpoint's cut, where a resumed run's trace begins");
    recover_trace(line.last_argument("FILE", "The name that the run was given for its trace"), checkpoint,
                  out);
    return 0;
}

int report_tool(CommandLine& line, std::ostream& out) {
    std::string output = output_option(line, "The HTML page", "the trace's name with .html");
    const std::string path = line.last_argument("FILE", "The trace");
    if (output.empty()) output = std::filesystem::path(path).replace_extension(".html");
    refuse_to_replace(output, path);
    write_report(TraceReader(path), output);
    out << "Wrote " << output << '\n';
    return 0;
}

struct Tool {
    const char* name;
    const char* arguments;
    const char* description;
    int (*run)(CommandLine& line, std::ostream& out);
};

constexpr std::array trace_tools{
    Tool{"summary", "FILE", "What the trace holds", summary_tool},
    Tool{"diff", "A B", "The first difference in events or records; exit status 1 if there is one",
         diff_tool},
    Tool{"export", "FILE TABLE", "A table as CSV", export_tool},
    Tool{"recover", "FILE", "Make a trace from what a killed run has left", recover_tool},
    Tool{"report", "FILE -o OUT.html", "One page with plots", report_tool}};

const Tool* find_tool(const std::string& word) {
    const auto* found = std::find_if(trace_tools.begin(), trace_tools.end(),
                                     [&](const Tool& tool) { return word == tool.name; });
    return found != trace_tools.end() ? found : nullptr;
}

int dispatch(const std::string& program, const std::vector<std::string>& words, std::ostream& out) {
    std::string usage = fmt::format("Usage: {} trace TOOL\n\nTools:", program);
    for (const Tool& tool : trace_tools)
        usage +=
            fmt::format("\n  {:<26}{}", fmt::format("{} {}", tool.name, tool.arguments), tool.description);
    if (words.empty()) throw UsageError("no tool is named\n" + usage);
    if (words[0] == "--help" || words[0] == "-h") return out << usage << '\n', 0;
    const Tool* tool = find_tool(words[0]);
    if (tool == nullptr) throw UsageError(fmt::format("unknown tool '{}'\n{}", words[0], usage));
    CommandLine line(fmt::format("{} trace {}", program, tool->name), tool->description,
                     {words.begin() + 1, words.end()});
    try {
        return tool->run(line, out);
    } catch (const CommandLine::HelpIsComplete&) {
        return out << line.help(), 0;
    }
}

}  // namespace

bool is_trace_tool(const std::string& word) { return find_tool(word) != nullptr; }

int run_trace_tool(const std::string& program, const std::vector<std::string>& words,
                   const Console& console) {
    int status = 0;
    const auto fault = attempt([&] {
        status = dispatch(program, words, console.out);
        if (!console.out.flush()) throw Error("cannot write to standard output");
    });
    if (!fault) return status;
    console.err << fmt::format("{}: error: {}\n", program, fault->message);
    return fault->is_usage ? 2 : 1;
}

}  // namespace lazywarp::detail
