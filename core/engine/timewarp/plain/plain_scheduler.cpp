#include <algorithm>
#include <deque>
#include <memory>
#include <optional>
#include <vector>

#include "core/engine/parallel/local_mail.hpp"
#include "core/engine/timewarp/plain/lazy_cancellation.hpp"
#include "core/engine/timewarp/plain/ready_queue.hpp"
#include "core/engine/timewarp/plain/snapshot_saver.hpp"
#include "core/engine/timewarp/scheduler.hpp"
#include "core/engine/timewarp/stack_saver.hpp"

namespace lazywarp::detail {
namespace {

/// Time Warp as the papers have it, with their variants: any number of logical processes on a rank, eager or
/// periodic state saving, and lazy cancellation. Every event is speculative, and a straggler or a
/// cancellation rolls its whole logical process back.
///
/// The rank's objects are divided into blocks of consecutive ones, each with a logical process. The one with
/// the earliest event runs next (`ReadyQueue`). What passes between two blocks waits in the `LocalMail` until
/// the running event or rollback is over.
class PlainScheduler final : public Scheduler {
public:
    PlainScheduler(const EngineSetting& setting, Courier& courier)
        : Scheduler(setting, courier),
          options_(setting.options),
          block_count_(std::max(std::min(options_.lps_per_rank, placement_.local_count()), 1U)),
          standing_checkpoints_(options_.state_saving == StateSaving::lazy ? 0 : placement_.local_count()),
          ready_(block_count_) {
        for (std::size_t index = 0; index < block_count_; ++index) {
            Block& block = blocks_.emplace_back(setting, *this, index);
            logical_processes_.push_back(&block.lp);
        }
    }

    void seed(const Event& event) override {
        post(event, 0);
        finish_mail();
    }

    std::size_t speculate(const Budget& budget) override {
        std::size_t count = 0;
        std::size_t weight = 0;
        for (; count < budget.events && weight < budget.weight; ++count) {
            Block& block = blocks_[ready_.earliest()];
            const Event& next = block.lp.next();
            if (next.time >= budget.horizon) break;
            block.saver->catch_up(block.lp.history());
            weight += block.lp.run_next(next, *block.saver, block);
            reschedule(block);
            finish_mail();
        }
        return count;
    }

    Key next() override { return blocks_[ready_.earliest()].lp.next(); }
    Key earliest_unprocessed() override {
        Key earliest = Key::never();
        for (Block& block : blocks_) {
            earliest = std::min<Key>({earliest, block.calendar.top(), block.sent.earliest_in_doubt()});
        }
        return earliest;
    }

    void commit_before(const Key& gvt, const Key& safe) override {
        Scheduler::commit_before(gvt, safe);
        for (Block& block : blocks_) block.sent.commit_before(safe_bound());
    }
    // Between runs all is committed, so no snapshot is needed for coasting.
    void forget_copies() override {
        Scheduler::forget_copies();
        for (Snapshots::Standing& standing : standing_checkpoints_) standing.state.clear();
    }
    Usage usage() const override {
        Usage usage = Scheduler::usage();
        for (const Block& block : blocks_) {
            usage.bytes += block.sent.bytes();
            usage.history_bytes += block.sent.bytes();
        }
        return usage;
    }

    // What comes from other ranks. The courier calls `deliver` and `cancel`.
    bool receive() override {
        const std::size_t records = courier_.receive(*this);
        return records > 0;
    }
    void deliver(const Event& event) {
        check_arrival(event);
        mail_.post(event);
        finish_mail();
    }
    void cancel(const EventId& id) {
        check_not_late(id);
        mail_.post_cancellation(id);
        finish_mail();
    }

private:
    /// The logical process of one block of objects, with its parts. It is that logical process's `Outbox`.
    struct Block final : Outbox {
        Block(const EngineSetting& setting, PlainScheduler& owner, std::size_t number)
            : scheduler(owner),
              index(number),
              cancels_lazily(setting.options.cancellation == Cancellation::lazy),
              calendar(setting.kernel.payloads, setting.options.calendar, setting.options.queue),
              saver(owner.make_saver()),
              sent(setting.kernel.payloads),
              lp(setting, {.calendar = calendar, .saver = *saver, .outbox = *this}, owner.versions_) {}

