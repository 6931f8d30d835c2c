#include <boost/heap/skew_heap.hpp>

#include "core/calendar/event_set.hpp"

namespace lazywarp::detail {
namespace {

/// Sleator and Tarjan's self-adjusting heap, in which every operation is a meld.
class SkewHeap final : public EventSet {
public:
    // Boost's own destructor recurses down the tree, which may be as deep as it is large.
    ~SkewHeap() override {
        while (!heap_.empty()) heap_.pop();
    }

    std::size_t size() const override { return heap_.size(); }
    void push(const Event& event) override { heap_.push(event); }
    const Event& top() override { return heap_.top(); }
    void pop() override { heap_.pop(); }

private:
    boost::heap::skew_heap<Event, boost::heap::compare<LatestFirst>> heap_;
};

}  // namespace

std::unique_ptr<EventSet> make_skew_heap() { return std::make_unique<SkewHeap>(); }

}  // namespace lazywarp::detail
