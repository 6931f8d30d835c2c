#pragma once

#include <functional>
#include <optional>

#include "core/balance/period_profile.hpp"
#include "core/balance/survey.hpp"
#include "core/placement/links.hpp"

namespace lazywarp::detail {

/// Decides when objects move, and where to. Only rank 0 has one.
class Policy {
public:
    struct Setting {
        /// The plan that the run begins with, and the one for all ranks that it would have without a file.
        Plan first;
        Plan widest;
        /// Whether fewer than all ranks may work, and how many of them can each have a core.
        bool may_fold;
        std::uint32_t ranks_with_cores;
        bool is_on_one_host;
        Time end;
        /// What the objects and events took once they had started, over all ranks.
        double model_bytes;
        /// Whether that many ranks have the memory for a move with so many bytes of pending events.
        std::function<bool(std::uint32_t ranks, double pending_bytes)> has_room;
        const Links* links;
    };
    struct Wish {
        /// When to `read` again.
        double due = 0;
        /// If not 0, ranks are to list their events, and about this many in all.
        std::size_t samples = 0;
        bool is_pause = false;
    };
    struct Decision {
        Plan plan;
        /// What happens and why, for the user.
        std::string reason;
    };

    virtual ~Policy() = default;

    const Wish& wish() const { return wish_; }
    virtual void read(const Reading& reading) = 0;
    /// In the pause that it has wished for.
    virtual std::optional<Decision> decide(const Survey& survey) = 0;
    /// After any pause, which has lasted from `begun` to `now`.
    virtual void go_on(double begun, double now) = 0;

protected:
    Wish wish_;
};

inline std::string count_of_ranks(std::uint32_t ranks) {
    return std::to_string(ranks) + (ranks == 1 ? " rank" : " ranks");
}

/// For --placement auto.
std::unique_ptr<Policy> make_auto_policy(Policy::Setting setting);
/// For --placement random, with which tests and users see that a model survives any move.
std::unique_ptr<Policy> make_random_policy(Policy::Setting setting);

}  // namespace lazywarp::detail
