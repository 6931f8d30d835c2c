#include "core/engine/parallel/courier.hpp"

#include <lazywarp/error.hpp>

#include "comm/collectives.hpp"

namespace lazywarp::detail {
namespace {

std::size_t budget_in_flight(std::size_t memory_limit) {
    return std::min(memory_limit / 32, std::size_t{16} << 20);
}

std::unique_ptr<comm::Window> open_host_window(comm::Transport& transport, CancelVia via) {
    const std::size_t cancel_words =
        via == CancelVia::messages ? 0 : comm::CancelWindow::words_for(transport.host_ranks().size());
    return transport.open_host_window(PeerClocks::window_words + cancel_words);
}

}  // namespace

Courier::Courier(const EngineSetting& setting, gvt::Mattern& mattern)
    : transport_(setting.transport),
      placement_(setting.kernel.objects.placement()),
      payloads_(setting.kernel.payloads),
      counters_(setting.counters),
      traffic_(setting.traffic),
      mattern_(mattern),
      budget_(budget_in_flight(setting.memory_limit)),
      batcher_(transport_, budget_),
      host_window_(open_host_window(transport_, setting.options.cancel_via)),
      clocks_(transport_, host_window_.get()) {
    const CancelVia via = setting.options.cancel_via;
    if (via != CancelVia::messages && transport_.size() > 1) open_cancel_windows(via == CancelVia::rma);
}

void Courier::open_cancel_windows(bool is_required) {
    const auto ranks = static_cast<std::size_t>(transport_.size());
    std::size_t reached = 0;
    if (host_window_ && comm::CancelWindow::words_for(host_window_->members().size()) > 0) {
        cancel_windows_.emplace_back(*host_window_, PeerClocks::window_words, transport_.rank());
        reached = transport_.host_ranks().size();
    }
    if (!comm::any(transport_, reached < ranks)) return;

    if (const std::size_t words = comm::CancelWindow::words_for(ranks); words > 0) {
        global_window_ = transport_.open_global_window(words, !is_required);
    }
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
    if (id.is_process()) --migrations_like(id);
    for (comm::CancelWindow& window : cancel_windows_) {
        if (!window.write(to, notice_of(id, mattern_.colour()))) continue;
        ++counters_[&Summary::cancelled_rma];
        return;
    }
    append_anti_message(batcher_, to, id);
    ++counters_[&Summary::cancelled_messages];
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

void Courier::on_round(const gvt::Status& round) {
    received_bytes_ = 0;
    batcher_.acknowledge(is_set(round, RoundFlag::crowded));
    for (comm::CancelWindow& window : cancel_windows_) window.acknowledge();
}

bool Courier::awaits_round() const {
    return batcher_.pressure() >= 0.5 || std::any_of(cancel_windows_.begin(), cancel_windows_.end(),
                                                     [](const auto& w) { return w.awaits_round(); });
}

}  // namespace lazywarp::detail
