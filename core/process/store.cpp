#include <lazywarp/detail/process_runner.hpp>
#include <lazywarp/error.hpp>
#include <lazywarp/store.hpp>

namespace lazywarp {

Store::Store(std::size_t capacity) : capacity_(capacity) {
    if (capacity == 0) throw Error("a store needs room for at least one item");
}

bool Store::try_put(Context& context, detail::ByteView item) {
    if (size() == capacity_) return false;
    if (waiters_.empty()) {
        items_->emplace_back(detail::text_of(item));
        level_.add(context.now(), 1);
    } else {
        const detail::Waiter getter = take_first(context);
        waits_.add(context.now() - getter.since);
        detail::ProcessRunner::wake(context, getter, false, detail::text_of(item));
    }
    return true;
}

bool Store::try_get(Context& context, detail::Bytes& item) {
    if (items_.empty()) return false;
    item.append(std::as_bytes(std::span(items_->front())));
    items_->pop_front();
    waits_.add(0);
    if (waiters_.empty()) {
        level_.add(context.now(), -1);
    } else {
        const detail::Waiter putter = take_first(context);
        items_->push_back(putter.item);
        detail::ProcessRunner::wake(context, putter, false);
    }
    return true;
}

void Store::finish(Report& report, const std::string& prefix) const {
    report.mean(prefix + "mean_items", level_);
    report.mean(prefix + "mean_get_wait", waits_);
}

}  // namespace lazywarp