        bool keeps(const EventId& child) const override {
            return scheduler.placement_.is_local(child.target) && scheduler.block_index_of(child) == index;
        }
        void send(const Event& child, const Key& parent, EventId& record) override {
            if (cancels_lazily) {
                const auto cancel = [&](const EventId& old) { scheduler.post_cancellation(old); };
                const std::optional<EventId> equal_child = sent.match_or_record(parent, child, cancel);
                if (equal_child) {
                    record = *equal_child;
                    scheduler.kernel_.payloads.release(child);
                    ++scheduler.counters_[&Summary::children_kept];
                    return;
                }
            }
            scheduler.post(child, parent.time);
        }
        void take_back(const EventId& child) override {
            if (cancels_lazily) {
                sent.doubt_last();
            } else {
                scheduler.post_cancellation(child);
            }
        }

        PlainScheduler& scheduler;
        std::size_t index;
        bool cancels_lazily;
        LazyCalendar calendar;
        std::unique_ptr<StateSaver> saver;
        /// The children that have left the block. It stays empty under aggressive cancellation.
        LazyCancellation sent;
        LogicalProcess lp;
    };

    std::unique_ptr<StateSaver> make_saver() {
        if (options_.state_saving == StateSaving::lazy) {
            return std::make_unique<StackSaver>(kernel_, large_objects_, counters_);
        }
        const bool is_periodic = options_.state_saving == StateSaving::periodic;
        return std::make_unique<SnapshotSaver>(
            kernel_, Snapshots(kernel_.objects, standing_checkpoints_, is_periodic), counters_);
    }

    /// The block of an event's target, which must be on this rank.
    std::size_t block_index_of(const EventId& id) const {
        if (block_count_ == 1) return 0;
        return placement_.local_index(id.target) * block_count_ / placement_.local_count();
    }

    // These two send and cancel a child that leaves its block.
    void post(const Event& child, Time now) {
        if (placement_.is_local(child.target)) {
            mail_.post(child);
        } else {
            courier_.send(child, now);
        }
    }
    void post_cancellation(const EventId& child) {
        if (placement_.is_local(child.target)) {
            mail_.post_cancellation(child);
        } else {
            cancel_remote(child);
        }
    }

    void deliver_to_block(const Event& event) {
        Block& block = blocks_[block_index_of(event)];
        // The event joins the calendar first. The rollback may cancel it and purge the calendar, which must
        // then find it there.
        const bool is_valid = block.lp.accept(event);
        if (is_valid && block.lp.has_run_beyond(event)) {
            block.lp.roll_back(event, {RollbackCause::Kind::straggler, event});
        }
        reschedule(block);
    }

    void cancel_in_block(const EventId& id) {
        Block& block = blocks_[block_index_of(id)];
        if (block.lp.history().has(id)) block.lp.roll_back(id, {RollbackCause::Kind::cancellation, id});
        block.calendar.cancel(id);
        reschedule(block);
        finish_versions();
    }

    /// Must follow every change to a block. It cancels the children in doubt that no event can send again,
    /// and tells the ready queue of the block's next event.
    void reschedule(Block& block) {
        cancel_doubts_before(block, block.calendar.top());
        ready_.update(block.index, block.lp.next());
    }
    void reschedule_all() {
        for (Block& block : blocks_) reschedule(block);
    }
    void cancel_doubts_before(Block& block, const Key& parent) {
        block.sent.cancel_before(parent, [&](const EventId& child) { post_cancellation(child); });
    }

    /// Rolls back the blocks that changes to shared objects have misled.
    void finish_versions() {
        if (versions_.changes().empty()) return;
        react_to_versions();
        reschedule_all();
    }
    /// Applies the local mail and the changes to shared objects, until neither causes any more of the other.
    void finish_mail() {
        while (!mail_.empty() || !versions_.changes().empty()) {
            mail_.drain([&](const Event& event) { deliver_to_block(event); },
                        [&](const EventId& id) { cancel_in_block(id); });
            finish_versions();
        }
    }

    void follow_up() override {
        reschedule_all();
        finish_mail();
    }
    void follow_up_undoing() override {
        for (Block& block : blocks_) cancel_doubts_before(block, Key::never());
        follow_up();
        // This frees the snapshots that were undone.
        for (Block& block : blocks_) block.saver->catch_up(block.lp.history());
    }

    EngineOptions options_;
    std::size_t block_count_;
    /// Each object's latest snapshot, by local index. It is empty under lazy state saving.
    std::vector<Snapshots::Standing> standing_checkpoints_;
    /// A block must never move, as its parts refer to each other.
    std::deque<Block> blocks_;
    ReadyQueue ready_;
    LocalMail mail_;
};

}  // namespace

std::unique_ptr<Scheduler> make_plain_scheduler(const EngineSetting& setting, Courier& courier) {
    return std::make_unique<PlainScheduler>(setting, courier);
}

}  // namespace lazywarp::detail
