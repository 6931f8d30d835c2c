#include <algorithm>
#include <list>

#include "core/calendar/event_set.hpp"

namespace lazywarp::detail {
namespace {

/// The two lists of Steinman's SPEEDES (Rönngren et al. 1993, 2.2). New events go to the unsorted secondary
/// list. When its earliest is due, all of it is sorted and merged into the primary list.
class SpeedesQueue final : public EventSet {
public:
    std::size_t size() const override { return primary_.size() + secondary_.size(); }

    void push(const Event& event) override {
        secondary_.push_back(event);
        horizon_ = std::min<EventId>(horizon_, event);
    }

    const Event& top() override {
        if (primary_.empty() || horizon_ < primary_.front()) {
            secondary_.sort();
            primary_.merge(secondary_);
            horizon_ = no_event;
        }
        return primary_.front();
    }

    void pop() override { primary_.pop_front(); }

private:
    std::list<Event> primary_;
    std::list<Event> secondary_;
    /// The earliest event in the secondary list.
    EventId horizon_ = no_event;
};

}  // namespace

std::unique_ptr<EventSet> make_speedes_queue() { return std::make_unique<SpeedesQueue>(); }

}  // namespace lazywarp::detail
