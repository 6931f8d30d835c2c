#include "core/cli/trace_command.hpp"

#include <fmt/format.h>
#include <fmt/ranges.h>

#include <algorithm>
#include <array>
#include <cerrno>
#include <filesystem>
#include <fstream>
#include <lazywarp/error.hpp>

#include "core/cli/command_line.hpp"
#include "core/cli/exit_status.hpp"
#include "core/cli/parse.hpp"
#include "core/format/file.hpp"
#include "core/format/trace_filter.hpp"
#include "core/format/trace_reader.hpp"
#include "core/kernel/fault.hpp"
#include "core/tools/tools.hpp"

namespace lazywarp::detail {
namespace {

std::string output_option(CommandLine& command_line, const std::string& help, const std::string& fallback) {
    std::string path;
    command_line.option(
        "output", "FILE", fallback, help, [&](const std::string& word) { path = word; }, 'o');
    return path;
}

int summary_tool(CommandLine& command_line, std::ostream& out) {
    const bool json = command_line.flag("json", "Print one JSON object");
    const bool plots =
        command_line.flag("plots", "The same, with what the Python package needs for its plots");
    const TraceReader trace(command_line.last_argument("FILE", "The trace"));
    if (plots) {
        out << facts_for_report(trace) << '\n';
    } else {
        out << summarise_trace(trace, json);
    }
    return 0;
}

int diff_tool(CommandLine& command_line, std::ostream& out) {
    const std::string a = command_line.argument("A", "One trace");
    const std::string b = command_line.last_argument("B", "The other");
    const auto difference = first_difference(TraceReader(a), TraceReader(b));
    out << difference.value_or("The committed events and records are equal.") << '\n';
    return difference ? 1 : 0;
}

int export_tool(CommandLine& command_line, std::ostream& out) {
    const std::string output = output_option(command_line, "Where to write", "standard output");
    const std::string path = command_line.argument("FILE", "The trace");
    const std::string table =
        command_line.last_argument("TABLE", fmt::format("{} or records/NAME", fmt::join(own_tables, ", ")));
    const TraceReader trace(path);
    if (output.empty()) {
        export_csv(trace, table, out);
        return 0;
    }
    refuse_to_replace(output, path);
    const Claim claim(output);
    const Draft draft(claim);
    std::ofstream file(draft.path(), std::ios::binary);
    export_csv(trace, table, file);
    file.close();
    if (!file) {
        throw Error(fmt::format("cannot write {}: {}", output, std::generic_category().message(errno)));
    }
    draft.publish();
    return 0;
}

int recover_tool(CommandLine& command_line, std::ostream& out) {
    const std::string checkpoint = command_line.text(
        "checkpoint", "", "End at this checkpoint's cut, where a resumed run's trace begins");
    const std::string path =
        command_line.last_argument("FILE", "The name that the run was given for its trace");
    recover_trace(path, checkpoint, out);
    return 0;
}

int report_tool(CommandLine& command_line, std::ostream& out) {
    std::string output = output_option(command_line, "The HTML page", "the trace's name with .html");
    const std::string path = command_line.last_argument("FILE", "The trace");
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
    /// Declares its options, does its work, and returns the exit status.
    int (*run)(CommandLine& command_line, std::ostream& out);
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

std::string list_tools(const std::string& program) {
    std::string usage = fmt::format("Usage: {} trace TOOL\n\nTools:", program);
    for (const Tool& tool : trace_tools) {
        const std::string call = fmt::format("{} {}", tool.name, tool.arguments);
        usage += fmt::format("\n  {:<26}{}", call, tool.description);
    }
    return usage;
}

int run_named_tool(const std::string& program, const std::vector<std::string>& words, std::ostream& out) {
    const std::string usage = list_tools(program);
    if (words.empty()) throw UsageError("no tool is named\n" + usage);
    if (is_help_word(words[0])) {
        out << usage << '\n';
        return 0;
    }
    const Tool* tool = find_tool(words[0]);
    if (tool == nullptr) throw UsageError(fmt::format("unknown tool '{}'\n{}", words[0], usage));
    CommandLine command_line(fmt::format("{} trace {}", program, tool->name), tool->description,
                             {words.begin() + 1, words.end()});
    try {
        return tool->run(command_line, out);
    } catch (const CommandLine::HelpIsComplete&) {
        out << command_line.help();
        return 0;
    }
}

}  // namespace

bool is_trace_tool(const std::string& word) { return find_tool(word) != nullptr; }

int run_trace_tool(const std::string& program, const std::vector<std::string>& words,
                   const Console& console) {
    int status = 0;
    const auto fault = attempt([&] {
        status = run_named_tool(program, words, console.out);
        flush_standard_output(console.out);
    });
    if (!fault) return status;
    print_error(console.err, program, fault->message);
    return fault->is_usage ? usage_error_status : failure_status;
}

}  // namespace lazywarp::detail
