#pragma once

#include <algorithm>
#include <cstddef>
#include <cstdint>
#include <cstdlib>
#include <cstring>
#include <new>
#include <span>
#include <type_traits>
#include <utility>

namespace lazywarp::detail {

/// A growing array of plain values, for the code that runs for each event. Unlike std::vector, it leaves new
/// elements uninitialised, and can be shortened cheaply at the front, as fossil collection does to a history.
///
///     storage_        begin_           end_         limit_
///        |    a gap     |   elements    |    room     |
///
/// Whatever adds elements may move all of them, and so may `drop_front`.
template <class T>
class Tape {
    static_assert(std::is_trivially_copyable_v<T>);

public:
    Tape() = default;
    explicit Tape(std::span<const T> values) { append(values); }
    Tape(const Tape& other) { append(other); }
    Tape(Tape&& other) noexcept { swap(other); }
    // There are two assignments because with a single one that takes a value, Clang 14 would never destroy
    // the operand of `= {}` in a template.
    Tape& operator=(const Tape& other) {
        if (this != &other) Tape(other).swap(*this);
        return *this;
    }
    Tape& operator=(Tape&& other) noexcept {
        Tape(std::move(other)).swap(*this);
        return *this;
    }
    ~Tape() { std::free(storage_); }

    T* begin() { return begin_; }
    T* end() { return end_; }
    T* data() { return begin_; }
    const T* begin() const { return begin_; }
    const T* end() const { return end_; }
    const T* data() const { return begin_; }
    std::size_t size() const { return static_cast<std::size_t>(end_ - begin_); }
    std::size_t size_bytes() const { return bytes_between(begin_, end_); }
    bool empty() const { return begin_ == end_; }
    T& operator[](std::size_t index) { return begin_[index]; }
    const T& operator[](std::size_t index) const { return begin_[index]; }
    T& back() { return end_[-1]; }
    const T& back() const { return end_[-1]; }
    std::span<const T> last(std::size_t count) const { return {end_ - count, count}; }

    /// Adds `count` uninitialised elements and returns the first.
    T* extend(std::size_t count) {
        if (bytes_between(end_, limit_) < count * sizeof(T)) [[unlikely]] {
            grow(count);
        }
        T* const first = end_;
        end_ += count;
        return first;
    }
    /// `value` must not be an element of this tape.
    void push_back(const T& value) { *extend(1) = value; }
    void append(std::span<const T> values) {
        if (!values.empty()) std::memcpy(extend(values.size()), values.data(), values.size_bytes());
    }
    /// Inserts before the element at `index`. At the front it moves nothing, as long as there is a gap.
    void insert(std::size_t index, const T& value) {
        if (index == 0 && begin_ > storage_) {
            --begin_;
        } else {
            extend(1);
            std::memmove(begin_ + index + 1, begin_ + index, (size() - index - 1) * sizeof(T));
        }
        begin_[index] = value;
    }
    /// Moves the last `count` elements in front of the `passed` ones before them.
    void sink_last(std::size_t count, std::size_t passed) {
        if (count == 0) return;
        // Both ranges shift up into borrowed room. The last elements then lie in that room, and are copied
        // down.
        T* const first = extend(count) - count - passed;
        std::memmove(first + count, first, (passed + count) * sizeof(T));
        drop_back(count);
        std::memcpy(first, end_, count * sizeof(T));
    }
    void drop_back(std::size_t count = 1) { end_ -= count; }
    /// Keeps the storage.
    void clear() {
        end_ = storage_;
        begin_ = storage_;
    }

    /// Removes the first `count` elements. The rest slide down once they take no more room than the gap, so
    /// the same few cache lines stay in use, and no more elements are moved than were dropped.
    void drop_front(std::size_t count) {
        begin_ += count;
        if (end_ - begin_ <= begin_ - storage_) slide_down();
    }

    void swap(Tape& other) noexcept {
        std::swap(storage_, other.storage_);
        std::swap(begin_, other.begin_);
        std::swap(end_, other.end_);
        std::swap(limit_, other.limit_);
    }

private:
    /// Spares a small tape its first few reallocations.
    static constexpr std::size_t least_capacity = 4;

    /// Unlike a count of elements, this needs no division.
    static std::size_t bytes_between(const T* first, const T* last) {
        return reinterpret_cast<std::uintptr_t>(last) - reinterpret_cast<std::uintptr_t>(first);
    }

    /// Closes the gap.
    void slide_down() {
        const std::size_t count = size();
        if (count > 0) std::memmove(storage_, begin_, count * sizeof(T));
        begin_ = storage_;
        end_ = begin_ + count;
    }

    /// Makes room for `extra` more elements, and for at least as many as there are.
    [[gnu::noinline]] void grow(std::size_t extra) {
        slide_down();
        const std::size_t count = size();
        const std::size_t capacity = std::max({count + extra, 2 * count, least_capacity});
        if (capacity <= static_cast<std::size_t>(limit_ - storage_)) return;
        void* grown = std::realloc(storage_, capacity * sizeof(T));
        if (grown == nullptr) throw std::bad_alloc();
        storage_ = static_cast<T*>(grown);
        begin_ = storage_;
        end_ = begin_ + count;
        limit_ = begin_ + capacity;
    }

    T* storage_ = nullptr;
    T* begin_ = nullptr;
    T* end_ = nullptr;
    T* limit_ = nullptr;
};

}  // namespace lazywarp::detail
