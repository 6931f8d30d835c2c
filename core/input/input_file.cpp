#include "core/input/input_file.hpp"

#include <fmt/format.h>
#include <iconv.h>

#include <algorithm>
#include <array>
#include <cerrno>
#include <cstdint>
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

/// Files are read and converted in pieces of this size, which fit on the stack and in the cache.
constexpr std::size_t input_piece_bytes = 65536;

/// Throws if the `start` of a file shows it to be an archive, with a better message than that it is no text.
void refuse_archives(const std::string& path, std::string_view start) {
    constexpr std::size_t tar_mark_at = 257;
    const std::string_view tar_mark = start.substr(std::min(tar_mark_at, start.size()));
    const bool is_tar = tar_mark.starts_with("ustar\0"sv) || tar_mark.starts_with("ustar  \0"sv);
    // Files of zip, xz, zstd and bzip2 begin with these.
    constexpr std::array marks{"PK\3\4"sv, "\3757zXZ"sv, "\x28\xb5\x2f\xfd"sv, "BZh91AY&SY"sv};
    const bool has_mark =
        std::ranges::any_of(marks, [&](std::string_view mark) { return start.starts_with(mark); });
    if (!is_tar && !has_mark) return;
    InputFile{path, {}}.reject(
        1, "this is an archive or a workbook, and only gzip is read; unpack it, or save it as text");
}

std::string read_bytes(const std::string& path, std::size_t most_bytes) {
    std::error_code error;
    if (std::filesystem::is_directory(path, error)) {
        throw UsageError(fmt::format("cannot read {}: it is a folder", path));
    }
    const auto require_room = [&](std::size_t size) {
        if (size > most_bytes) {
            throw UsageError(fmt::format("{} is larger than the limit of {}", path, format_size(most_bytes)));
        }
    };
    std::string bytes;
    // A pipe or a device has no size, and is checked as it is read.
    const std::size_t size = std::filesystem::file_size(path, error);
    if (!error) {
        require_room(size);
        bytes.reserve(size);
    }
    std::ifstream file(path, std::ios::binary);
    std::array<char, input_piece_bytes> piece{};
    while (file) {
        file.read(piece.data(), piece.size());
        bytes.append(piece.data(), static_cast<std::size_t>(file.gcount()));
        refuse_archives(path, bytes);
        require_room(bytes.size());
        // No text starts with four NULs, so the caller will refuse these bytes. Reading /dev/zero on up to
        // the largest limit would take gigabytes; a lower limit is reached soon enough.
        if (bytes.starts_with("\0\0\0\0"sv) && most_bytes == InputFile::most_bytes) return bytes;
    }
    if (!file.eof()) {
        throw UsageError(fmt::format("cannot read {}: {}", path, std::generic_category().message(errno)));
    }
    return bytes;
}

/// The name that iconv has for the encoding, or null for UTF-8. Without a byte-order mark, UTF-16 shows by
/// the NUL in its first character, if that is ASCII.
const char* wide_encoding_of(std::string_view bytes) {
    if (bytes.starts_with("\xff\xfe\0\0"sv)) return "UTF-32LE";
    if (bytes.starts_with("\0\0\xfe\xff"sv)) return "UTF-32BE";
    if (bytes.starts_with("\xff\xfe") || (bytes.size() >= 2 && bytes[1] == '\0')) return "UTF-16LE";
    if (bytes.starts_with("\xfe\xff") || bytes.starts_with('\0')) return "UTF-16BE";
    return nullptr;
}

/// At the first bytes that cannot be converted, the text ends with a NUL, for which it is then refused.
std::string to_utf8(std::string bytes, const char* encoding) {
    const std::unique_ptr<void, int (*)(iconv_t)> converter(iconv_open("UTF-8", encoding), &iconv_close);
    std::string text;
    text.reserve(bytes.size() / 2);
    char* in = bytes.data();
    std::array<char, input_piece_bytes> piece{};
    for (std::size_t in_left = bytes.size(); in_left > 0;) {
        char* out = piece.data();
        std::size_t out_left = piece.size();
        iconv(converter.get(), &in, &in_left, &out, &out_left);
        if (out == piece.data()) return text + '\0';
        text.append(piece.data(), out);
    }
    return text;
}

