#include "core/process/conditions.hpp"

#include "core/process/claims.hpp"

namespace lazywarp::detail {
namespace {

/// Stands in for every handler of a type that has conditions.
void run_and_test_conditions(void* object, Context& context, const Event& event) {
    const RunningEvent running(context);
    const Layout& layout = *running.object().layout;
    const Handler handler = layout.handlers.original(event.kind());
    handler(object, context, event);
    if (layout.reaches[event.kind()] != Reach::nothing) test_conditions(running);
}

}  // namespace

Place add_condition(const RunningEvent& running, Waiter proxy) {
    QueueSet& annex = running.object().annex();
    proxy.place = annex.next_place(QueueSet::conditions);
    proxy.insert_into(annex, QueueSet::conditions);
    running.object().layout->handlers.intercept(&run_and_test_conditions);
    return proxy.place;
}

void erase_condition(const RunningEvent& running, const Place& place) {
    QueueSet& annex = running.object().annex();
    if (annex.find(QueueSet::conditions, place)) annex.erase(QueueSet::conditions, place);
}

void test_conditions(const RunningEvent& running) {
    QueueSet* const annex = running.object().find_annex();
    if (annex == nullptr) return;
    auto record = annex->from(QueueSet::conditions, {0, 0});
    while (record) {
        const Waiter proxy = Waiter::of(*record);
        if (running.passes(proxy.item)) {
            make_offer(running, proxy, ProxyFate::erased);
            annex->erase(QueueSet::conditions, proxy.place);
        }
        record = annex->after(QueueSet::conditions, proxy.place);
    }
}

void adopt_loaded_conditions(const QueueSet& annex, HandlerTable& handlers) {
    if (annex.size(QueueSet::conditions) > 0) handlers.intercept(&run_and_test_conditions);
}

}  // namespace lazywarp::detail
