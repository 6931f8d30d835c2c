#include <lazywarp/detail/process_runner.hpp>
#include <lazywarp/error.hpp>
#include <lazywarp/store.hpp>

namespace lazywarp {

Store::Store(std::size_t capacity) : capacity_(capacity) {
    if (capacity == 0) throw Error("a store needs room for at least one item");
}

using detail::Lines;

detail::Originals* Store::originals_of(Context& context) { return detail::ProcessRunner::originals(context); }

void Store::append(detail::ByteView item) {
    lines_.insert(Lines::entries, Lines::Record{lines_.next_place(Lines::entries), item});
}

bool Store::try_put(Context& context, detail::ByteView item) {
    if (size() == capacity_) return false;
    if (waiting() == 0) {
        append(item);
        level_.add(context.now(), 1);
    } else {
        const detail::Waiter getter = call_first(context);
        waits_.add(context.now() - getter.head.since);
        detail::ProcessRunner::wake(context, getter, false, item);
        dismiss(getter);
    }
    return true;
}

bool Store::try_get(Context& context, detail::Bytes& item) {
    if (size() == 0) return false;
    const Lines::Record oldest = lines_.first(Lines::entries);
    item.append(oldest.bytes);
    lines_.erase(Lines::entries, oldest.place);
    waits_.add(0);
    if (waiting() == 0) {
        level_.add(context.now(), -1);
    } else {
        const detail::Waiter putter = call_first(context);
        append(putter.item);
        detail::ProcessRunner::wake(context, putter, false);
        dismiss(putter);
    }
    return true;
}

void Store::finish(Report& report, const std::string& prefix) const {
    report.mean(prefix + "mean_items", level_);
    report.mean(prefix + "mean_get_wait", waits_);
}

}  // namespace lazywarp
