#pragma once

#include <any>

#include "core/cli/command_line.hpp"
#include "core/cli/invocation.hpp"
#include "core/experiment/experiment.hpp"

namespace lazywarp::detail {

/// Turns the words of a command line into jobs, by running the model's set-up. It parses them once, and
/// remembers what it has told the model, as parsing would cost a short run more than its events.
class JobMaker final : private ParameterSource {
public:
    JobMaker(const Invocation& invocation, int ranks);

    CommandLine& line() { return line_; }
    /// Complete once the set-up has declared its parameters.
    const Options& options() const { return options_; }
    /// Reads the options, the first time. Empty after --help.
    std::optional<Job> make(std::optional<std::uint64_t> seed = std::nullopt);

private:
    template <class Ask>
    auto recall(const std::string& name, Ask ask);
    template <class T>
    T number_told(const std::string& name, T fallback, const std::string& help, T min, T max);

    double number(const std::string& name, double fallback, const std::string& help, double min,
                  double max) override;
    std::int64_t number(const std::string& name, std::int64_t fallback, const std::string& help,
                        std::int64_t min, std::int64_t max) override;
    std::uint64_t number(const std::string& name, std::uint64_t fallback, const std::string& help,
                         std::uint64_t min, std::uint64_t max) override;
    std::string text(const std::string& name, const std::string& fallback, const std::string& help) override;
    std::size_t choice(const std::string& name, const std::vector<std::string>& values,
                       const std::string& help) override;
    bool flag(const std::string& name, const std::string& help) override;
    std::optional<InputFile> input_file(const std::string& name, const std::string& help, FileWord word,
                                        std::size_t most_bytes) override;
    InputFile read_file(const std::string& name, const std::string& path, std::size_t most_bytes) override;
    void warn(const std::string& text) override { line_.warn(text); }
    std::string output_path(const std::string& name, const std::string& help) override;
    bool is_given(const std::string& name) const override { return line_.is_given(name); }
    std::vector<std::string> undeclared() override;

    const Invocation& invocation_;
    int ranks_;
    CommandLine line_;
    Options options_;
    bool is_first_ = true;
    std::string parameters_json_;
    std::map<std::string, std::any> told_;
};

/// The jobs of an experiment.
class SweepSource final : public JobSource {
public:
    SweepSource(const Invocation& invocation, JobMaker& first) : invocation_(invocation), first_(first) {}

    Job job(const std::vector<std::string>& words, std::uint64_t seed, int ranks) override;
    const Parameters& parameters() const override { return maker_->line().parameters(); }

private:
    const Invocation& invocation_;
    JobMaker& first_;
    std::unique_ptr<JobMaker> maker_;
    std::pair<std::vector<std::string>, int> made_for_;
};

}  // namespace lazywarp::detail
