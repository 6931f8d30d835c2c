#pragma once

#include <boost/serialization/version.hpp>
#include <lazywarp/detail/image.hpp>
#include <lazywarp/detail/object_type.hpp>

namespace lazywarp {
class Container;
class Facility;
class Store;
class Signal;
}  // namespace lazywarp

namespace lazywarp::detail {

class Dispatcher;
class ProcessRunner;

/// What a process asks of the object where it is.
struct Want {
    Operation operation;
    std::int64_t priority;
    ByteView argument;
    /// Since when its proxy has waited, if that has been called to the front.
    std::optional<Time> called{};

    Time waited(Time now) const { return now - called.value_or(now); }
};

enum class Answer : std::uint8_t { granted, must_wait, refused };

/// A process that is parked at an object, or the proxy of one that waits in several places. Its record is the
/// head, the process and the item.
struct Waiter {
    struct Head {
        std::uint64_t kind_id = 0;
        Time since = 0;
        EventHandle timeout;
        std::uint32_t process_bytes = 0;
        Operation operation = Operation::none;
        bool is_proxy = false;
        /// Whether it has been preempted, and so has been counted.
        bool is_returning = false;
        std::uint8_t unused = 0;
    };

    Place place;
    Head head;
    ByteView process;  // of a proxy, its frame and the key of its claim
    ByteView item;     // the argument of its request

    [[gnu::always_inline]] static Waiter of(const QueueSet::Record& record) {
        ByteReader in(record.bytes);
        const auto head = in.get<Head>();
        return {record.place, head, in.take(head.process_bytes), in.rest()};
    }
    void join(QueueSet& lines, QueueSet::Queue queue = QueueSet::waiters) const;
};

template <class T>
inline constexpr ResourceKind resource_kind_of = std::is_base_of_v<Facility, T>    ? ResourceKind::facility
                                                 : std::is_base_of_v<Store, T>     ? ResourceKind::store
                                                 : std::is_base_of_v<Signal, T>    ? ResourceKind::signal
                                                 : std::is_base_of_v<Container, T> ? ResourceKind::container
                                                                                   : ResourceKind::none;

/// An object at which processes can wait.
class Resource {
public:
    /// How many processes wait here.
    std::size_t waiting() const { return lines_.size(QueueSet::waiters); }
    /// Adds the quantiles of the waits to its results, which costs a little for each wait. Call it before the
    /// first. `Model::add` with a name does.
    void keep_details();

protected:
    bool has_details() const { return lines_.waits() != nullptr; }
    void count_wait(Tally& waits, Time waited) {
        waits.add(waited);
        if (waited > 0 && !lines_.empty()) count_in_detail(waited);
    }
    void reset_waits(Tally& waits);
    /// A run that has ended within its warm-up has no such mean.
    static void report_mean_over_time(Report& report, const std::string& name, double value);
    void report_quantiles(Report& report, const std::string& name, const Tally& waits) const;

    Waiter first_waiter() const { return Waiter::of(lines_.first(QueueSet::waiters)); }
    /// While the process of a proxy is being asked, which takes no virtual time, nothing is granted.
    bool is_offering() const { return waiting() > 0 && lines_.size(QueueSet::offers) > 0; }
    /// Retracts the timeout of a waiter whose turn it is, and returns true. To a proxy it makes an offer
    /// instead.
    bool call(Context& context, const Waiter& waiter);
    void dismiss(const Place& place) { lines_.erase(QueueSet::waiters, place); }

    QueueSet lines_;

private:
    friend class Dispatcher;
    friend class ProcessRunner;

    void count_in_detail(Time waited);
};

/// A container of checkpoint format 1, as it was stored then.
template <class Content>
struct Former {
    Content content;

    template <class Archive>
    void serialize(Archive& archive, unsigned /*version*/) {
        std::uint8_t has_content = 0;
        // clang-format off
        archive & has_content;
        if (has_content != 0) archive & content;
        // clang-format on
    }
};

struct FormerWaiter {
    Waiter::Head head;
    std::string process;
    std::string item;

    template <class Archive>
    void serialize(Archive& archive, unsigned /*version*/) {
        // clang-format off
        archive & head.kind_id & head.since & head.timeout & process & item;
        // clang-format on
    }
};

using FormerWaiters = std::map<std::pair<std::int64_t, std::int64_t>, FormerWaiter>;
void adopt(QueueSet& lines, const FormerWaiters& waiters, Operation operation);

/// Stores an object's lines where format 1 had the first of its containers. After loading that format, it
/// holds that container instead.
template <class Content>
struct StoredLines {
    QueueSet& lines;
    std::optional<Former<Content>> former{};

    template <class Archive>
    void serialize(Archive& archive, unsigned version) {
        if (lines.is_left_out()) return;
        if constexpr (Archive::is_loading::value) {
            lines.clear();
            if (version == 0) return former.emplace().serialize(archive, 0);
        }
        std::string text = lines.empty() ? "" : lines.encode();
        // clang-format off
        archive & text;
        // clang-format on
        if (Archive::is_loading::value && !text.empty()) lines.decode(text);
    }
};

}  // namespace lazywarp::detail

template <class Content>
struct boost::serialization::version<lazywarp::detail::StoredLines<Content>> : boost::mpl::int_<1> {};
