#include <lazywarp/detail/image.hpp>

namespace lazywarp::detail {
namespace {

void assign(Bytes& to, ByteView bytes) {
    to.clear();
    to.append(bytes);
}

}  // namespace

void Image::read_middle(ByteReader& in) {
    terms = frame.is(Frame::has_terms) ? in.get<Terms>() : Terms{};
    assign(item, frame.is(Frame::has_item) ? in.get_sized() : ByteView());
    frame.set(Frame::has_terms | Frame::has_item, false);
    if (!frame.is(Frame::has_extra)) return;
    extra.head = in.get<Extra::Head>();
    assign(extra.callers, in.get_sized());
    assign(extra.branches, in.get_sized());
    extra.tickets.clear();
    for (ByteReader tickets(in.get_sized()); !tickets.empty();)
        extra.tickets.push_back(tickets.get<Extra::Ticket>());
}

void Image::read(Kind routine, ByteView bytes) {
    ByteReader in(bytes);
    kind = routine;
    frame = in.get<Frame>();
    read_middle(in);
    assign(members, in.rest());
}

void Image::write(Bytes& out) const {
    Frame marked = frame;
    marked.set(Frame::has_terms,
               frame.pending != Operation::none && (terms.time != forever || terms.priority != 0));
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

Extra& Image::extend() {
    if (frame.is(Frame::has_extra)) return extra;
    frame.set(Frame::has_extra, true);
    extra.head = {};
    extra.callers.clear();
    extra.branches.clear();
    extra.tickets.clear();
    return extra;
}

void Image::trim() {
    if (frame.is(Frame::has_extra) && !is_tracked() && extra.callers.empty() && extra.branches.empty() &&
        extra.tickets.empty())
        frame.set(Frame::has_extra, false);
}

}  // namespace lazywarp::detail
