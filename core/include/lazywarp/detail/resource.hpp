#pragma once

#include <lazywarp/detail/object_type.hpp>
#include <lazywarp/detail/sparse.hpp>
#include <map>

namespace lazywarp {
class Facility;
class Store;
class Signal;
}  // namespace lazywarp

namespace lazywarp::detail {

class ProcessRunner;

/// A process that is parked at an object.
struct Waiter {
    std::uint64_t kind_id = 0;
    Time since = 0;
    EventHandle timeout;
    std::string process;  // its frame and members
    std::string item;     // what it wants to put

    template <class Archive>
    void serialize(Archive& archive, unsigned /*version*/) {
        // clang-format off
        archive & kind_id & since & timeout & process & item;
        // clang-format on
    }
};

template <class T>
inline constexpr ResourceKind resource_kind_of = std::is_base_of_v<Facility, T> ? ResourceKind::facility
                                                 : std::is_base_of_v<Store, T>  ? ResourceKind::store
                                                 : std::is_base_of_v<Signal, T> ? ResourceKind::signal
                                                                                : ResourceKind::none;

/// An object at which processes can wait.
class Resource {
public:
    /// How many processes wait here.
    std::size_t waiting() const { return waiters_.size(); }

protected:
    /// Takes the first in line, and retracts its timeout.
    Waiter take_first(Context& context);

    /// The negated priority, and a number that rises with arrival.
    using Place = std::pair<std::int64_t, std::int64_t>;
    Sparse<std::map<Place, Waiter>> waiters_;

private:
    friend class ProcessRunner;
};

}  // namespace lazywarp::detail
