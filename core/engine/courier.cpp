#include "core/engine/courier.hpp"

#include <lazywarp/error.hpp>

#include "comm/collectives.hpp"

namespace lazywarp::detail {
namespace {

std::size_t budget_in_flight(const Rank& rank) {
    return std::min(rank.memory_limit / 32, std::size_t{16} << 20);
}

std::size_t cancel_words(const Rank& rank, std::size_t members) {
    return rank.options.cancel_via == CancelVia::messages ? 0 : comm::CancelWindow::words_for(members);
}

std::unique_ptr<comm::Window> open_host_window(const Rank& rank) {
    const std::size_t words =
        PeerClocks::window_words + cancel_words(rank, rank.transport.host_ranks().size());
    return rank.transport.open_host_window(words);
}

}  // namespace

Courier::Courier(Rank& rank, gvt::Mattern& mattern)
    : rank_(rank),
      mattern_(mattern),
      batcher_(rank.transport, budget_in_flight(rank)),
      host_window_(open_host_window(rank)),
      clocks_(rank.transport, host_window_.get()) {
    if (rank.options.cancel_via != CancelVia::messages && rank.transport.size() > 1) open_cancel_windows();
}

void Courier::open_cancel_windows() {
    comm::Transport& transport = rank_.transport;
    const auto ranks = static_cast<std::size_t>(transport.size());
    std::size_t reached = 0;
    if (host_window_ && cancel_words(rank_, host_window_->members().size()) > 0) {
        cancel_windows_.emplace_back(*host_window_, PeerClocks::window_words, transport.rank());
        reached = host_window_->members().size();
    }
    if (!comm::any(transport, reached < ranks)) return;

    const bool required = rank_.options.cancel_via == CancelVia::rma;
    if (const std::size_t words = cancel_words(rank_, ranks); words > 0) {
        global_window_ = transport.open_global_window(words, !required);
    }
    if (global_window_) {
        cancel_windows_.emplace_back(*global_window_, 0, transport.rank());
    } else if (required) {
        throw UsageError(
            "--cancel-via rma: there is no RMA window that reaches all ranks. "
            "Use --cancel-via auto or, with Open MPI over TCP, mpirun --mca osc pt2pt");
    }
}

void Courier::cancel(const EventId& id) {
    const int to = rank_of(id);
    mattern_.count_sent(id);
    rank_.counters.uncount_remote(id);
    for (comm::CancelWindow& window : cancel_windows_) {
        if (!window.write(to, notice_of(id, mattern_.colour()))) continue;
        ++rank_.counters.cancelled_rma;
        return;
    }
    append_anti_message(batcher_, to, id);
    ++rank_.counters.cancelled_messages;
    deadline_ = 0;
}

void Courier::send_version(int to, const Key& key, ByteView record) {
    append_sized(batcher_, to, comm::Tag::versions, record);
    mattern_.count_sent(key);
    deadline_ = 0;
}

void Courier::write_header() { batcher_.set_header(std::bit_cast<comm::Batcher::Header>(header_)); }

void Courier::advance(const Clock& clock) {
    header_.time = clock.time;
    header_.depth = clock.depth;
    write_header();
    if (clock.time >= deadline_) flush();
    if (global_window_) global_window_->push();
    clocks_.publish(clock);
}

void Courier::flush() {
    batcher_.flush();
    if (global_window_) global_window_->push();
    deadline_ = Key::never().time;
}

void Courier::on_cut() {
    flush();
    batcher_.mark();
    for (comm::CancelWindow& window : cancel_windows_) window.mark();
    header_.colour = mattern_.colour() ? 0 : 1;
    write_header();
}

void Courier::on_repeat() {
    for (comm::CancelWindow& window : cancel_windows_) window.complete();
    read_all_lanes_ = true;
}

void Courier::on_round() {
    batcher_.acknowledge();
    for (comm::CancelWindow& window : cancel_windows_) window.acknowledge();
}

bool Courier::awaits_round() const {
    return batcher_.pressure() >= 0.5 || std::any_of(cancel_windows_.begin(), cancel_windows_.end(),
                                                     [](const auto& w) { return w.half_full(); });
}

}  // namespace lazywarp::detail
