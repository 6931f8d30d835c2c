#include <list>

#include "core/calendar/event_set.hpp"
#include "core/calendar/sorted_list.hpp"

namespace lazywarp::detail {
namespace {

/// The doubly linked list of early Time Warp systems (Rönngren et al. 1993, 2.1).
class LinkedList final : public EventSet {
public:
    std::size_t size() const override { return list_.size(); }
    void push(const Event& event) override { list_.insert(place_in(list_, event), event); }
    const Event& top() override { return list_.front(); }
    void pop() override { list_.pop_front(); }

private:
    std::list<Event> list_;
};

}  // namespace

std::unique_ptr<EventSet> make_linked_list() { return std::make_unique<LinkedList>(); }

}  // namespace lazywarp::detail
