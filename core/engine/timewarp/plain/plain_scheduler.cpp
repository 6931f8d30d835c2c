#include <deque>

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
/// cancellation rolls its whole process back.
class PlainScheduler final : public Scheduler {
public:
    PlainScheduler(const EngineSetting& setting, Courier& courier)
        : Scheduler(setting, courier),
          options_(setting.options),
          count_(std::max(std::min(options_.lps_per_rank, placement_.local_count()), 1U)),
          standing_(options_.state_saving == StateSaving::lazy ? 0 : placement_.local_count()),
          ready_(count_) {
        for (std::size_t index = 0; index < count_; ++index)
            processes_.push_back(&members_.emplace_back(*this, index).process);
    }

    void seed(const Event& event) override {
        post(event, 0);
        finish_mail();
    }

    std::size_t speculate(const Budget& budget) override {
        std::size_t count = 0;
        for (std::size_t weight = 0; count < budget.events && weight < budget.weight; ++count) {
            Member& member = members_[ready_.earliest()];
            const Event& next = member.process.next();
            if (next.time >= budget.horizon) break;
            member.saver->catch_up(member.process.history());
            weight += member.process.process(next, *member.saver, member);
            reschedule(member);
            finish_mail();
        }
        return count;
    }

    Key next() override { return members_[ready_.earliest()].process.next(); }
    Key earliest_unprocessed() override {
        Key earliest = Key::never();
        for (Member& member : members_)
            earliest = std::min<Key>({earliest, member.calendar.top(), member.doubts.earliest_in_doubt()});
        return earliest;
    }

    void commit_before(const Key& gvt, const Key& safe) override {
        Scheduler::commit_before(gvt, safe);
        for (Member& member : members_) member.doubts.commit_before(safe_bound());
    }
    // All is committed, so the snapshots are up to date, and none is needed for coasting.
    void forget_copies() override {
        Scheduler::forget_copies();
        for (Snapshots::Standing& standing : standing_) standing.state.clear();
    }
    Usage usage() const override {
        Usage usage = Scheduler::usage();
        for (const Member& member : members_) {
            usage.bytes += member.doubts.bytes();
            usage.history_bytes += member.doubts.bytes();
        }
        return usage;
    }

    // What comes from other ranks.
    bool receive() override { return courier_.receive(*this) > 0; }
    void deliver(const Event& event) {
        note_arrival(event);
        mail_.post(event);
        finish_mail();
    }
    void cancel(const EventId& id) {
        note_cancellation(id);
        mail_.post_cancellation(id);
        finish_mail();
    }

private:
    /// A logical process and its parts. It has a block of the rank's objects.
    struct Member final : Outbox {
        Member(PlainScheduler& owner, std::size_t number)
            : scheduler(owner),
              index(number),
              is_lazy(owner.options_.cancellation == Cancellation::lazy),
              calendar(owner.kernel_.payloads, owner.options_.calendar, owner.options_.queue),
              saver(owner.make_saver()),
              doubts(owner.kernel_.payloads),
              process(owner.kernel_, {calendar, *saver, *this}, owner.versions_, owner.counters_) {}

        bool keeps(const EventId& child) const override {
            return scheduler.placement_.is_local(child.target) && scheduler.index_of(child) == index;
        }
        void send(const Event& child, const Key& parent, EventId& record) override {
            const auto unpost = [&](const EventId& old) { scheduler.unpost(old); };
            const std::optional<EventId> kept =
                is_lazy ? doubts.reclaim(parent, child, unpost) : std::nullopt;
            if (!kept) return scheduler.post(child, parent.time);
            record = *kept;
            scheduler.kernel_.payloads.release(child);
            ++scheduler.counters_[&Summary::children_kept];
        }
        void take_back(const EventId& child) override {
            if (is_lazy) return doubts.doubt_last();
            scheduler.unpost(child);
        }

        PlainScheduler& scheduler;
        std::size_t index;
        bool is_lazy;
        LazyCalendar calendar;
        std::unique_ptr<StateSaver> saver;
        /// Empty under aggressive cancellation.
        LazyCancellation doubts;
        LogicalProcess process;
    };

    std::unique_ptr<StateSaver> make_saver() {
        if (options_.state_saving == StateSaving::lazy)
            return std::make_unique<StackSaver>(kernel_, large_, counters_);
        const bool is_periodic = options_.state_saving == StateSaving::periodic;
        return std::make_unique<SnapshotSaver>(kernel_, Snapshots(kernel_.objects, standing_, is_periodic),
                                               counters_);
    }

    std::size_t index_of(const EventId& id) const {
        return count_ == 1 ? 0 : placement_.local_index(id.target) * count_ / placement_.local_count();
    }

    // For a child that leaves its process.
    void post(const Event& child, Time now) {
        if (placement_.is_local(child.target)) return mail_.post(child);
        send_to_rank(child, now);
    }
    void unpost(const EventId& child) {
        if (placement_.is_local(child.target)) return mail_.post_cancellation(child);
        cancel_at_rank(child);
    }

    void deliver_here(const Event& event) {
        Member& member = members_[index_of(event)];
        // In this order, because a rollback may purge the calendar, which must then find the event for its
        // mark.
        const bool is_valid = member.process.accept(event);
        if (is_valid && member.process.has_run_beyond(event)) member.process.roll_back(event);
        reschedule(member);
    }

    void cancel_here(const EventId& id) {
        Member& member = members_[index_of(id)];
        if (member.process.history().has(id)) member.process.roll_back(id);
        member.calendar.cancel(id);
        reschedule(member);
        finish_versions();
    }

    /// After any change to a process. It also cancels the children in doubt that no event can send again.
    void reschedule(Member& member) {
        cancel_doubtful_before(member, member.calendar.top());
        ready_.update(member.index, member.process.next());
    }
    void cancel_doubtful_before(Member& member, const Key& parent) {
        member.doubts.pass_verdicts(parent, [&](const EventId& child) { unpost(child); });
    }

    void finish_versions() {
        if (versions_.changes().empty()) return;
        react_to_versions();
        for (Member& member : members_) reschedule(member);
    }
    void finish_mail() {
        while (!mail_.empty() || !versions_.changes().empty()) {
            mail_.drain([&](const Event& event) { deliver_here(event); },
                        [&](const EventId& id) { cancel_here(id); });
            finish_versions();
        }
    }

    void follow_up() override {
        for (Member& member : members_) reschedule(member);
        finish_mail();
    }
    void follow_up_undoing() override {
        for (Member& member : members_) cancel_doubtful_before(member, Key::never());
        follow_up();
        // This frees the snapshots that were undone.
        for (Member& member : members_) member.saver->catch_up(member.process.history());
    }

    EngineOptions options_;
    std::size_t count_;
    std::vector<Snapshots::Standing> standing_;
    std::deque<Member> members_;
    ReadyQueue ready_;
    LocalMail mail_;
};

}  // namespace

std::unique_ptr<Scheduler> make_plain_scheduler(const EngineSetting& setting, Courier& courier) {
    return std::make_unique<PlainScheduler>(setting, courier);
}

}  // namespace lazywarp::detail
