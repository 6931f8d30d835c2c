#include <lazywarp/detail/image.hpp>

namespace lazywarp::detail {
namespace {

/// This keeps the memory of `to`, as an image is used again for every event.
void overwrite_bytes(Bytes& to, ByteView bytes) {
    to.clear();
    to.append(bytes);
}

}  // namespace

void Image::read_optional_parts(ByteReader& in) {
    terms = frame.is(Frame::has_terms) ? in.get<Terms>() : Terms{};
    overwrite_bytes(item, frame.is(Frame::has_item) ? in.get_sized() : ByteView());
    // These two flags describe only the bytes, and `write` works them out again.
    frame.set(Frame::has_terms | Frame::has_item, false);
    if (!has_extra()) return;
    extra.head = in.get<Extra::Head>();
    overwrite_bytes(extra.callers, in.get_sized());
    overwrite_bytes(extra.branches, in.get_sized());
    extra.tickets.clear();
    ByteReader tickets(in.get_sized());
    while (!tickets.empty()) extra.tickets.push_back(tickets.get<Extra::Ticket>());
}

void Image::read(Kind routine, ByteView bytes) {
    ByteReader in(bytes);
    kind = routine;
    frame = in.get<Frame>();
    read_optional_parts(in);
    overwrite_bytes(members, in.rest());
}

void Image::write(Bytes& out) const {
    Frame marked = frame;
    marked.set(Frame::has_terms, frame.pending != Operation::none && !terms.is_default());
    marked.set(Frame::has_item, !item.empty());
    put(out, marked);
    if (marked.is(Frame::has_terms)) put(out, terms);
    if (marked.is(Frame::has_item)) put_sized(out, item);
    if (marked.is(Frame::has_extra)) {
        put(out, extra.head);
        put_sized(out, extra.callers);
        put_sized(out, extra.branches);
        put_sized(out, std::as_bytes(std::span(extra.tickets)));
    }
    out.append(members);
}

Extra& Image::ensure_extra() {
    if (has_extra()) return extra;
    frame.set(Frame::has_extra, true);
    extra.head = {};
    extra.callers.clear();
    extra.branches.clear();
    extra.tickets.clear();
    return extra;
}

void Image::drop_idle_extra() {
    if (!has_extra() || is_tracked()) return;
    if (extra.callers.empty() && extra.branches.empty() && extra.tickets.empty()) {
        frame.set(Frame::has_extra, false);
    }
}

}  // namespace lazywarp::detail
