#pragma once

#include <cstddef>
#include <cstdint>
#include <functional>
#include <memory>
#include <optional>
#include <string>

#include "core/balance/period_profile.hpp"
#include "core/balance/survey.hpp"
#include "core/log/log.hpp"
#include "core/placement/links.hpp"
#include "core/placement/plan.hpp"

namespace lazywarp::detail {

/// Decides when objects move, and where to. Only rank 0 has one, and the `Balancer` calls it.
///
/// A policy does not communicate. It hears of the run through `note_reading`, and says in its `request` what
/// it needs next: another reading, a survey, or a pause. In that pause, `decide` may name a new plan. All
/// times are wall-clock seconds since the first event.
class Policy {
public:
    struct Setting {
        /// The plan that the run begins with.
        Plan first;
        /// The plan on all ranks that the model and --placement give.
        Plan widest;
        /// Whether fewer than all ranks may work.
        bool may_fold;
        /// How many ranks can each have a core of their own.
        std::uint32_t ranks_with_cores;
        bool is_on_one_host;
        Time end;
        /// What the objects and events took once they had started, over all ranks.
        double model_bytes;
        /// Whether so many ranks have the memory for a move with so many bytes of pending events.
        std::function<bool(std::uint32_t ranks, double pending_bytes)> has_room;
        const Links* links;
        Log log{};
    };
    struct Request {
        double next_reading_at = 0;
        /// If this is not 0, the ranks are to list about so many of their events in all, for a survey.
        std::size_t samples = 0;
        bool wants_pause = false;
    };
    struct Decision {
        Plan plan;
        /// What happens and why, in words for the user.
        std::string reason;
    };

    virtual ~Policy() = default;

    const Request& request() const { return request_; }
    virtual void note_reading(const Reading& reading) = 0;
    /// Called in the pause that it has asked for. The survey is empty unless it has asked for samples.
    virtual std::optional<Decision> decide(const Survey& survey) = 0;
    /// Called at the end of any pause, including those that it has not asked for.
    virtual void note_pause(double begun, double now) = 0;

protected:
    bool is_surveying() const { return request_.samples > 0; }

    Request request_;
};

/// Such as "1 rank" or "4 ranks".
inline std::string count_of_ranks(std::uint32_t ranks) {
    return std::to_string(ranks) + (ranks == 1 ? " rank" : " ranks");
}

/// For --placement auto.
std::unique_ptr<Policy> make_auto_policy(Policy::Setting setting);
/// For --placement random, with which tests and users see that a model survives any move.
std::unique_ptr<Policy> make_random_policy(Policy::Setting setting);

}  // namespace lazywarp::detail
