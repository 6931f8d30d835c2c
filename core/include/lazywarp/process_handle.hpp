#pragma once

#include <cstdint>
#include <lazywarp/types.hpp>

namespace lazywarp {

namespace detail {

class RunningEvent;

/// Stands for no object.
inline constexpr ObjectId nowhere = ~ObjectId{0};

/// Names a process as a `ProcessId` does, and adds its home: the object that knows where it is.
struct Address {
    std::uint64_t birth = 0;
    ObjectId origin = nowhere;
    ObjectId home = nowhere;

    friend bool operator==(const Address&, const Address&) = default;
};

}  // namespace detail

/// Names a process, to interrupt or join it. It is plain, so it can be a member or travel in an event. A
/// default one names none.
class ProcessHandle {
public:
    ProcessHandle() = default;

    explicit operator bool() const { return address_.home != detail::nowhere; }
    friend bool operator==(const ProcessHandle&, const ProcessHandle&) = default;

    template <class Archive>
    void serialize(Archive& archive, unsigned /*version*/) {
        // clang-format off
        archive & address_.birth & address_.origin & address_.home;
        // clang-format on
    }

private:
    friend class Model;
    friend class detail::RunningEvent;

    explicit ProcessHandle(const detail::Address& address) : address_(address) {}

    detail::Address address_;
};

}  // namespace lazywarp
