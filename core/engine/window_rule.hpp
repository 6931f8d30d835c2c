#pragma once

#include "core/engine/engine.hpp"

namespace lazywarp::detail {

/// Says where it pays to run events object by object, from how many the last stretch of virtual time had.
class WindowRule {
public:
    /// `is_allowed` unless the events are to run strictly in the order of their keys.
    WindowRule(const EngineSetting& setting, bool is_allowed)
        : length_(is_allowed ? length_for(setting) : 0),
          least_events_(least_events_for(setting.kernel.objects)),
          most_events_(has_only_small_objects(setting) ? events_in_the_cache : HUGE_VAL) {}

    /// The longest that a window may be, in virtual time. 0 if there are to be none.
    Time length() const { return length_; }

    bool pays(Time length) const {
        const double events = events_for_a_time_ * length;
        return events >= least_events_ && events <= most_events_;
    }

    /// So many events have taken the rank this much further.
    void count(std::size_t events, Time time) {
        counted_events_ += events;
        counted_time_ += time;
        if (counted_time_ < length_ / 2) return;
        events_for_a_time_ = static_cast<double>(counted_events_) / counted_time_;
        counted_events_ = 0;
        counted_time_ = 0;
    }

private:
    /// Small objects are no dearer to load than their events are, so a window must then fit a core's cache.
    static constexpr double events_in_the_cache = 16384;

    /// With fewer, opening a window costs more than it saves. Objects that prefetch their own state gain
    /// sooner, as only a window calls them.
    static double least_events_for(const ObjectStore& objects) {
        constexpr double least_in_all = 128;
        const double for_an_object = objects.should_call_prefetch() ? 0.25 : 3;
        return std::max(for_an_object * objects.placement().local_count(), least_in_all);
    }

    /// On several ranks it is at most half of the lookahead between them, so that the next window can become
    /// safe while one runs.
    static Time length_for(const EngineSetting& setting) {
        const Time between_groups = setting.kernel.objects.blueprint().links.least_delay_between_groups();
        return setting.transport.size() == 1 ? between_groups
                                             : std::min(between_groups, setting.lookahead / 2);
    }

    static bool has_only_small_objects(const EngineSetting& setting) {
        const std::vector<ObjectType>& types = setting.kernel.objects.blueprint().types;
        return std::all_of(types.begin(), types.end(), [](const ObjectType& type) {
            return type.plain && type.size <= 2 * sizeof(Event);
        });
    }

    Time length_;
    double least_events_;
    double most_events_;
    double events_for_a_time_ = 0;
    std::size_t counted_events_ = 0;
    Time counted_time_ = 0;
};

}  // namespace lazywarp::detail
