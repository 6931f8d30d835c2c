#include <lazywarp/detail/resource.hpp>

namespace lazywarp::detail {

Waiter Waiter::of(const Lines::Record& record) {
    ByteReader in(record.bytes);
    const auto head = in.get<Head>();
    return {record.place, head, in.take(head.process_bytes), in.rest()};
}

void Waiter::join(Lines& lines) const {
    Head sized = head;
    sized.process_bytes = process.size();
    std::byte* to = lines.insert(Lines::waiters, place, sizeof sized + process.size() + item.size());
    for (const ByteView part : {bytes_of(sized), process, item}) to = std::copy(part.begin(), part.end(), to);
}

Waiter Resource::call_first(Context& context) {
    Waiter waiter = Waiter::of(lines_.first(Lines::waiters));
    context.retract(waiter.head.timeout);
    return waiter;
}

void adopt(Lines& lines, const FormerWaiters& waiters) {
    for (const auto& [place, old] : waiters) {
        Waiter{{place.first, place.second},
               old.head,
               std::as_bytes(std::span(old.process)),
               std::as_bytes(std::span(old.item))}
            .join(lines);
    }
}

}  // namespace lazywarp::detail
