#include "core/cli/command_line.hpp"

#include <fmt/format.h>
#include <fmt/ranges.h>

#include <CLI/App.hpp>
#include <CLI/Config.hpp>
#include <CLI/Formatter.hpp>
#include <filesystem>
#include <lazywarp/error.hpp>
#include <set>

#include "core/cli/parse.hpp"
#include "core/input/input_file.hpp"
#include "core/numbers/mix.hpp"

namespace lazywarp::detail {

/// CLI11 wants all options before it parses, so the words are parsed again after each declaration.
struct CommandLine::Parser {
    CLI::App app;
    std::vector<std::string> words;
    bool wants_help = false;
    bool in_model = false;
    bool has_argument = false;

    template <class Declaration>
    CLI::Option& declare(const std::string& name, Declaration add) {
        try {
            CLI::Option* option = add("--" + name);
            if (has_argument && !option->get_positional())
                throw Error(fmt::format("the model declares --{} after an input file", name));
            has_argument = option->get_positional();
            option->group(in_model ? "Model parameters" : "Options")->take_last();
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
    parser_->wants_help =
        std::any_of(words.begin(), words.end(), [](auto& word) { return word == "--help" || word == "-h"; });
    if (!parser_->wants_help) parser_->words = std::move(words);
    parser_->app.name(program)->description(description)->allow_extras();
    parser_->app.get_formatter()->column_width(32);
}

CommandLine::~CommandLine() = default;

bool CommandLine::wants_help() const { return parser_->wants_help; }

std::string CommandLine::help() const { return parser_->app.help(); }

void CommandLine::begin_parameters(std::function<void()> after) {
    parser_->in_model = true;
    after_parameters_ = std::move(after);
}

void CommandLine::end_parameters() {
    if (!after_parameters_) return;
    parser_->in_model = false;
    std::exchange(after_parameters_, {})();
    parser_->in_model = true;
}

bool CommandLine::is_declared(const std::string& name) const {
    return parser_->app.get_option_no_throw("--" + name) != nullptr;
}

template <class T>
T CommandLine::remember(const std::string& name, T value) {
    if (parser_->in_model) parameters_.emplace_back(name, value);
    return value;
}

void CommandLine::read_given(const std::string& name, const std::vector<std::string>& words,
                             const Reader& read) {
    const auto setting = settings_.find(name);
    if (setting != settings_.end()) setting->second.is_used = true;
    if (const auto swept = swept_.find(name); swept != swept_.end() && parser_->in_model) {
        if (!words.empty()) throw UsageError(fmt::format("--{} cannot be both given and swept", name));
        swept->second.is_used = true;
        return read(swept->second.word);
    }
    if (!words.empty()) return read(words.back());
    if (setting == settings_.end()) return;
    try {
        read(setting->second.word);
    } catch (const UsageError& error) {
        throw UsageError(fmt::format("{}: {}", setting->second.origin, error.what()));
    }
}

void CommandLine::option(const std::string& name, const std::string& hint, const std::string& fallback,
                         const std::string& help, const Reader& read, char letter) {
    const std::string text = fallback.empty() ? help : fmt::format("{} [{}]", help, fallback);
    const CLI::Option& option = parser_->declare(name, [&](const std::string& flag) {
        return parser_->app.add_option(letter != 0 ? fmt::format("-{},{}", letter, flag) : flag)
            ->description(text)
            ->type_name(hint);
    });
    if (option.count() > 0 && option.results().back().starts_with("--"))
        throw UsageError(fmt::format("--{} needs a value", name));
    read_given(name, option.results(), read);
}

void CommandLine::repeated(const std::string& name, const std::string& hint, const std::string& help,
                           const Reader& read) {
    option(name, hint, "", help, [&](const std::string& last) {
        const std::vector<std::string>& words = parser_->app.get_option("--" + name)->results();
        for (const std::string& word : words.empty() ? std::vector{last} : words) read(word);
    });
}

template <class T>
T CommandLine::number(const std::string& name, T fallback, const std::string& help, T min, T max) {
    T value = fallback;
    option(name, std::is_integral_v<T> ? "N" : "X", fmt::to_string(fallback), help,
           [&](const std::string& word) { value = parse_number(name, word, min, max); });
    return remember(name, value);
}
template double CommandLine::number<double>(const std::string&, double, const std::string&, double, double);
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
    remember(name, !given.empty());
    return given;
}

std::string CommandLine::text(const std::string& name, const std::string& fallback, const std::string& help) {
    std::string value = fallback;
    option(name, "TEXT", fallback, help, [&](const std::string& word) { value = word; });
    return remember(name, value);
}

std::size_t CommandLine::choice(const std::string& name, const std::vector<std::string>& values,
                                const std::string& help) {
    if (values.empty()) throw Error(fmt::format("the model gives no values for --{}", name));
    std::size_t index = 0;
    option(name, "WORD", values.front(), fmt::format("{}: {}", help, fmt::join(values, ", ")),
           [&](const std::string& word) { index = parse_choice(name, word, values); });
    remember(name, values[index]);
    return index;
}

bool CommandLine::flag(const std::string& name, const std::string& help) {
    const CLI::Option& option = parser_->declare(
        name, [&](const std::string& flag) { return parser_->app.add_flag(flag)->description(help); });
    bool value = false;
    read_given(name, option.results(), [&](const std::string& word) {
        value = parse_choice(name, word, {"false", "true"}) == 1;
    });
    return remember(name, value);
}

std::string CommandLine::argument(const std::string& name, const std::string& help, bool is_required) {
    end_parameters();
    const CLI::Option& argument = parser_->declare(
        name, [&](const std::string&) { return parser_->app.add_option(name)->description(help); });
    if (wants_help()) return "";
    std::string path;
    read_given(name, argument.results(), [&](const std::string& word) { path = word; });
    // A misspelt option's value would be taken for the file.
    if (const auto rest = parser_->app.remaining(); !rest.empty() && rest.front().starts_with('-')) finish();
    if (path.empty() && is_required)
        throw UsageError(fmt::format("the argument '{}' is missing: {}", name, help));
    return path;
}

std::string CommandLine::last_argument(const std::string& name, const std::string& help) {
    std::string word = argument(name, help);
    if (wants_help()) throw HelpIsComplete{};
    finish();
    return word;
}

std::optional<InputFile> CommandLine::input_file(const std::string& name, const std::string& help,
                                                 FileWord word, std::size_t most_bytes) {
    const std::string given =
        word == FileWord::option ? path(name, help) : argument(name, help, word == FileWord::argument);
    if (wants_help() && word != FileWord::option) throw HelpIsComplete{};
    if (!given.empty()) return read_file(name, given, most_bytes);
    remember(name, std::string("none"));
    return std::nullopt;
}

InputFile CommandLine::read_file(const std::string& name, const std::string& path, std::size_t most_bytes) {
    files_read_.push_back(path);
    const auto piped = pipes_->find(path);
    InputFile file = piped != pipes_->end() ? piped->second : read_input_file(path, most_bytes);
    file.warnings = file_warnings_;
    if (std::error_code ignored; std::filesystem::is_other(path, ignored)) pipes_->emplace(path, file);
    remember(name, fmt::format("checksum {:016x}", hash_bytes(std::as_bytes(std::span(file.text)))));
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
        if (word.starts_with("--")) names.insert(word.substr(2, word.find('=') - 2));
    }
    for (const auto& [name, setting] : settings_) names.insert(name);
    for (const auto& [name, setting] : swept_) names.insert(name);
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
        throw UsageError(fmt::format("the model has no parameter '{}'; it has {}", name,
                                     known.empty() ? "none" : fmt::format("{}", fmt::join(known, ", "))));
    }
    for (const auto& [name, setting] : settings_) {
        if (!setting.is_used)
            throw UsageError(
                fmt::format("{}: unknown key '{}'; --help lists the options", setting.origin, name));
    }
}

}  // namespace lazywarp::detail
