#pragma once

#include <boost/serialization/version.hpp>
#include <lazywarp/detail/image.hpp>
#include <lazywarp/detail/object_type.hpp>
#include <map>
#include <optional>
#include <string>

namespace lazywarp {
class Container;
class Facility;
class Store;
class Signal;
}  // namespace lazywarp

namespace lazywarp::detail {

class Dispatcher;
class ProcessRunner;

/// What resources keep in the two bags of their `QueueSet`. No resource needs more than two of these, so
/// several names share a bag:
///
///     resource                 first bag            second bag
///     facility, reserved       holders              offers
///     facility, booked         service_ends         free_times
///     store                    irregular_waiters    offers
///     container                                     offers
namespace bag {

/// The ids of the processes that hold a server, but for one that lies in the facility itself.
inline constexpr QueueSet::Bag holders = QueueSet::first_bag;
/// When the booked services that have begun will end, but for the earliest.
inline constexpr QueueSet::Bag service_ends = QueueSet::first_bag;
/// The places of the waiters that may differ from the first in what they can be given: those with a filter,
/// and those that came during an offer.
inline constexpr QueueSet::Bag irregular_waiters = QueueSet::first_bag;
/// When each of several servers will have done all that is booked for it.
inline constexpr QueueSet::Bag free_times = QueueSet::second_bag;
/// The place of the proxy to whose process an offer is open.
inline constexpr QueueSet::Bag offers = QueueSet::second_bag;

}  // namespace bag

/// A request as a resource sees it, when the process is there.
struct Want {
    Operation operation;
    std::int64_t priority;
    ByteView argument;
    /// Set if the process has come to take an offer: the time since which its proxy had waited.
    std::optional<Time> proxy_since{};

    bool takes_offer() const { return proxy_since.has_value(); }
    Time waited(Time now) const { return now - proxy_since.value_or(now); }
};

/// A resource's answer to a `Want`.
enum class Answer : std::uint8_t { granted, must_wait, refused };

/// A view of one record in a queue of waiters. That is a process that is parked at the object, or a proxy,
/// which keeps the place of a process that waits for several things at once; see core/process/claims.hpp.
///
/// The record is the head, the process and the item, end to end.
struct Waiter {
    struct Head {
        /// The type of the process's innermost routine.
        std::uint64_t kind_id = 0;
        /// When it began to wait.
        Time since = 0;
        /// The event that will end the wait, if it has a timeout.
        EventHandle timeout;
        std::uint32_t process_bytes = 0;
        Operation operation = Operation::none;
        bool is_proxy = false;
        /// Whether it waits again after a preemption. Its wait is then not counted a second time.
        bool is_returning = false;
        /// Fills what would be padding, so that all stored bytes are defined.
        std::uint8_t unused = 0;
    };

    Place place;
    Head head;
    /// The bytes of the process. A proxy has only a frame with the process's id, and the key of its claim.
    ByteView process;
    /// The argument of its request.
    ByteView item;

    [[gnu::always_inline]] static Waiter of(const QueueSet::Record& record) {
        ByteReader in(record.bytes);
        const auto head = in.get<Head>();
        const ByteView process = in.take(head.process_bytes);
        return {record.place, head, process, in.rest()};
    }
    /// Inserts its record into a queue, at its place.
    void insert_into(QueueSet& queues, QueueSet::Queue queue = QueueSet::waiters) const;
};

template <class T>
constexpr ResourceKind find_resource_kind() {
    if (std::is_base_of_v<Facility, T>) return ResourceKind::facility;
    if (std::is_base_of_v<Store, T>) return ResourceKind::store;
    if (std::is_base_of_v<Signal, T>) return ResourceKind::signal;
    if (std::is_base_of_v<Container, T>) return ResourceKind::container;
    return ResourceKind::none;
}

template <class T>
inline constexpr ResourceKind resource_kind_of = find_resource_kind<T>();

/// The base of the objects at which processes can wait. It has their queue, and the histogram of their waits.
class Resource {
public:
    /// How many processes wait here.
    std::size_t waiting() const { return queues_.size(QueueSet::waiters); }
    /// Adds the quantiles of the waits to its results, which costs a little for each wait. Call it before the
    /// first. `Model::add` with a name does.
    void keep_details();

protected:
    bool has_details() const { return queues_.waits() != nullptr; }
    /// Adds a wait to the tally, and to the histogram if that is kept.
    void count_wait(Tally& waits, Time waited) {
        waits.add(waited);
        if (waited > 0 && !queues_.empty()) count_in_detail(waited);
    }
    void reset_waits(Tally& waits);
    /// Reports a mean over time, which has no value if the run has ended within its warm-up.
    static void report_mean_over_time(Report& report, const std::string& name, double value);
    void report_quantiles(Report& report, const std::string& name, const Tally& waits) const;

    Waiter first_waiter() const { return Waiter::of(queues_.first(QueueSet::waiters)); }
    /// Whether an offer to the process of a proxy is open. That takes no virtual time, and nothing is granted
    /// meanwhile. The first test also rules out a booked facility, which has another use for the bag.
    bool is_offering() const { return waiting() > 0 && queues_.size(bag::offers) > 0; }
    /// Tells a waiter that its turn has come. For a parked process, this retracts its timeout and returns
    /// true, and the caller then serves it. For a proxy, it makes an offer and returns false.
    bool call(Context& context, const Waiter& waiter);
    /// Erases a waiter from the queue.
    void dismiss(const Place& place) { queues_.erase(QueueSet::waiters, place); }

    QueueSet queues_;

private:
    friend class Dispatcher;
    friend class ProcessRunner;

    void count_in_detail(Time waited);
};

// The rest of this file saves and loads a resource's queues. Format 1 of checkpoints, which can still be
// read, had standard containers in their place.

/// A container as format 1 stored it.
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

/// A waiter as format 1 stored it.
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

/// By the two numbers of their places.
using FormerWaiters = std::map<std::pair<std::int64_t, std::int64_t>, FormerWaiter>;

/// Queues the waiters of format 1, which did not store their operations. One with an item wants to put it,
/// and any other wants `operation`.
void adopt_former_waiters(QueueSet& queues, const FormerWaiters& waiters, Operation operation);

/// Stores a resource's `QueueSet` where format 1 had the first of its containers, of type `Content`. The
/// class version tells the two formats apart. Checkpoints hold the name of this struct, so it cannot change.
template <class Content>
struct StoredLines {
    QueueSet& queues;
    /// After a load of format 1, this has that container, and the queues are empty.
    std::optional<Former<Content>> former{};

    template <class Archive>
    void serialize(Archive& archive, unsigned version) {
        if (queues.is_skipped()) return;
        if constexpr (Archive::is_loading::value) {
            queues.clear();
            if (version == 0) {
                former.emplace();
                former->serialize(archive, 0);
                return;
            }
        }
        std::string text = queues.empty() ? "" : queues.encode();
        // clang-format off
        archive & text;
        // clang-format on
        if (Archive::is_loading::value && !text.empty()) queues.decode(text);
    }
};

}  // namespace lazywarp::detail

template <class Content>
struct boost::serialization::version<lazywarp::detail::StoredLines<Content>> : boost::mpl::int_<1> {};
