#include "core/format/chunk_filter.hpp"

#include <libdeflate.h>

#include <new>

#include "core/format/trace_layout.hpp"

namespace lazywarp::detail {
namespace {

/// Reduces a sum to 16 bits as Fletcher's checksum does: modulo 65535, except that only 0 becomes 0.
std::uint32_t fletcher_residue(std::uint64_t sum) {
    constexpr std::uint64_t modulus = 65535;
    if (sum == 0) return 0;
    return static_cast<std::uint32_t>((sum - 1) % modulus + 1);
}

/// Fletcher's checksum over big-endian pairs of bytes, as the HDF5 format has it. A last single byte is
/// paired with a zero. Chunks are too short for the sums to overflow, so they are reduced only once.
std::uint32_t fletcher32(ByteView bytes) {
    std::uint64_t sum = 0;
    std::uint64_t sum_of_sums = 0;
    for (std::size_t at = 0; at < bytes.size(); at += 2) {
        const auto first = std::to_integer<unsigned>(bytes[at]);
        const unsigned second = at + 1 < bytes.size() ? std::to_integer<unsigned>(bytes[at + 1]) : 0;
        sum += first << 8 | second;
        sum_of_sums += sum;
    }
    return fletcher_residue(sum_of_sums) << 16 | fletcher_residue(sum);
}

/// HDF5's shuffle: the first bytes of all numbers, then all their second bytes, and so on. Similar numbers
/// then give runs of equal bytes. The width is a constant, which makes the loop faster.
template <std::size_t width>
void shuffle_bytes(ByteView from, std::byte* to) {
    const std::size_t count = from.size() / width;
    for (std::size_t byte = 0; byte < width; ++byte) {
        for (std::size_t index = 0; index < count; ++index)
            to[byte * count + index] = from[index * width + byte];
    }
}

}  // namespace

ChunkFilter::ChunkFilter(bool compresses) {
    if (!compresses) return;
    compressor_ = {libdeflate_alloc_compressor(trace_deflate_level), &libdeflate_free_compressor};
    if (!compressor_) throw std::bad_alloc();
}

void ChunkFilter::apply(std::string_view table, Column& column) {
    if (compressor_) shuffle_and_deflate(column);
    if (has_checksum(table, column)) put(column.data, fletcher32(column.data));
}

void ChunkFilter::shuffle_and_deflate(Column& column) {
    Bytes& data = column.data;
    shuffled_.clear();
    std::byte* const shuffled = shuffled_.extend(data.size());
    const std::size_t width = width_of(column.type);
    if (width == 8) {
        shuffle_bytes<8>(data, shuffled);
    } else if (width == 4) {
        shuffle_bytes<4>(data, shuffled);
    } else {
        shuffle_bytes<2>(data, shuffled);
    }

    const std::size_t room = libdeflate_zlib_compress_bound(compressor_.get(), shuffled_.size());
    data.clear();
    std::byte* const deflated = data.extend(room);
    const std::size_t used =
        libdeflate_zlib_compress(compressor_.get(), shuffled, shuffled_.size(), deflated, room);
    data.drop_back(room - used);
}

}  // namespace lazywarp::detail
