#pragma once

#include <any>
#include <map>
#include <memory>
#include <optional>
#include <string>
#include <vector>

#include "core/cli/command_line.hpp"
#include "core/cli/invocation.hpp"
#include "core/experiment/experiment.hpp"
#include "core/job/job.hpp"

namespace lazywarp::detail {

/// Turns the words of a command line into jobs, by running the model's set-up.
///
/// An experiment needs a job for each seed, and parsing would cost a short run more than its events do. So
/// the words are parsed only for the first job. The maker stands between the model and the command line,
/// remembers each answer, and repeats it for later jobs.
class JobMaker final : private ParameterSource {
public:
    JobMaker(const Invocation& invocation, int ranks);

    CommandLine& command_line() { return command_line_; }
    /// These are complete once the set-up has declared its parameters.
    const Options& options() const { return options_; }
    /// Returns nothing after --help. A single run gives no seed, as it has that of the options; it must then
    /// call this only once.
    std::optional<Job> make(std::optional<std::uint64_t> seed = std::nullopt);

private:
    /// For the first job, gets the answer from `ask` and remembers it. For later jobs, repeats that answer.
    template <class Ask>
    auto recall(const std::string& name, Ask ask);
    template <class T>
    T recall_number(const std::string& name, T fallback, const std::string& help, T min, T max);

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
    void warn(const std::string& text) override { command_line_.warn(text); }
    std::string output_path(const std::string& name, const std::string& help) override;
    bool is_given(const std::string& name) const override { return command_line_.is_given(name); }
    std::vector<std::string> undeclared() override;

    const Invocation& invocation_;
    int ranks_;
    CommandLine command_line_;
    Options options_;
    bool is_first_job_ = true;
    std::string parameters_json_;
    /// What the first set-up was told, by the parameter's name.
    std::map<std::string, std::any> answers_;
};

/// Makes the jobs of an experiment. It keeps one `JobMaker` for as long as the point of the sweep and the
/// number of ranks stay the same.
class SweepSource final : public JobSource {
public:
    /// `first` is the maker that has read the options of the whole experiment.
    SweepSource(const Invocation& invocation, JobMaker& first) : invocation_(invocation), first_(first) {}

    Job job(const std::vector<std::string>& words, std::uint64_t seed, int ranks) override;
    const Parameters& parameters() const override { return maker_->command_line().parameters(); }

private:
    struct Purpose {
        std::vector<std::string> swept_words;
        int ranks;

        bool operator==(const Purpose&) const = default;
    };

    const Invocation& invocation_;
    JobMaker& first_;
    std::unique_ptr<JobMaker> maker_;
    /// What `maker_` has made its last job for. Empty if it cannot be used again.
    std::optional<Purpose> made_for_;
};

}  // namespace lazywarp::detail
