#pragma once

#include <cstddef>
#include <cstdint>
#include <cstring>
#include <lazywarp/detail/tape.hpp>
#include <span>
#include <stdexcept>
#include <string_view>
#include <type_traits>

namespace lazywarp::detail {

/// The buffer of messages, payloads and saved state.
using Bytes = Tape<std::byte>;
using ByteView = std::span<const std::byte>;

template <class T>
ByteView bytes_of(const T& value) {
    static_assert(std::is_trivially_copyable_v<T>);
    return {reinterpret_cast<const std::byte*>(&value), sizeof(T)};
}

inline std::string_view text_of(ByteView bytes) {
    return {reinterpret_cast<const char*>(bytes.data()), bytes.size()};
}

/// Appends a plain value as it lies in memory.
template <class T>
void put(Bytes& out, const T& value) {
    out.append(bytes_of(value));
}

/// Appends the number of the bytes, and then the bytes.
inline void put_sized(Bytes& out, ByteView bytes) {
    put(out, std::uint64_t{bytes.size()});
    out.append(bytes);
}

inline void put_text(Bytes& out, std::string_view text) { put_sized(out, std::as_bytes(std::span(text))); }

/// Reads back what the `put` functions wrote, from bytes that must outlive it. It throws rather than read
/// past their end, as they may come from a damaged file.
class ByteReader {
public:
    explicit ByteReader(ByteView bytes) : rest_(bytes) {}

    bool empty() const { return rest_.empty(); }
    ByteView rest() const { return rest_; }

    /// Returns the next `size` bytes without copying them, and moves past them.
    [[gnu::always_inline]] ByteView take(std::size_t size) {
        if (size > rest_.size()) reject_end();
        const ByteView taken = rest_.first(size);
        rest_ = rest_.subspan(size);
        return taken;
    }
    [[gnu::always_inline]] void read(void* to, std::size_t size) {
        if (size > 0) std::memcpy(to, take(size).data(), size);
    }
    template <class T>
    T get() {
        static_assert(std::is_trivially_copyable_v<T>);
        T value;
        read(&value, sizeof(T));
        return value;
    }
    ByteView get_sized() { return take(get<std::uint64_t>()); }
    std::string_view get_text() { return text_of(get_sized()); }

private:
    [[noreturn, gnu::noinline]] static void reject_end() {
        throw std::runtime_error("stored data ends too early");
    }

    ByteView rest_;
};

}  // namespace lazywarp::detail
