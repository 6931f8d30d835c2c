#include <boost/heap/skew_heap.hpp>
#include <unordered_map>

#include "core/calendar/event_set.hpp"

namespace lazywarp::detail {
namespace {

/// Rönngren et al. (1993, 3.1): a skew heap whose nodes link to their parents, so that any one can be removed
/// by melding its two subheaps in its place. Where the paper's anti-message is a pointer to the node, ours is
/// an id, which an index turns into one.
class ImprovedSkewHeap final : public EventSet {
public:
    // Boost's own destructor recurses down the tree, which may be as deep as it is large.
    ~ImprovedSkewHeap() override {
        while (!heap_.empty()) heap_.pop();
    }

    std::size_t size() const override { return heap_.size(); }
    void push(const Event& event) override {
        const Heap::handle_type node = heap_.push(event);
        nodes_.emplace(event, node);
    }
    const Event& top() override { return heap_.top(); }
    void pop() override {
        nodes_.erase(heap_.top());
        heap_.pop();
    }

    std::optional<Event> remove(const EventId& id) override {
        const auto node = nodes_.extract(id);
        if (!node) return std::nullopt;
        const Event event = *node.mapped();
        heap_.erase(node.mapped());
        return event;
    }

private:
    using Heap =
        boost::heap::skew_heap<Event, boost::heap::compare<LatestFirst>, boost::heap::mutable_<true>>;

    Heap heap_;
    std::unordered_map<EventId, Heap::handle_type, EventIdHash> nodes_;
};

}  // namespace

std::unique_ptr<EventSet> make_improved_skew_heap() { return std::make_unique<ImprovedSkewHeap>(); }

}  // namespace lazywarp::detail