/// A file may have more than one, if it has passed through several editors.
void drop_byte_order_marks(std::string& text) {
    std::size_t length = 0;
    while (std::string_view(text).substr(length).starts_with(utf8_byte_order_mark)) {
        length += utf8_byte_order_mark.size();
    }
    text.erase(0, length);
}

/// Turns CR LF and a lone CR into LF. It works in place, as a file may take much of the memory.
void unify_line_ends(std::string& text) {
    std::size_t length = text.find('\r');
    if (length == std::string::npos) return;
    char previous = 0;
    for (const char next : std::string_view(text).substr(length)) {
        const bool completes_crlf = next == '\n' && previous == '\r';
        previous = next;
        if (completes_crlf) continue;
        text[length] = next == '\r' ? '\n' : next;
        ++length;
    }
    text.resize(length);
}

/// One line of the syntax of UTF-8 in RFC 3629, section 4. The limits on the second byte rule out overlong
/// forms, surrogates, and what lies beyond U+10FFFF.
struct Utf8Form {
    int least_first;
    int most_first;
    int least_second;
    int most_second;
    std::size_t length;
};

constexpr std::array utf8_forms{Utf8Form{0xc2, 0xdf, 0x80, 0xbf, 2}, Utf8Form{0xe0, 0xe0, 0xa0, 0xbf, 3},
                                Utf8Form{0xe1, 0xec, 0x80, 0xbf, 3}, Utf8Form{0xed, 0xed, 0x80, 0x9f, 3},
                                Utf8Form{0xee, 0xef, 0x80, 0xbf, 3}, Utf8Form{0xf0, 0xf0, 0x90, 0xbf, 4},
                                Utf8Form{0xf1, 0xf3, 0x80, 0xbf, 4}, Utf8Form{0xf4, 0xf4, 0x80, 0x8f, 4}};

/// The length of the character that `text` starts with, or 0 if that is a NUL or is not valid UTF-8.
std::size_t character_length(std::string_view text) {
    const auto byte = [&](std::size_t at) {
        return at < text.size() ? static_cast<std::uint8_t>(text[at]) : 0;
    };
    const int first = byte(0);
    if (first == 0) return 0;
    if (first < 0x80) return 1;
    for (const Utf8Form& form : utf8_forms) {
        if (first < form.least_first || first > form.most_first) continue;
        if (byte(1) < form.least_second || byte(1) > form.most_second) return 0;
        for (std::size_t at = 2; at < form.length; ++at) {
            const bool is_continuation = (byte(at) & 0xc0) == 0x80;
            if (!is_continuation) return 0;
        }
        return form.length;
    }
    return 0;
}

/// Whether all eight bytes are ASCII, and none is a NUL. Any other byte has its top bit set, either already
/// or after 1 has been taken from it.
bool is_plain_ascii(std::uint64_t bytes) {
    constexpr std::uint64_t ones = 0x0101'0101'0101'0101;
    constexpr std::uint64_t top_bits = 0x8080'8080'8080'8080;
    return (((bytes - ones) | bytes) & top_bits) == 0;
}

}  // namespace

std::size_t valid_text_length(std::string_view text) {
    std::size_t at = 0;
    while (at < text.size()) {
        // Most text is ASCII, which is checked a word at a time. Near the end the word stays 0, and fails.
        std::uint64_t word = 0;
        if (text.size() - at >= sizeof word) std::memcpy(&word, &text[at], sizeof word);
        const std::size_t length = is_plain_ascii(word) ? sizeof word : character_length(text.substr(at));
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
    drop_byte_order_marks(text);
    unify_line_ends(text);
    const std::string_view valid = std::string_view(text).substr(0, valid_text_length(text));
    if (valid.size() < text.size()) {
        const auto line = static_cast<std::size_t>(std::ranges::count(valid, '\n')) + 1;
        file.reject(line, "this is not UTF-8 or UTF-16 text; save the file as UTF-8");
    }
    return file;
}

}  // namespace detail
}  // namespace lazywarp
