#include "core/cli/input_file.hpp"

#include <fmt/core.h>
#include <iconv.h>

#include <algorithm>
#include <array>
#include <filesystem>
#include <fstream>

namespace lazywarp::detail {
namespace {

constexpr std::size_t most_input_bytes = std::size_t{64} << 20;

std::string read_bytes(const std::string& path) {
    std::error_code ignored;
    if (std::filesystem::is_directory(path, ignored))
        throw UsageError(fmt::format("cannot read {}: it is a folder", path));
    std::ifstream file(path, std::ios::binary);
    std::string bytes;
    for (std::array<char, 65536> piece{}; file && bytes.size() <= most_input_bytes;) {
        bytes.append(piece.data(), static_cast<std::size_t>(file.read(piece.data(), piece.size()).gcount()));
    }
    if (bytes.size() > most_input_bytes)
        throw UsageError(fmt::format("{} is larger than the limit of 64M", path));
    if (!file.eof())
        throw UsageError(fmt::format("cannot read {}: {}", path, std::generic_category().message(errno)));
    return bytes;
}

const char* encoding_of(std::string_view bytes) {
    using namespace std::string_view_literals;
    if (bytes.starts_with("\xff\xfe\0\0"sv)) return "UTF-32LE";
    if (bytes.starts_with("\0\0\xfe\xff"sv)) return "UTF-32BE";
    if (bytes.starts_with("\xff\xfe") || (bytes.size() >= 2 && bytes[1] == '\0')) return "UTF-16LE";
    if (bytes.starts_with("\xfe\xff") || bytes.starts_with('\0')) return "UTF-16BE";
    return "UTF-8";
}

std::string to_utf8(const std::string& path, std::string bytes) {
    std::string text(2 * bytes.size(), '\0');
    char* in = bytes.data();
    char* out = text.data();
    std::size_t in_left = bytes.size();
    std::size_t out_left = text.size();
    const std::unique_ptr<void, int (*)(iconv_t)> converter(iconv_open("UTF-8", encoding_of(bytes)),
                                                            &iconv_close);
    iconv(converter.get(), &in, &in_left, &out, &out_left);
    text.resize(std::min(text.size() - out_left, text.find('\0')));
    if (in_left > 0 || text.data() + text.size() != out) {
        throw UsageError(fmt::format("{}:{}: this is not UTF-8 or UTF-16 text; save the file as UTF-8", path,
                                     std::count(text.begin(), text.end(), '\n') + 1));
    }
    return text;
}

}  // namespace

InputFile read_input_file(const std::string& path) {
    const std::string decoded = to_utf8(path, read_bytes(path));
    std::string_view rest = decoded;
    while (rest.starts_with("\xef\xbb\xbf")) rest.remove_prefix(3);
    InputFile file{path, {}};
    file.text.reserve(rest.size());
    char previous = 0;
    for (const char next : rest) {
        if (next != '\n' || previous != '\r') file.text += next == '\r' ? '\n' : next;
        previous = next;
    }
    return file;
}

}  // namespace lazywarp::detail
