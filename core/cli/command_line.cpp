#include "core/cli/command_line.hpp"

#include <fmt/format.h>
#include <fmt/ranges.h>

#include <CLI/App.hpp>
#include <CLI/Config.hpp>
#include <CLI/Formatter.hpp>
#include <algorithm>
#include <filesystem>
#include <lazywarp/error.hpp>
#include <set>
#include <span>

#include "core/cli/parse.hpp"
#include "core/input/input_file.hpp"
#include "core/numbers/mix.hpp"

namespace lazywarp::detail {

/// Keeps CLI11 out of the header. CLI11 wants all options before it parses, so the words are parsed again
/// after each declaration.
struct CommandLine::Parser {
    CLI::App app;
    std::vector<std::string> words;
    bool wants_help = false;
    /// Whether what is being declared is a parameter of the model.
    bool in_model = false;
    /// Whether an argument without dashes has been declared.
    bool has_argument = false;

    /// `add` adds the option or argument `name` to `app`, and returns it.
    template <class Declaration>
    CLI::Option& declare(const std::string& name, Declaration add) {
        try {
            CLI::Option* option = add();
            if (has_argument && !option->get_positional()) {
                throw Error(fmt::format("the model declares --{} after an input file", name));
            }
            has_argument = option->get_positional();
            option->group(in_model ? "Model parameters" : "Options");
            option->take_last();
            // CLI11 takes the words in reverse.
            app.parse(std::vector<std::string>(words.rbegin(), words.rend()));
            return *option;
        } catch (const CLI::ConstructionError&) {
            throw Error(fmt::format("the model declares --{}, which is taken or is not a valid name", name));
        } catch (const CLI::ArgumentMismatch&) {
            throw UsageError(fmt::format("--{} needs a value", name));
        } catch (const CLI::ParseError& error) {
            throw UsageError(error.what());
        }
    }
};

CommandLine::CommandLine(const std::string& program, const std::string& description,
                         std::vector<std::string> words)
    : parser_(std::make_unique<Parser>()) {
    constexpr std::size_t help_names_width = 32;
    parser_->wants_help = std::ranges::any_of(words, is_help_word);
    if (!parser_->wants_help) parser_->words = std::move(words);
    parser_->app.name(program)->description(description)->allow_extras();
    parser_->app.get_formatter()->column_width(help_names_width);
}

CommandLine::~CommandLine() = default;

bool CommandLine::wants_help() const { return parser_->wants_help; }

std::string CommandLine::help() const { return parser_->app.help(); }

void CommandLine::use_config_file(const std::string& path) {
    files_read_.push_back(path);
    settings_ = read_config_file(path);
}

void CommandLine::sweep(const std::string& name, const std::string& word) { swept_[name] = SweptWord{word}; }

void CommandLine::share_files(const CommandLine& first) {
    piped_files_ = first.piped_files_;
    file_warnings_ = first.file_warnings_;
}

void CommandLine::begin_parameters(std::function<void()> declare_late_options) {
    parser_->in_model = true;
    declare_late_options_ = std::move(declare_late_options);
}

void CommandLine::end_parameters() {
    if (!declare_late_options_) return;
    // It is cleared before the call, so that it is not called again after it has thrown.
    const std::function<void()> declare = std::move(declare_late_options_);
    declare_late_options_ = nullptr;
    parser_->in_model = false;
    declare();
    // The model may still declare arguments.
    parser_->in_model = true;
}

bool CommandLine::is_declared(const std::string& name) const {
    return parser_->app.get_option_no_throw("--" + name) != nullptr;
}

void CommandLine::note_parameter(const std::string& name, SweepPoint::Value value) {
    if (parser_->in_model) parameters_.emplace_back(name, std::move(value));
}

void CommandLine::read_value(const std::string& name, const std::vector<std::string>& given,
                             const Reader& read) {
    const auto setting = settings_.find(name);
    if (setting != settings_.end()) setting->second.is_used = true;
    const auto swept = swept_.find(name);
    if (swept != swept_.end() && parser_->in_model) {
        if (!given.empty()) throw UsageError(fmt::format("--{} cannot be both given and swept", name));
        swept->second.is_used = true;
        read(swept->second.word);
        return;
    }
    if (!given.empty()) {
        read(given.back());
        return;
    }
    if (setting == settings_.end()) return;
    try {
        read(setting->second.word);
    } catch (const UsageError& error) {
        throw UsageError(fmt::format("{}: {}", setting->second.origin, error.what()));
    }
}

void CommandLine::option(const std::string& name, const std::string& hint, const std::string& fallback,
                         const std::string& help, const Reader& read, std::optional<char> letter) {
    const std::string description = fallback.empty() ? help : fmt::format("{} [{}]", help, fallback);
    const std::string spellings = letter ? fmt::format("-{},--{}", *letter, name) : "--" + name;
    const CLI::Option& option = parser_->declare(
        name, [&] { return parser_->app.add_option(spellings)->description(description)->type_name(hint); });
    // Where the value is missing, CLI11 takes the next option for it.
    if (option.count() > 0 && option.results().back().starts_with("--")) {
        throw UsageError(fmt::format("--{} needs a value", name));
    }
    read_value(name, option.results(), read);
}

void CommandLine::repeated(const std::string& name, const std::string& hint, const std::string& help,
                           const Reader& read) {
    option(name, hint, "", help, [&](const std::string& last) {
        const std::vector<std::string>& words = parser_->app.get_option("--" + name)->results();
        // If the command line has none, the word is that of the --config file.
        if (words.empty()) read(last);
        for (const std::string& word : words) read(word);
    });
}

template <class T>
T CommandLine::number(const std::string& name, T fallback, const std::string& help, T min, T max) {
    T value = fallback;
    option(name, std::is_integral_v<T> ? "N" : "X", fmt::to_string(fallback), help,
           [&](const std::string& word) { value = parse_number(name, word, min, max); });
    note_parameter(name, value);
    return value;
}
template double CommandLine::number<double>(const std::string&, double, const std::string&, double, double);
template std::int64_t CommandLine::number<std::int64_t>(const std::string&, std::int64_t, const std::string&,
                                                        std::int64_t, std::int64_t);
template std::uint64_t CommandLine::number<std::uint64_t>(const std::string&, std::uint64_t,
                                                          const std::string&, std::uint64_t, std::uint64_t);

double CommandLine::number(const std::string& name, double fallback, const std::string& help, double min,
                           double max) {
    return number<double>(name, fallback, help, min, max);
}

std::int64_t CommandLine::number(const std::string& name, std::int64_t fallback, const std::string& help,
                                 std::int64_t min, std::int64_t max) {
    return number<std::int64_t>(name, fallback, help, min, max);
}

std::uint64_t CommandLine::number(const std::string& name, std::uint64_t fallback, const std::string& help,
                                  std::uint64_t min, std::uint64_t max) {
    return number<std::uint64_t>(name, fallback, help, min, max);
}

std::string CommandLine::path(const std::string& name, const std::string& help) {
    std::string path;
    option(name, "FILE", "", help, [&](const std::string& word) {
        if (word.empty()) throw UsageError(fmt::format("--{} needs a file name", name));
        path = word;
    });
    return path;
}

// A resumed run may write elsewhere, so only the file's presence is a parameter.
std::string CommandLine::output_path(const std::string& name, const std::string& help) {
    std::string given = path(name, help);
    note_parameter(name, !given.empty());
    return given;
}

std::string CommandLine::text(const std::string& name, const std::string& fallback, const std::string& help) {
    std::string value = fallback;
    option(name, "TEXT", fallback, help, [&](const std::string& word) { value = word; });
    note_parameter(name, value);
    return value;
}

std::size_t CommandLine::choice(const std::string& name, const std::vector<std::string>& values,
                                const std::string& help) {
    if (values.empty()) throw Error(fmt::format("the model gives no values for --{}", name));
    std::size_t index = 0;
    option(name, "WORD", values.front(), fmt::format("{}: {}", help, fmt::join(values, ", ")),
           [&](const std::string& word) { index = parse_choice(name, word, values); });
    note_parameter(name, values[index]);
    return index;
}

bool CommandLine::flag(const std::string& name, const std::string& help) {
    const CLI::Option& option =
        parser_->declare(name, [&] { return parser_->app.add_flag("--" + name)->description(help); });
    bool value = false;
    read_value(name, option.results(), [&](const std::string& word) { value = parse_truth(name, word); });
    note_parameter(name, value);
    return value;
}

std::string CommandLine::optional_argument(const std::string& name, const std::string& help) {
    end_parameters();
    const CLI::Option& argument =
        parser_->declare(name, [&] { return parser_->app.add_option(name)->description(help); });
    if (wants_help()) return "";
    std::string value;
    read_value(name, argument.results(), [&](const std::string& word) { value = word; });
    // A misspelt option's value would be taken for the argument, so such an option is refused now.
    const std::vector<std::string> rest = parser_->app.remaining();
    if (!rest.empty() && rest.front().starts_with('-')) finish();
    return value;
}

std::string CommandLine::argument(const std::string& name, const std::string& help) {
    std::string word = optional_argument(name, help);
    if (word.empty() && !wants_help()) {
        throw UsageError(fmt::format("the argument '{}' is missing: {}", name, help));
    }
    return word;
}

std::string CommandLine::last_argument(const std::string& name, const std::string& help) {
    std::string word = argument(name, help);
    if (wants_help()) throw HelpIsComplete{};
    finish();
    return word;
}

std::optional<InputFile> CommandLine::input_file(const std::string& name, const std::string& help,
                                                 FileWord word, std::size_t most_bytes) {
    std::string given;
    switch (word) {
    case FileWord::argument:
        given = argument(name, help);
        break;
    case FileWord::optional_argument:
        given = optional_argument(name, help);
        break;
    case FileWord::option:
        given = path(name, help);
        break;
    }
    if (wants_help() && word != FileWord::option) throw HelpIsComplete{};
    if (!given.empty()) return read_file(name, given, most_bytes);
    note_parameter(name, std::string("none"));
    return std::nullopt;
}

InputFile CommandLine::read_file(const std::string& name, const std::string& path, std::size_t most_bytes) {
    files_read_.push_back(path);
    const auto piped = piped_files_->find(path);
    InputFile file = piped != piped_files_->end() ? piped->second : read_input_file(path, most_bytes);
    file.warnings = file_warnings_;
    std::error_code ignored;
    const bool is_pipe_or_device = std::filesystem::is_other(path, ignored);
    if (is_pipe_or_device) piped_files_->emplace(path, file);
    note_parameter(name, fmt::format("checksum {:016x}", hash_bytes(std::as_bytes(std::span(file.text)))));
    return file;
}

bool CommandLine::is_given(const std::string& name) const {
    const CLI::Option* option = parser_->app.get_option_no_throw("--" + name);
    if (option == nullptr) throw Error(fmt::format("the model asks for --{} before it declares it", name));
    return option->count() > 0 || settings_.contains(name) || swept_.contains(name);
}

std::vector<std::string> CommandLine::undeclared() {
    std::set<std::string> names;
    for (const std::string& word : parser_->app.remaining()) {
        if (!word.starts_with("--")) continue;
        const std::string without_dashes = word.substr(2);
        names.insert(without_dashes.substr(0, without_dashes.find('=')));
    }
    for (const auto& [name, setting] : settings_) names.insert(name);
    for (const auto& [name, swept] : swept_) names.insert(name);
    std::erase_if(names, [&](const std::string& name) { return name.empty() || is_declared(name); });
    return {names.begin(), names.end()};
}

void CommandLine::finish() const {
    const std::vector<std::string> rest = parser_->app.remaining();
    if (!rest.empty()) {
        const char* what = rest.front().starts_with('-') ? "unknown option" : "unexpected argument";
        throw UsageError(fmt::format("{} '{}'; --help lists the options", what, rest.front()));
    }
    for (const auto& [name, swept] : swept_) {
        if (swept.is_used) continue;
        std::vector<std::string> known;
        for (const auto& parameter : parameters_) known.push_back(parameter.first);
        const std::string known_text = known.empty() ? "none" : fmt::format("{}", fmt::join(known, ", "));
        throw UsageError(fmt::format("the model has no parameter '{}'; it has {}", name, known_text));
    }
    for (const auto& [name, setting] : settings_) {
        if (setting.is_used) continue;
        throw UsageError(fmt::format("{}: unknown key '{}'; --help lists the options", setting.origin, name));
    }
}

}  // namespace lazywarp::detail
