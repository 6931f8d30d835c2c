#include <boost/intrusive/splay_set.hpp>

#include "core/calendar/event_set.hpp"

namespace lazywarp::detail {
namespace {

/// Sleator and Tarjan's self-adjusting search tree: the event list of Fujimoto's sequential simulator.
class SplayTree final : public EventSet {
public:
    ~SplayTree() override { tree_.clear_and_dispose(std::default_delete<Node>()); }

    std::size_t size() const override { return tree_.size(); }
    void push(const Event& event) override { tree_.insert(*new Node{{}, event}); }
    const Event& top() override { return tree_.begin()->event; }
    void pop() override {
        tree_.splay_up(tree_.begin());
        tree_.erase_and_dispose(tree_.begin(), std::default_delete<Node>());
    }

private:
    struct Node : boost::intrusive::bs_set_base_hook<> {
        Event event;

        bool operator<(const Node& other) const { return event < other.event; }
    };

    boost::intrusive::splay_multiset<Node> tree_;
};

}  // namespace

std::unique_ptr<EventSet> make_splay_tree() { return std::make_unique<SplayTree>(); }

}  // namespace lazywarp::detail
