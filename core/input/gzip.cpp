#include "core/input/gzip.hpp"

#define ZLIB_CONST
#include <fmt/format.h>
#include <zlib.h>

#include <algorithm>
#include <lazywarp/error.hpp>
#include <new>
#include <vector>

#include "core/input/size_text.hpp"

namespace lazywarp::detail {
namespace {

/// Unpacks a file piece by piece. It may have several members, as after `cat a.gz b.gz` (RFC 1952,
/// section 2.2).
class GzipStream {
public:
    GzipStream(const std::string& path, std::string_view packed) : path_(path), rest_(packed) {
        constexpr int only_gzip = 16;
        const int status = inflateInit2(&stream_, MAX_WBITS + only_gzip);
        if (status != Z_OK) throw std::bad_alloc();
    }
    GzipStream(const GzipStream&) = delete;
    GzipStream& operator=(const GzipStream&) = delete;
    ~GzipStream() { inflateEnd(&stream_); }

    bool has_ended() const { return has_ended_; }

    /// Unpacks some more bytes, which last until the next call.
    std::string_view next_piece() {
        const std::size_t offered = std::min(rest_.size(), piece_.size());
        stream_.next_in = reinterpret_cast<const Bytef*>(rest_.data());
        stream_.avail_in = static_cast<uInt>(offered);
        stream_.next_out = reinterpret_cast<Bytef*>(piece_.data());
        stream_.avail_out = static_cast<uInt>(piece_.size());
        const int status = inflate(&stream_, Z_NO_FLUSH);
        rest_.remove_prefix(offered - stream_.avail_in);
        if (status == Z_STREAM_END) {
            end_member();
        } else if (status != Z_OK) {
            refuse(status == Z_BUF_ERROR ? "it is cut short" : "it is damaged");
        }
        return {piece_.data(), piece_.size() - stream_.avail_out};
    }

private:
    /// Large enough that the calls of zlib cost little, and small enough to stay in the cache.
    static constexpr std::size_t piece_bytes = std::size_t{256} << 10;

    void end_member() {
        // Zeros after a member are padding, as they are for gzip itself.
        has_ended_ = rest_.find_first_not_of('\0') == std::string_view::npos;
        if (!has_ended_ && !is_gzip(rest_)) refuse("other bytes follow its end");
        inflateReset(&stream_);
    }

    [[noreturn]] void refuse(const char* reason) const {
        throw UsageError(fmt::format("cannot unpack {}: {}", path_, reason));
    }

    const std::string& path_;
    std::string_view rest_;
    z_stream stream_{};
    std::vector<char> piece_ = std::vector<char>(piece_bytes);
    bool has_ended_ = false;
};

}  // namespace

bool is_gzip(std::string_view bytes) { return bytes.starts_with("\x1f\x8b"); }

// The size that a file states is only modulo 4 GB, and may be false, so only unpacking it tells its size. A
// small file is kept from that first pass. A large one is unpacked again, into memory of just the right size.
std::string gunzip(const std::string& path, std::string_view packed, std::size_t most_bytes) {
    // This bounds the memory that goes to a file which is then refused, and that a growing string wastes.
    constexpr std::size_t most_kept_bytes = std::size_t{8} << 20;
    std::string bytes;
    std::size_t size = 0;
    for (GzipStream stream(path, packed); !stream.has_ended();) {
        const std::string_view piece = stream.next_piece();
        size += piece.size();
        if (size > most_bytes) {
            throw UsageError(
                fmt::format("{} unpacks to more than the limit of {}", path, format_size(most_bytes)));
        }
        if (size <= most_kept_bytes) bytes += piece;
    }
    if (size <= most_kept_bytes) return bytes;

    bytes.clear();
    bytes.reserve(size);
    for (GzipStream stream(path, packed); !stream.has_ended();) bytes += stream.next_piece();
    return bytes;
}

}  // namespace lazywarp::detail
