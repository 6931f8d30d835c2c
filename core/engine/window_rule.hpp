#pragma once

#include <algorithm>
#include <cmath>
#include <cstddef>
#include <cstdint>
#include <vector>

#include "core/engine/engine.hpp"

namespace lazywarp::detail {

/// The order in which a `ForwardRunner` may run its events.
enum class EventOrder : std::uint8_t {
    /// Strictly in the order of their keys.
    by_key,
    /// Object by object within windows, wherever that is faster.
    by_object_if_faster
};

/// Tells the `ForwardRunner` how long its windows may be, and whether it pays to open one.
///
/// A *window* is a span of virtual time so short that no group of objects can affect another within it. Its
/// events can therefore run object by object, which loads each object into the cache only once. That pays if
/// the window holds several events for each object, which the rule predicts from the recent density of
/// events.
class WindowRule {
public:
    WindowRule(const EngineSetting& setting, EventOrder order)
        : length_(order == EventOrder::by_key ? 0 : length_for(setting)),
          least_events_(least_events_for(setting.kernel.objects)),
          most_events_(has_only_small_objects(setting) ? events_in_the_cache : HUGE_VAL) {}

    /// The longest that a window may be, in virtual time. It is 0 if there are to be no windows.
    Time length() const { return length_; }

    /// Whether a window of this length is likely to hold a number of events that makes it worthwhile.
    bool pays(Time length) const {
        const double events = events_per_time_ * length;
        return events >= least_events_ && events <= most_events_;
    }

    /// Notes that a batch of `events` has advanced the rank by `time`. The density is measured afresh
    /// whenever the batches cover half of a window's length.
    void count(std::size_t events, Time time) {
        counted_events_ += events;
        counted_time_ += time;
        if (counted_time_ < length_ / 2) return;
        events_per_time_ = static_cast<double>(counted_events_) / counted_time_;
        counted_events_ = 0;
        counted_time_ = 0;
    }

private:
    /// Small objects are no dearer to load than their events are, so a window gains only while its events fit
    /// a core's cache.
    static constexpr double events_in_the_cache = 16384;
    static constexpr std::size_t most_bytes_of_small_object = 2 * sizeof(Event);

    /// With fewer events than this, opening a window costs more than it saves.
    static double least_events_for(const ObjectStore& objects) {
        constexpr double least_in_all = 128;
        constexpr double least_per_object = 3;
        // Objects with a `prefetch` of their own gain sooner, as it is called only within windows.
        constexpr double least_per_prefetching_object = 0.25;
        const double per_object =
            objects.should_call_prefetch() ? least_per_prefetching_object : least_per_object;
        return std::max(per_object * objects.placement().local_count(), least_in_all);
    }

    /// On several ranks a window is at most half of the lookahead between them, so that the next window can
    /// become safe while one runs.
    static Time length_for(const EngineSetting& setting) {
        const Time between_groups = setting.kernel.objects.blueprint().links.least_delay_between_groups();
        if (setting.transport.size() == 1) return between_groups;
        return std::min(between_groups, setting.lookahead / 2);
    }

    static bool has_only_small_objects(const EngineSetting& setting) {
        const std::vector<ObjectType>& types = setting.kernel.objects.blueprint().types;
        return std::all_of(types.begin(), types.end(), [](const ObjectType& type) {
            return type.plain && type.size <= most_bytes_of_small_object;
        });
    }

    Time length_;
    // A window pays if its number of events lies between these two.
    double least_events_;
    double most_events_;
    /// The density that was last measured, in events for each unit of virtual time.
    double events_per_time_ = 0;
    // The measurement that is under way.
    std::size_t counted_events_ = 0;
    Time counted_time_ = 0;
};

}  // namespace lazywarp::detail
