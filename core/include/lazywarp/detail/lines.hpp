#pragma once

#include <functional>
#include <lazywarp/detail/bytes.hpp>
#include <memory>
#include <optional>
#include <vector>

namespace lazywarp::detail {

/// Where a record stands in a line: its negated priority, and a number that rises with arrival.
struct Place {
    std::int64_t order;
    std::int64_t arrival;

    // NOLINTNEXTLINE(modernize-use-nullptr): it takes the comparison with 0 for one with a pointer.
    friend auto operator<=>(const Place&, const Place&) = default;
};

struct LineHost;

/// All that can grow in a facility, a store or a signal: two lines of records, and two sorted bags of places.
/// No change costs more for their length, and each can leave an undo record, so that a checkpoint need not
/// hold them.
class Lines {
public:
    /// Processes that wait; and a store's items, or the bookings that have not begun.
    enum Queue : std::uint8_t { waiters, entries };
    /// Who holds the servers, or when booked services end; and when the booked servers will be free.
    enum Bag : std::uint8_t { in_service, free_times };

    struct Record {
        Place place;
        /// They last until the line changes.
        ByteView bytes;
    };
    struct Content;

    Lines() = default;
    Lines(const Lines& other);
    Lines& operator=(const Lines& other);
    ~Lines();

    bool empty() const { return content_ == nullptr; }
    std::size_t size(Queue queue) const { return empty() ? 0 : count(queue); }
    Record first(Queue queue) const;
    std::optional<ByteView> find(Queue queue, const Place& place) const;
    Place next_place(Queue queue, std::int64_t order = 0) const;
    /// Returns where the record's bytes go.
    std::byte* insert(Queue queue, const Place& place, std::size_t size);
    void insert(Queue queue, const Record& record);
    void erase(Queue queue, const Place& place);
    void for_each(Queue queue, const std::function<void(const Record&)>& visit) const;

    std::size_t size(Bag bag) const;
    Place first(Bag bag) const;
    void insert(Bag bag, const Place& place);
    /// False if it has none such.
    bool erase(Bag bag, const Place& place);
    void for_each(Bag bag, const std::function<void(const Place&)>& visit) const;

    void clear();
    std::string encode() const;
    /// Adds what `encode` has returned.
    void decode(std::string_view text);

    /// For the object's own lines, while they are empty. A copy belongs to no host.
    void attach(LineHost* host) { host_ = host; }
    void swap_content(Lines& other) { std::swap(content_, other.content_); }
    /// Whether `serialize` is to pass over them.
    bool is_left_out() const;
    /// Takes back the changes that these records tell of.
    void undo(ByteView records);

private:
    std::size_t count(Queue queue) const;
    Content& content();
    void after_erase();
    void log(std::uint8_t change, std::uint8_t part, const Place& place, ByteView bytes);

    Content* content_ = nullptr;  // null while all are empty
    LineHost* host_ = nullptr;
};

}  // namespace lazywarp::detail
