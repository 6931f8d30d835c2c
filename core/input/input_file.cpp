#include "core/input/input_file.hpp"

#include <fmt/format.h>
#include <iconv.h>

#include <algorithm>
#include <array>
#include <cstring>
#include <filesystem>
#include <fstream>
#include <lazywarp/error.hpp>
#include <memory>

#include "core/input/gzip.hpp"
#include "core/input/size_text.hpp"

namespace lazywarp {

void InputFile::reject(std::size_t line, const std::string& reason) const {
    throw UsageError(fmt::format("{}:{}: {}", path, line, reason));
}

void InputFile::warn(std::size_t line, const std::string& doubt) const {
    if (warnings) warnings->insert(fmt::format("{}:{}: {}", path, line, doubt));
}

namespace detail {
namespace {

using namespace std::string_view_literals;

void refuse_archives(const std::string& path, std::string_view start) {
    constexpr std::size_t tar_mark_at = 257;
    const std::string_view tar_mark = start.substr(std::min(tar_mark_at, start.size()));
    const bool is_tar = tar_mark.starts_with("ustar\0"sv) || tar_mark.starts_with("ustar  \0"sv);
    // Zip, xz, zstd and bzip2.
    constexpr std::array marks{"PK\3\4"sv, "\3757zXZ"sv, "\x28\xb5\x2f\xfd"sv, "BZh91AY&SY"sv};
    if (is_tar || std::any_of(marks.begin(), marks.end(),
                              [&](std::string_view mark) { return start.starts_with(mark); }))
        InputFile{path, {}}.reject(
            1, "this is an archive or a workbook, and only gzip is read; unpack it, or save it as text");
}

std::string read_bytes(const std::string& path, std::size_t most_bytes) {
    std::error_code error;
    if (std::filesystem::is_directory(path, error))
        throw UsageError(fmt::format("cannot read {}: it is a folder", path));
    const auto require_room = [&](std::size_t size) {
        if (size > most_bytes)
            throw UsageError(fmt::format("{} is larger than the limit of {}", path, format_size(most_bytes)));
    };
    std::string bytes;
    if (const std::size_t size = std::filesystem::file_size(path, error); !error) {
        require_room(size);
        bytes.reserve(size);
    }
    std::ifstream file(path, std::ios::binary);
    for (std::array<char, 65536> piece{}; file;) {
        bytes.append(piece.data(), static_cast<std::size_t>(file.read(piece.data(), piece.size()).gcount()));
        refuse_archives(path, bytes);
        require_room(bytes.size());
        // No text starts so, and a device may never end.
        if (bytes.starts_with("\0\0\0\0"sv) && most_bytes == InputFile::most_bytes) return bytes;
    }
    if (!file.eof())
        throw UsageError(fmt::format("cannot read {}: {}", path, std::generic_category().message(errno)));
    return bytes;
}

/// Null for UTF-8.
const char* wide_encoding_of(std::string_view bytes) {
    if (bytes.starts_with("\xff\xfe\0\0"sv)) return "UTF-32LE";
    if (bytes.starts_with("\0\0\xfe\xff"sv)) return "UTF-32BE";
    if (bytes.starts_with("\xff\xfe") || (bytes.size() >= 2 && bytes[1] == '\0')) return "UTF-16LE";
    if (bytes.starts_with("\xfe\xff") || bytes.starts_with('\0')) return "UTF-16BE";
    return nullptr;
}

/// What cannot be converted ends the text with a NUL.
std::string to_utf8(std::string bytes, const char* encoding) {
    const std::unique_ptr<void, int (*)(iconv_t)> converter(iconv_open("UTF-8", encoding), &iconv_close);
    std::string text;
    text.reserve(bytes.size() / 2);
    char* in = bytes.data();
    std::array<char, 65536> piece{};
    for (std::size_t in_left = bytes.size(); in_left > 0;) {
        char* out = piece.data();
        std::size_t out_left = piece.size();
        iconv(converter.get(), &in, &in_left, &out, &out_left);
        if (out == piece.data()) return text + '\0';
        text.append(piece.data(), out);
    }
    return text;
}

/// In place, as a file may take much of the memory.
void unify_line_ends(std::string& text) {
    std::size_t to = text.find('\r');
    if (to == std::string::npos) return;
    char previous = 0;
    for (const char next : std::string_view(text).substr(to)) {
        if (next != '\n' || previous != '\r') text[to++] = next == '\r' ? '\n' : next;
        previous = next;
    }
    text.resize(to);
}

/// The length of the character that `text` starts with, or 0 if it is not one (RFC 3629, section 4).
std::size_t character_length(std::string_view text) {
    const auto byte = [&](std::size_t at) {
        return at < text.size() ? static_cast<std::uint8_t>(text[at]) : 0;
    };
    const int first = byte(0);
    if (first < 0x80) return first != 0 ? 1 : 0;
    const int least = first == 0xe0 ? 0xa0 : first == 0xf0 ? 0x90 : 0x80;
    const int most = first == 0xed ? 0x9f : first == 0xf4 ? 0x8f : 0xbf;
    if (first < 0xc2 || first > 0xf4 || byte(1) < least || byte(1) > most) return 0;
    const std::size_t length = first < 0xe0 ? 2 : first < 0xf0 ? 3 : 4;
    for (std::size_t at = 2; at < length; ++at) {
        if ((byte(at) & 0xc0) != 0x80) return 0;
    }
    return length;
}

}  // namespace

std::size_t valid_text_length(std::string_view text) {
    constexpr std::uint64_t ones = 0x0101'0101'0101'0101;
    std::size_t at = 0;
    while (at < text.size()) {
        std::uint64_t word = 0;
        if (text.size() - at >= sizeof word) std::memcpy(&word, &text[at], sizeof word);
        const bool is_ascii = (((word - ones) | word) & ones << 7) == 0;
        const std::size_t length = is_ascii ? sizeof word : character_length(text.substr(at));
        if (length == 0) break;
        at += length;
    }
    return at;
}

InputFile read_input_file(const std::string& path, std::size_t most_bytes) {
    InputFile file{path, read_bytes(path, most_bytes)};
    std::string& text = file.text;
    if (is_gzip(text)) {
        text = gunzip(path, text, most_bytes);
        refuse_archives(path, text);
    }
    if (const char* encoding = wide_encoding_of(text)) text = to_utf8(std::move(text), encoding);
    std::size_t marks = 0;
    while (std::string_view(text).substr(marks).starts_with("\xef\xbb\xbf")) marks += 3;
    text.erase(0, marks);
    unify_line_ends(text);
    if (const std::size_t length = valid_text_length(text); length < text.size()) {
        file.reject(static_cast<std::size_t>(std::count(text.data(), &text[length], '\n')) + 1,
                    "this is not UTF-8 or UTF-16 text; save the file as UTF-8");
    }
    return file;
}

}  // namespace detail
}  // namespace lazywarp
