#include "core/format/chunk_filter.hpp"

#include <libdeflate.h>

namespace lazywarp::detail {
namespace {

/// Fletcher's checksum over big-endian pairs of bytes, as the HDF5 format has it. A sum of 0 is one of zeros
/// alone.
std::uint32_t fletcher32(ByteView bytes) {
    std::uint64_t low = 0;
    std::uint64_t high = 0;
    for (std::size_t at = 0; at < bytes.size(); at += 2) {
        low += std::to_integer<unsigned>(bytes[at]) << 8 |
               (at + 1 < bytes.size() ? std::to_integer<unsigned>(bytes[at + 1]) : 0);
        high += low;
    }
    const auto fold = [](std::uint64_t sum) {
        return static_cast<std::uint32_t>(sum == 0 ? 0 : (sum - 1) % 65535 + 1);
    };
    return fold(high) << 16 | fold(low);
}

template <std::size_t width>
void shuffle(ByteView from, std::byte* to) {
    const std::size_t count = from.size() / width;
    for (std::size_t byte = 0; byte < width; ++byte) {
        for (std::size_t index = 0; index < count; ++index)
            to[byte * count + index] = from[index * width + byte];
    }
}

}  // namespace

ChunkFilter::ChunkFilter(bool compresses) {
    if (!compresses) return;
    compressor_ = {libdeflate_alloc_compressor(1), &libdeflate_free_compressor};
    if (!compressor_) throw std::bad_alloc();
}

void ChunkFilter::apply(std::string_view table, Column& column) {
    Bytes& data = column.data;
    if (compressor_) {
        const std::size_t width = width_of(column.type);
        shuffled_.clear();
        (width == 8 ? shuffle<8> : width == 4 ? shuffle<4> : shuffle<2>)(data, shuffled_.extend(data.size()));
        const std::size_t room = libdeflate_zlib_compress_bound(compressor_.get(), data.size());
        data.clear();
        data.drop_back(room - libdeflate_zlib_compress(compressor_.get(), shuffled_.data(), shuffled_.size(),
                                                       data.extend(room), room));
    }
    if (has_checksum(table, column)) put(data, fletcher32(data));
}

}  // namespace lazywarp::detail
