#include "core/engine/parallel/courier.hpp"

#include <bit>
#include <lazywarp/error.hpp>

#include "comm/collectives.hpp"

namespace lazywarp::detail {
namespace {

/// What is in flight to a rank must fit into the eighth of --memory that `Cancelback` keeps free for it, with
/// a margin. The cap bounds MPI's buffers where memory is plentiful.
std::size_t budget_in_flight(std::size_t memory_limit) {
    constexpr std::size_t parts_of_the_limit = 32;
    constexpr std::size_t most_bytes = std::size_t{16} << 20;
    return std::min(memory_limit / parts_of_the_limit, most_bytes);
}

/// Each rank's part has its clock, and then the lanes into which the others write cancellations.
std::unique_ptr<comm::Window> open_host_window(comm::Transport& transport, CancelVia via) {
    const std::size_t cancel_words =
        via == CancelVia::messages ? 0 : comm::CancelWindow::words_for(transport.host_ranks().size());
    return transport.open_host_window(PeerClocks::window_words + cancel_words);
}

}  // namespace

Courier::Courier(const EngineSetting& setting, gvt::Mattern& mattern, ThrashGuard* thrash_guard)
    : transport_(setting.transport),
      placement_(setting.kernel.objects.placement()),
      payloads_(setting.kernel.payloads),
      counters_(setting.counters),
      traffic_(setting.traffic),
      mattern_(mattern),
      migrations_(counters_, thrash_guard),
      budget_bytes_(budget_in_flight(setting.memory_limit)),
      batcher_(transport_, budget_bytes_),
      host_window_(open_host_window(transport_, setting.options.cancel_via)),
      clocks_(transport_, host_window_.get()) {
    const CancelVia via = setting.options.cancel_via;
    if (via != CancelVia::messages && transport_.size() > 1) open_cancel_windows(via);
}

// The global window is opened only if the hosts' own windows leave some pair of ranks unconnected.
void Courier::open_cancel_windows(CancelVia via) {
    const auto ranks = static_cast<std::size_t>(transport_.size());
    std::size_t reached_ranks = 0;
    if (host_window_ && comm::CancelWindow::words_for(host_window_->members().size()) > 0) {
        cancel_windows_.emplace_back(*host_window_, PeerClocks::window_words, transport_.rank());
        reached_ranks = transport_.host_ranks().size();
    }
    const bool needs_global_window = comm::any(transport_, reached_ranks < ranks);
    if (!needs_global_window) return;

    const bool is_required = via == CancelVia::rma;
    const std::size_t words = comm::CancelWindow::words_for(ranks);
    if (words > 0) global_window_ = transport_.open_global_window(words, /*only_if_fast=*/!is_required);
    if (global_window_) {
        cancel_windows_.emplace_back(*global_window_, 0, transport_.rank());
    } else if (is_required) {
        throw UsageError(
            "--cancel-via rma: there is no RMA window that reaches all ranks. "
            "Use --cancel-via auto or, with Open MPI over TCP, mpirun --mca osc pt2pt");
    }
}

void Courier::cancel(const EventId& id) {
    const int to = rank_of(id);
    mattern_.count_sent(id);
    migrations_.on_cancellation_sent(id);
    for (comm::CancelWindow& window : cancel_windows_) {
        const bool is_written = window.write(to, notice_of(id, mattern_.colour()));
        if (is_written) {
            ++counters_[&Summary::cancelled_rma];
            return;
        }
    }
    // No window reaches that rank, or this rank's lane in it is full.
    append_anti_message(batcher_, to, id);
    ++counters_[&Summary::cancelled_messages];
    make_urgent();
}

void Courier::send_version(int to, const Key& key, ByteView record) {
    append_sized(batcher_, to, comm::Tag::versions, record);
    mattern_.count_sent(key);
    make_urgent();
}

void Courier::write_header() { batcher_.set_header(std::bit_cast<comm::Batcher::Header>(header_)); }

void Courier::advance(const Clock& clock) {
    header_.time = clock.time;
    header_.depth = clock.depth;
    write_header();
    if (clock.time >= flush_time_) flush();
    if (global_window_) global_window_->push();
    clocks_.publish(clock);
}

void Courier::flush() {
    batcher_.flush();
    if (global_window_) global_window_->push();
    flush_time_ = Key::never().time;
}

// All that was counted under the old colour leaves now, and is marked as what this round will acknowledge.
void Courier::on_cut() {
    flush();
    batcher_.mark();
    for (comm::CancelWindow& window : cancel_windows_) window.mark();
    // Mattern changes its colour only after this call.
    header_.colour = mattern_.colour() ? 0 : 1;
    write_header();
}

// Something from before the cut is still missing. It may be a write to a window that is not yet complete, or
// one in a lane that has not been read.
void Courier::on_repeat() {
    for (comm::CancelWindow& window : cancel_windows_) window.complete();
    must_read_all_lanes_ = true;
}

void Courier::on_round(const gvt::Status& round) {
    received_bytes_ = 0;
    batcher_.acknowledge(is_set(round, RoundFlag::crowded));
    for (comm::CancelWindow& window : cancel_windows_) window.acknowledge();
}

bool Courier::awaits_round() const {
    // The other half of a peer's allowance lets the rank go on sending while the round is under way.
    constexpr double half_of_the_allowance = 0.5;
    if (batcher_.pressure() >= half_of_the_allowance) return true;
    return std::any_of(cancel_windows_.begin(), cancel_windows_.end(),
                       [](const comm::CancelWindow& window) { return window.awaits_round(); });
}

}  // namespace lazywarp::detail
