#pragma once

#include <cmath>
#include <functional>
#include <lazywarp/detail/event.hpp>
#include <lazywarp/random.hpp>
#include <string>
#include <vector>

namespace lazywarp::test {

/// A way of choosing event times.
struct TimePattern {
    std::string name;
    Time origin;
    /// `progress` goes from 0 to 1 during a test.
    std::function<Time(Random&, double progress)> delay;
};

/// Input that defeats a fixed bucket width.
inline std::vector<TimePattern> skewed_patterns() {
    return {
        {"one_time", 5, [](Random&, double) { return 0.0; }},
        {"two_clusters", 0, [](Random& r, double) { return r.uniform() + (r.chance(0.1) ? 1e9 : 0); }},
        {"outlier", 0, [](Random& r, double progress) { return progress == 0 ? 1e30 : r.exponential(1); }},
        {"shifting", 0,
         [](Random& r, double progress) {
             return r.exponential(progress < 0.4 ? 1e3 : progress < 0.7 ? 1e-4 : 1e6);
         }},
        {"near_1e15", 1e15, [](Random& r, double) { return r.exponential(10); }},
    };
}

inline std::vector<TimePattern> all_patterns() {
    auto patterns = skewed_patterns();
    patterns.push_back({"exponential", 0, [](Random& r, double) { return r.exponential(1); }});
    patterns.push_back({"whole", 0, [](Random& r, double) { return r.below(3); }});
    patterns.push_back(
        {"any_scale", 0, [](Random& r, double) { return std::ldexp(1.0, r.below(2000) - 1070); }});
    return patterns;
}

/// Makes events as an engine would: each is later than its parent, and no two are equal.
class EventMaker {
public:
    detail::Event child_of(const detail::Key& parent, Time delay, Random& random) {
        const Time time = parent.time + delay;
        const detail::Key key{time, time == parent.time ? parent.depth + 1 : 0, sender(random),
                              ++made_ << detail::Key::kind_bits};
        return {{key, 0, static_cast<std::uint32_t>(made_)}, {}};
    }

private:
    /// Mostly a few, and now and then a distant one, which crowds the others in a counting sort.
    static ObjectId sender(Random& random) { return random.below(random.chance(0.002) ? ~0U : 64U); }

    std::uint64_t made_ = 0;
};

}  // namespace lazywarp::test
