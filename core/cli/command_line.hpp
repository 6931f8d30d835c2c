#pragma once

#include <cstdint>
#include <functional>
#include <map>
#include <memory>
#include <optional>
#include <string>
#include <vector>

#include "core/cli/config_file.hpp"
#include "core/model/parameter_source.hpp"

namespace lazywarp::detail {

/// The words of a command line, and behind them the settings of a --config file.
///
/// Declaring an option returns its value at once, so a model's set-up can read its parameters as it goes.
/// The declarations come in this order: lazywarp's options, the model's parameters, those of lazywarp's
/// options that give way to a parameter of the same name, and the arguments without dashes. Everything that
/// is wrong with the words is a `UsageError`.
class CommandLine final : public ParameterSource {
public:
    /// Takes the word that was given for an option, and throws a `UsageError` if it is no valid value.
    using Reader = std::function<void(const std::string& word)>;

    /// With --help, this is thrown where the caller would go on to use an argument, which is then missing.
    /// No option can follow an argument, so the help has them all by then.
    struct HelpIsComplete {};

    CommandLine(const std::string& program, const std::string& description, std::vector<std::string> words);
    ~CommandLine();

    /// With --help, no option counts as given.
    bool wants_help() const;
    std::string help() const;

    /// Options that are declared from here on fall back on the settings in this file.
    void use_config_file(const std::string& path);
    /// Gives a parameter of the model its word, for a point of a sweep. `finish` refuses one that is unknown.
    void sweep(const std::string& name, const std::string& word);
    /// A pipe can be read only once, so the command lines of one experiment share what has come from pipes.
    /// They share the warnings about their files too.
    void share_files(const CommandLine& first);

    /// What is declared from here on belongs to the model. `declare_late_options` is called once the model
    /// can declare no more options: at its first argument, or else by `end_parameters`.
    void begin_parameters(std::function<void()> declare_late_options);
    void end_parameters();
    /// Refuses the words and settings that nothing has declared.
    void finish() const;

    /// Passes the word given for `--name`, if any, to `read`. `hint` and `fallback` are only for the help.
    /// `letter` is the option's short form, as in -o.
    void option(const std::string& name, const std::string& hint, const std::string& fallback,
                const std::string& help, const Reader& read, std::optional<char> letter = std::nullopt);
    /// The same for an option that may be repeated: `read` gets each word.
    void repeated(const std::string& name, const std::string& hint, const std::string& help,
                  const Reader& read);
    /// Declares an option that names a file. Returns an empty path if it is not given.
    std::string path(const std::string& name, const std::string& help);
    /// For double, std::int64_t and std::uint64_t.
    template <class T>
    T number(const std::string& name, T fallback, const std::string& help, T min, T max);
    /// Declares an argument without dashes, which must be given. No option may be declared after it.
    std::string argument(const std::string& name, const std::string& help);
    /// The same, and then calls `finish`. With --help, it throws `HelpIsComplete`.
    std::string last_argument(const std::string& name, const std::string& help);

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
    std::string output_path(const std::string& name, const std::string& help) override;
    /// With --help, this throws `HelpIsComplete` if the file is named by an argument.
    std::optional<InputFile> input_file(const std::string& name, const std::string& help, FileWord word,
                                        std::size_t most_bytes) override;
    InputFile read_file(const std::string& name, const std::string& path, std::size_t most_bytes) override;
    void warn(const std::string& text) override { file_warnings_->insert(text); }
    bool is_given(const std::string& name) const override;
    std::vector<std::string> undeclared() override;

    bool is_declared(const std::string& name) const;
    /// The model's parameters with their values. An input file's value is a checksum of its text.
    const Parameters& parameters() const { return parameters_; }
    /// The paths of the --config file and of the model's input files.
    const std::vector<std::string>& files_read() const { return files_read_; }
    const Warnings& file_warnings() const { return *file_warnings_; }

private:
    struct Parser;
    struct SweptWord {
        std::string word;
        bool is_used = false;
    };
    using FilesByPath = std::map<std::string, InputFile>;

    /// Passes `read` the word for `name`: that of the sweep, or else the last of `given`, or else that of the
    /// --config file. Without any of them it does nothing.
    void read_value(const std::string& name, const std::vector<std::string>& given, const Reader& read);
    /// Returns an empty word if the argument is not given.
    std::string optional_argument(const std::string& name, const std::string& help);
    /// Adds to `parameters()`, if it is the model that is declaring.
    void note_parameter(const std::string& name, SweepPoint::Value value);

    std::unique_ptr<Parser> parser_;
    std::map<std::string, Setting> settings_;
    std::map<std::string, SweptWord> swept_;
    std::shared_ptr<FilesByPath> piped_files_ = std::make_shared<FilesByPath>();
    std::shared_ptr<Warnings> file_warnings_ = std::make_shared<Warnings>();
    Parameters parameters_;
    /// Empty once it has been called.
    std::function<void()> declare_late_options_;
    std::vector<std::string> files_read_;
};

}  // namespace lazywarp::detail
