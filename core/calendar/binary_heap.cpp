#include <queue>
#include <vector>

#include "core/calendar/event_set.hpp"

namespace lazywarp::detail {
namespace {

/// The implicit binary heap, which lies in one array.
class BinaryHeap final : public EventSet {
public:
    std::size_t size() const override { return heap_.size(); }
    void push(const Event& event) override { heap_.push(event); }
    const Event& top() override { return heap_.top(); }
    void pop() override { heap_.pop(); }

private:
    std::priority_queue<Event, std::vector<Event>, LatestFirst> heap_;
};

}  // namespace

std::unique_ptr<EventSet> make_binary_heap() { return std::make_unique<BinaryHeap>(); }

}  // namespace lazywarp::detail
