#pragma once

#include <lazywarp/input_file.hpp>
#include <set>
#include <span>
#include <string_view>
#include <vector>

namespace lazywarp::models {

/// Cuts BLIF into statements of words. It drops comments, and joins a line that ends in a backslash to the
/// next.
class BlifCursor {
public:
    /// Before the first statement.
    explicit BlifCursor(const InputFile& file) : rest_(file.text) {}

    /// False at the end, where there are no words.
    bool next();
    /// Such as ".names". It is empty for a row of a cover, and at the end.
    std::string_view command() const;
    const std::vector<std::string_view>& words() const { return words_; }
    /// The words after the command.
    std::span<const std::string_view> arguments() const { return std::span(words_).subspan(1); }
    std::size_t line() const { return line_; }

private:
    /// Whether the statement goes on in the next line.
    bool add_line();

    std::string_view rest_;
    std::size_t line_ = 1;
    std::size_t next_line_ = 1;
    std::vector<std::string_view> words_;
};

/// The outline of one model of a file.
struct BlifModel {
    struct Use {
        std::string_view model;
        std::size_t line;
    };

    bool has_port(std::string_view port) const { return ports.contains(port); }

    std::string_view name;
    /// At its first statement.
    BlifCursor start;
    std::size_t statements = 0;
    std::size_t words = 0;
    /// Clocks are among the inputs.
    std::vector<std::string_view> inputs{};
    std::vector<std::string_view> outputs{};
    std::set<std::string_view> ports{};
    std::vector<Use> uses{};
    bool is_black_box = false;
};

bool starts_as_blif(const InputFile& file);
/// At least one, in the file's order.
std::vector<BlifModel> outline_blif(const InputFile& file);

}  // namespace lazywarp::models
