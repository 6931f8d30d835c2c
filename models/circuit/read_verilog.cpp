#include <fmt/format.h>
#include <fmt/ranges.h>
#include <sys/wait.h>
#include <unistd.h>

#include <algorithm>
#include <array>
#include <cstdio>
#include <filesystem>
#include <fstream>
#include <lazywarp/detail/child_process.hpp>
#include <lazywarp/error.hpp>
#include <memory>

#include "models/circuit/read_netlist.hpp"

namespace lazywarp::models {
namespace {

/// A file without a name, which a child process inherits. No crash can leave it behind.
class ScratchFile {
public:
    explicit ScratchFile(std::string_view text = "")
        : file_(std::tmpfile(), [](std::FILE* file) { std::fclose(file); }) {
        if (!file_) fail();
        const std::size_t written = std::fwrite(text.data(), 1, text.size(), file_.get());
        if (written < text.size()) fail();
        if (std::fflush(file_.get()) != 0) fail();
    }

    int descriptor() const { return fileno(file_.get()); }
    std::string path() const { return fmt::format("/dev/fd/{}", descriptor()); }
    std::vector<std::string> lines() const {
        std::vector<std::string> lines;
        std::ifstream file(path());
        for (std::string line; std::getline(file, line);) lines.push_back(line);
        return lines;
    }

private:
    [[noreturn]] static void fail() {
        throw Error("cannot write a temporary file for Yosys: " + std::generic_category().message(errno));
    }

    std::unique_ptr<std::FILE, void (*)(std::FILE*)> file_;
};

/// One run of Yosys. Of the user's text, its script has only the checked name of the top module.
class Synthesis {
public:
    Synthesis(const InputFile& file, const std::string& top) : file_(file), source_(file.text) {
        const auto is_letter = [](unsigned char c) { return std::isalnum(c) != 0 || c == '_' || c == '$'; };
        if (!std::all_of(top.begin(), top.end(), is_letter))
            throw UsageError(fmt::format("--top must be a plain Verilog name, not '{}'", top));
        const std::array<std::string, 6> script{
            fmt::format("read_verilog {} {}", has_extension(file, ".sv") ? "-sv" : "", alias),
            fmt::format("tee -q -o {} ls * */t:* %M %d", unused_modules_.path()),
            "hierarchy -check " + (top.empty() ? "-auto-top" : "-top " + top),
            // Without an initial value, Yosys would give a register whichever saves the most gates.
            "proc; memory_collect; memory_map; setundef -zero -init; synth -flatten -noabc -nofsm",
            // Only a plain flip-flop keeps its initial value in BLIF.
            "async2sync t:$_*DFF*; dffunmap; techmap; opt_clean", "write_blif -noalias " + blif_.path()};
        status_ = run(fmt::format("{}", fmt::join(script, "; ")));
    }

    /// Throws unless it has made BLIF of the module that was meant.
    void check(bool is_top_given) const {
        // This is the status with which `env` says that it has found no such program.
        constexpr int not_found = 127;
        if (WIFEXITED(status_) && WEXITSTATUS(status_) == not_found)
            throw UsageError(
                fmt::format("{} is Verilog, which needs Yosys; on Debian: apt install yosys", file_.path));
        std::vector<std::string> tops;
        for (const std::string& line : unused_modules_.lines()) {
            if (line.starts_with("  ")) tops.push_back(line.substr(2));
        }
        if (tops.size() > 1 && !is_top_given) {
            throw UsageError(
                fmt::format("{} has several modules that no other uses: {:.200}; choose one with --top",
                            file_.path, fmt::format("{}", fmt::join(tops, ", "))));
        }
        if (status_ == 0) return;
        const std::vector<std::string> errors = messages("ERROR: ");
        throw UsageError(fmt::format("Yosys cannot synthesise {}: {}", file_.path,
                                     errors.empty() ? "it ended without a message" : errors.front()));
    }

    /// The lines of its log with this mark, but without it, and with the user's name for the file.
    std::vector<std::string> messages(std::string_view mark) const {
        std::vector<std::string> found;
        for (std::string line : log_.lines()) {
            if (line.find(mark) == std::string::npos) continue;
            line.erase(line.find(mark), mark.size());
            for (std::size_t at = line.find(alias); at != std::string::npos;
                 at = line.find(alias, at + file_.path.size()))
                line.replace(at, alias.size(), file_.path);
            found.push_back(line);
        }
        return found;
    }

    std::string blif_path() const { return blif_.path(); }

private:
    /// Yosys puts the name of its input into those of nets, so it must be the same on every rank.
    static constexpr std::string_view alias = "/dev/stdin";

    /// Runs Yosys and returns its status from `waitpid`. It runs in the file's folder, from where `include
    /// and $readmemh look for their files.
    int run(const std::string& script) const {
        const std::string folder = std::filesystem::absolute(file_.path).parent_path();
        // Yosys would only warn of these, and then make a circuit that differs from the source.
        const std::string errors = "conflicting drivers|Driver-driver conflict|tri-state";
        const std::vector<detail::Redirection> streams{{STDIN_FILENO, source_.descriptor()},
                                                       {STDOUT_FILENO, log_.descriptor()},
                                                       {STDERR_FILENO, log_.descriptor()}};
        const detail::ChildOutcome outcome = detail::run_child(
            {"/usr/bin/env", "-C", folder, "yosys", "-q", "-e", errors, "-p", script}, streams);
        if (outcome.start_error != 0)
            throw Error("cannot start Yosys: " + std::generic_category().message(outcome.start_error));
        return outcome.wait_status;
    }

    const InputFile& file_;
    ScratchFile source_;
    /// Yosys lists here the modules that no other uses, of which the top must be one.
    ScratchFile unused_modules_;
    ScratchFile blif_;
    ScratchFile log_;
    int status_ = 0;
};

}  // namespace

InputFile verilog_to_blif(Model& model, const InputFile& file, const std::string& top) {
    // One mistake in a source can give a warning for each of its bits.
    constexpr std::size_t most_warnings = 5;
    const Synthesis synthesis(file, top);
    synthesis.check(!top.empty());
    const std::vector<std::string> warnings = synthesis.messages("Warning: ");
    for (std::size_t at = 0; at < std::min(warnings.size(), most_warnings); ++at)
        model.warn("Yosys: " + warnings[at]);
    // So all ranks, and a resumed run, must have the same circuit, whatever their Yosys and included files.
    InputFile blif = model.read_file("synthesis", synthesis.blif_path());
    blif.path = file.path + " (in Yosys's BLIF)";
    return blif;
}

}  // namespace lazywarp::models
