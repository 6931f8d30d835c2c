#pragma once

#include <lazywarp/error.hpp>
#include <optional>
#include <string>

namespace lazywarp::detail {

/// Holds back the first error in writing a run's output.
///
/// A rank that threw in the middle of a run would leave the others waiting for it. So whatever writes during
/// a run notes its error and does no more, and the error is reported when all ranks can end together.
class DeferredError {
public:
    /// Runs `work`, unless earlier work has failed. An `Error` from it is kept, and not passed on.
    template <class Work>
    void guard(Work work) {
        if (message_) return;
        try {
            work();
        } catch (const Error& error) {
            message_ = error.what();
        }
    }

    const std::optional<std::string>& message() const { return message_; }

private:
    std::optional<std::string> message_;
};

}  // namespace lazywarp::detail
