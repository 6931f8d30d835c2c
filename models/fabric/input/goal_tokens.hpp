#pragma once

#include <lazywarp/input_file.hpp>
#include <string_view>

namespace lazywarp::fabric {

/// Reads a GOAL file as names, numbers, marks and line ends, without its comments. Whatever is not as
/// expected is refused with its line.
class GoalTokens {
public:
    explicit GoalTokens(const InputFile& file);

    /// Of the next token.
    std::size_t line() const { return line_; }
    bool is_at_end() const { return token_.empty(); }
    bool is_at(std::string_view token) const { return token_ == token; }

    /// Moves on if this is the next token.
    bool accept(std::string_view token);
    void expect(std::string_view token);
    void skip_line_ends();
    // `what` is for the message, as in "a label".
    std::string_view take_name(std::string_view what);
    std::uint64_t take_number(std::string_view what, std::uint64_t most);

    [[noreturn]] void reject_token(std::string_view expected) const;

private:
    void advance();
    void skip_spaces_and_comments();

    const InputFile& file_;
    std::string_view token_;
    std::string_view rest_;
    std::size_t line_ = 1;
};

}  // namespace lazywarp::fabric
