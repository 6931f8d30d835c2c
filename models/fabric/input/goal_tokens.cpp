#include "models/fabric/input/goal_tokens.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <charconv>

namespace lazywarp::fabric {
namespace {

bool is_goal_digit(char c) { return c >= '0' && c <= '9'; }
bool is_goal_letter(char c) { return (c >= 'a' && c <= 'z') || (c >= 'A' && c <= 'Z') || c == '_'; }
bool continues_name(char c) { return is_goal_letter(c) || is_goal_digit(c); }
/// So that a fraction is refused as a whole.
bool continues_number(char c) { return is_goal_digit(c) || c == '.' || c == ','; }
/// So that a message never shows a part of a UTF-8 character.
bool continues_character(char c) { return (static_cast<unsigned char>(c) & 0xc0) == 0x80; }

std::size_t length_of_token(std::string_view text) {
    if (text.empty()) return 0;
    bool (*continues)(char) = continues_character;
    if (is_goal_letter(text.front())) continues = continues_name;
    if (is_goal_digit(text.front()) || text.front() == '-') continues = continues_number;
    std::size_t length = 1;
    while (length < text.size() && continues(text[length])) ++length;
    return length;
}

}  // namespace

GoalTokens::GoalTokens(const InputFile& file) : file_(file), rest_(file.text) { advance(); }

void GoalTokens::skip_spaces_and_comments() {
    constexpr std::string_view wide_space = "\u00a0";
    while (true) {
        if (rest_.starts_with(' ') || rest_.starts_with('\t')) {
            rest_.remove_prefix(1);
        } else if (rest_.starts_with(wide_space)) {
            rest_.remove_prefix(wide_space.size());
        } else if (rest_.starts_with("//") || rest_.starts_with('#')) {
            rest_.remove_prefix(std::min(rest_.find('\n'), rest_.size()));
        } else if (rest_.starts_with("/*")) {
            const std::size_t closing = rest_.find("*/", 2);
            if (closing == std::string_view::npos) file_.reject(line_, "this comment has no closing */");
            line_ += static_cast<std::size_t>(std::ranges::count(rest_.substr(0, closing), '\n'));
            rest_.remove_prefix(closing + 2);
        } else {
            return;
        }
    }
}

void GoalTokens::advance() {
    if (token_ == "\n" && !rest_.empty()) ++line_;
    skip_spaces_and_comments();
    token_ = rest_.substr(0, length_of_token(rest_));
    rest_.remove_prefix(token_.size());
}

bool GoalTokens::accept(std::string_view token) {
    if (!is_at(token)) return false;
    advance();
    return true;
}

void GoalTokens::expect(std::string_view token) {
    if (!accept(token)) reject_token(fmt::format("'{}'", token));
}

void GoalTokens::skip_line_ends() {
    while (is_at("\n")) advance();
}

std::string_view GoalTokens::take_name(std::string_view what) {
    const std::string_view name = token_;
    if (name.empty() || !is_goal_letter(name.front())) reject_token(what);
    advance();
    return name;
}

std::uint64_t GoalTokens::take_number(std::string_view what, std::uint64_t most) {
    std::uint64_t number = 0;
    const char* const last = token_.data() + token_.size();
    const auto [end, error] = std::from_chars(token_.data(), last, number);
    if (error != std::errc() || end != last || number > most)
        reject_token(fmt::format("{} from 0 to {}", what, most));
    advance();
    return number;
}

void GoalTokens::reject_token(std::string_view expected) const {
    std::string found = fmt::format("'{:.60}'", token_);
    if (is_at("\n")) found = "the end of the line";
    if (is_at_end()) found = "the end of the file";
    file_.reject(line_, fmt::format("expected {}, not {}", expected, found));
}

}  // namespace lazywarp::fabric
