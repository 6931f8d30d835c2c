#pragma once

#include <cstdint>
#include <functional>
#include <map>
#include <memory>

#include "core/cli/config_file.hpp"
#include "core/model/parameter_source.hpp"

namespace lazywarp::detail {

/// The words of a command line, and behind them the settings of a --config file. Declaring an option returns
/// its value at once, so a model's set-up can read its parameters as it goes. Everything wrong with the words
/// is a `UsageError`.
class CommandLine final : public ParameterSource {
public:
    using Reader = std::function<void(const std::string& word)>;

    CommandLine(const std::string& program, const std::string& description, std::vector<std::string> words);
    ~CommandLine();

    /// With --help, no option counts as given.
    bool wants_help() const;
    std::string help() const;

    void use_config_file(const std::string& path) {
        settings_ = read_config_file(files_read_.emplace_back(path));
    }
    const std::vector<std::string>& files_read() const { return files_read_; }
    /// What is declared from here on belongs to the model. Once it can declare no more options, `after` may.
    void begin_parameters(std::function<void()> after = {});
    void end_parameters();
    bool is_declared(const std::string& name) const;
    /// The model's parameters with their values. An input file's is a checksum of its text.
    const Parameters& parameters() const { return parameters_; }

    /// Passes the word given for `--name`, if any, to `read`. `hint` and `fallback` are only for the help.
    void option(const std::string& name, const std::string& hint, const std::string& fallback,
                const std::string& help, const Reader& read, char letter = 0);
    /// The same for an option that may be repeated: `read` gets each word.
    void repeated(const std::string& name, const std::string& hint, const std::string& help,
                  const Reader& read);
    /// Gives a parameter of the model its word, for a point of a sweep. `finish` refuses one that is unknown.
    void sweep(const std::string& name, const std::string& word) { swept_[name] = {word, "", false}; }
    /// A pipe can be read but once, so command lines for one experiment share what has come from one. They
    /// share the warnings about their files too.
    void share_files(const CommandLine& first) {
        pipes_ = first.pipes_;
        file_warnings_ = first.file_warnings_;
    }
    const Warnings& file_warnings() const { return *file_warnings_; }
    /// The file that `--name` names, or nothing.
    std::string path(const std::string& name, const std::string& help);

    double number(const std::string& name, double fallback, const std::string& help, double min,
                  double max) override;
    std::int64_t number(const std::string& name, std::int64_t fallback, const std::string& help,
                        std::int64_t min, std::int64_t max) override;
    std::uint64_t number(const std::string& name, std::uint64_t fallback, const std::string& help,
                         std::uint64_t min, std::uint64_t max) override;
    template <class T>
    T number(const std::string& name, T fallback, const std::string& help, T min, T max);
    std::string text(const std::string& name, const std::string& fallback, const std::string& help) override;
    std::size_t choice(const std::string& name, const std::vector<std::string>& values,
                       const std::string& help) override;
    bool flag(const std::string& name, const std::string& help) override;
    std::string output_path(const std::string& name, const std::string& help) override;
    /// An argument without dashes, after which no option may be declared.
    std::string argument(const std::string& name, const std::string& help, bool is_required = true);
    /// The first of these also calls `finish`. With --help, a file argument throws `HelpIsComplete`.
    std::string last_argument(const std::string& name, const std::string& help);
    std::optional<InputFile> input_file(const std::string& name, const std::string& help, FileWord word,
                                        std::size_t most_bytes) override;
    struct HelpIsComplete {};
    InputFile read_file(const std::string& name, const std::string& path, std::size_t most_bytes) override;
    void warn(const std::string& text) override { file_warnings_->insert(text); }

    bool is_given(const std::string& name) const override;
    std::vector<std::string> undeclared() override;
    /// Refuses the words and settings that nothing has declared.
    void finish() const;

private:
    struct Parser;

    void read_given(const std::string& name, const std::vector<std::string>& words, const Reader& read);
    template <class T>
    T remember(const std::string& name, T value);

    std::unique_ptr<Parser> parser_;
    std::map<std::string, Setting> settings_;
    std::map<std::string, Setting> swept_;
    std::shared_ptr<std::map<std::string, InputFile>> pipes_ =
        std::make_shared<std::map<std::string, InputFile>>();
    std::shared_ptr<Warnings> file_warnings_ = std::make_shared<Warnings>();
    Parameters parameters_;
    std::function<void()> after_parameters_;
    std::vector<std::string> files_read_;
};

}  // namespace lazywarp::detail
