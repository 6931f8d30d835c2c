#include "models/circuit/blif_text.hpp"

#include <fmt/format.h>

#include "models/text_lines.hpp"

namespace lazywarp::models {

bool BlifCursor::next() {
    words_.clear();
    while (words_.empty() && !rest_.empty()) {
        line_ = next_line_;
        while (add_line()) {
        }
    }
    return !words_.empty();
}

bool BlifCursor::add_line() {
    constexpr std::string_view blanks = " \t";
    std::string_view text = TextLines::take_line(rest_);
    ++next_line_;
    text = trim_blanks(text.substr(0, text.find('#')));
    const bool goes_on = text.ends_with('\\');
    if (goes_on) text.remove_suffix(1);
    for (std::size_t at = text.find_first_not_of(blanks); at < text.size();) {
        const std::size_t end = text.find_first_of(blanks, at);
        words_.push_back(text.substr(at, end - at));
        at = text.find_first_not_of(blanks, end);
    }
    return goes_on;
}

std::string_view BlifCursor::command() const {
    return !words_.empty() && words_[0].starts_with('.') ? words_[0] : std::string_view();
}

bool starts_as_blif(const InputFile& file) {
    BlifCursor cursor(file);
    cursor.next();
    return cursor.command() == ".model" || cursor.command() == ".inputs";
}

namespace {

void add_to_outline(const BlifCursor& statement, BlifModel& model) {
    const std::string_view command = statement.command();
    const auto arguments = statement.arguments();
    ++model.statements;
    if (!command.empty()) model.words += statement.words().size();
    if (command == ".inputs" || command == ".clock")
        model.inputs.insert(model.inputs.end(), arguments.begin(), arguments.end());
    if (command == ".outputs") model.outputs.insert(model.outputs.end(), arguments.begin(), arguments.end());
    if (command == ".inputs" || command == ".clock" || command == ".outputs")
        model.ports.insert(arguments.begin(), arguments.end());
    if (command == ".subckt" && !arguments.empty()) model.uses.push_back({arguments[0], statement.line()});
    if (command == ".blackbox") model.is_black_box = true;
}

}  // namespace

std::vector<BlifModel> outline_blif(const InputFile& file) {
    // After .exdc comes a network of don't-care conditions, which does not change what the model does.
    enum class Place : std::uint8_t { between_models, in_model, in_dont_cares };
    Place place = Place::between_models;
    std::vector<BlifModel> models;
    for (BlifCursor cursor(file); cursor.next();) {
        const std::string_view command = cursor.command();
        if (command == ".model" || (models.empty() && command == ".inputs")) {
            const bool is_named = command == ".model" && !cursor.arguments().empty();
            models.push_back({is_named ? cursor.arguments()[0] : "", cursor});
            place = Place::in_model;
        }
        if (place == Place::between_models) {
            file.reject(cursor.line(),
                        fmt::format("'{:.60}' stands outside any model; in BLIF, one starts with .model",
                                    cursor.words()[0]));
        }
        if (command == ".end") place = Place::between_models;
        if (command == ".exdc") place = Place::in_dont_cares;
        if (place == Place::in_model) add_to_outline(cursor, models.back());
    }
    if (models.empty()) file.reject(1, "this is no BLIF netlist: it has no .model");
    return models;
}

}  // namespace lazywarp::models
