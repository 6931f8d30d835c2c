#include "core/cli/command_line.hpp"

#include <fmt/format.h>

#include <CLI/App.hpp>
#include <CLI/Config.hpp>
#include <CLI/Formatter.hpp>
#include <lazywarp/error.hpp>

#include "core/cli/parse.hpp"

namespace lazywarp::detail {

/// CLI11 wants all options before it parses, so the words are parsed again after each declaration.
struct CommandLine::Parser {
    CLI::App app;
    std::vector<std::string> words;
    bool wants_help = false;
    bool in_model = false;

    template <class Declaration>
    CLI::Option& declare(const std::string& name, Declaration add) {
        try {
            CLI::Option* option = add("--" + name);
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

void CommandLine::begin_parameters() { parser_->in_model = true; }

template <class T>
T CommandLine::remember(const std::string& name, T value) {
    if (parser_->in_model) parameters_.emplace_back(name, value);
    return value;
}

std::optional<std::string> CommandLine::option(const std::string& name, const std::string& hint,
                                               const std::string& fallback, const std::string& help) {
    const std::string text = fallback.empty() ? help : fmt::format("{} [{}]", help, fallback);
    const CLI::Option& option = parser_->declare(name, [&](const std::string& flag) {
        return parser_->app.add_option(flag)->description(text)->type_name(hint);
    });
    if (option.count() == 0) return std::nullopt;
    if (option.results().back().starts_with("--")) throw UsageError(fmt::format("--{} needs a value", name));
    return option.results().back();
}

template <class T>
T CommandLine::number(const std::string& name, T fallback, const std::string& help, T min, T max) {
    const auto word = option(name, std::is_integral_v<T> ? "N" : "X", fmt::to_string(fallback), help);
    return remember(name, word ? parse_number(name, *word, min, max) : fallback);
}
template double CommandLine::number(const std::string&, double, const std::string&, double, double);
template std::int64_t CommandLine::number(const std::string&, std::int64_t, const std::string&, std::int64_t,
                                          std::int64_t);
template std::uint64_t CommandLine::number(const std::string&, std::uint64_t, const std::string&,
                                           std::uint64_t, std::uint64_t);

std::string CommandLine::text(const std::string& name, const std::string& fallback, const std::string& help) {
    return remember(name, option(name, "TEXT", fallback, help).value_or(fallback));
}

std::size_t CommandLine::choice(const std::string& name, const std::vector<std::string>& values,
                                const std::string& help) {
    if (values.empty()) throw Error(fmt::format("the model gives no values for --{}", name));
    const auto word =
        option(name, "WORD", values.front(), fmt::format("{}: {}", help, fmt::join(values, ", ")));
    return parse_choice(name, remember(name, word.value_or(values.front())), values);
}

bool CommandLine::flag(const std::string& name, const std::string& help) {
    const CLI::Option& option = parser_->declare(
        name, [&](const std::string& flag) { return parser_->app.add_flag(flag)->description(help); });
    return remember(
        name, option.count() > 0 && parse_choice(name, option.results().back(), {"false", "true"}) == 1);
}

bool CommandLine::is_given(const std::string& name) const { return parser_->app.count("--" + name) > 0; }

void CommandLine::finish() const {
    const std::vector<std::string> rest = parser_->app.remaining();
    if (rest.empty()) return;
    const char* what = rest.front().starts_with('-') ? "unknown option" : "unexpected argument";
    throw UsageError(fmt::format("{} '{}'; --help lists the options", what, rest.front()));
}

}  // namespace lazywarp::detail
