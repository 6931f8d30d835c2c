#include "gvt/mattern.hpp"

#include "comm/invariant.hpp"

namespace lazywarp::gvt {

using Step = Mattern::Control::Step;

Mattern::Mattern(comm::Transport& transport, Participant& participant)
    : transport_(transport), participant_(participant), tree_(transport) {}

void Mattern::post(int to, const Control& control) {
    transport_.post(to, comm::Tag::gvt, detail::bytes_of(control));
}

void Mattern::request() {
    if (is_under_way()) return;
    requested_ = finished_ + 1;
    if (tree_.is_root()) {
        start_wave(requested_);
    } else {
        post(tree_.parent, {Step::request, requested_, 0, {}});
    }
}

void Mattern::receive(comm::ByteView message) {
    const auto control = comm::ByteReader(message).get<Control>();
    switch (control.step) {
    case Step::request:
        // A request for a round that has begun meanwhile has been met.
        if (control.round > started_) request();
        break;
    case Step::wave:
        start_wave(control.round);
        break;
    case Step::report:
        LW_INVARIANT(control.round == started_ && missing_reports_ > 0,
                     "each child reports once in each wave");
        report_.unreceived += control.unreceived;
        report_.status.merge(control.status);
        --missing_reports_;
        break;
    case Step::result:
        LW_INVARIANT(control.round == cuts_ && !owes_report_,
                     "a round ends only after every rank has reported");
        finish(control.status);
        break;
    }
}

void Mattern::start_wave(std::uint64_t round) {
    started_ = round;
    has_work_ = true;
    wave_is_new_ = true;
    owes_report_ = true;
    missing_reports_ = tree_.children.size();
    report_ = {Step::report, round, 0, {}};
    for (const int child : tree_.children) post(child, {Step::wave, round, 0, {}});
}

void Mattern::finish(const Status& status) {
    LW_INVARIANT(!outcome_, "the participant sees the outcome of every round");
    finished_ = started_;
    outcome_ = status;
    has_work_ = true;
    for (const int child : tree_.children) post(child, {Step::result, finished_, 0, status});
}

std::optional<Status> Mattern::advance() {
    // The next wave may be here already, but the participant must see this outcome before the next cut.
    if (outcome_) return take_outcome();

    if (wave_is_new_) {
        wave_is_new_ = false;
        cut_or_repeat();
    }
    has_work_ = owes_report_;
    if (!owes_report_ || missing_reports_ > 0) return std::nullopt;
    report();
    return take_outcome();
}

void Mattern::cut_or_repeat() {
    if (cuts_ == started_) {
        participant_.on_repeat();
        return;
    }
    participant_.on_cut();
    cuts_ = started_;
    earliest_sent_ = Key::never();
}

/// Adds this rank's part to its children's reports, and passes the sum up. The root judges it instead.
void Mattern::report() {
    owes_report_ = false;
    report_.status.merge(participant_.status());
    // Whatever was sent since the cut may still be in flight.
    const bool has_sent = earliest_sent_ < Key::never();
    report_.status.merge({.minimum = earliest_sent_, .in_flight = earliest_sent_, .sent = has_sent});
    report_.unreceived += sent_less_received_[old_colour()];
    if (!tree_.is_root()) {
        post(tree_.parent, report_);
    } else if (report_.unreceived != 0) {
        LW_INVARIANT(report_.unreceived > 0, "no more is received in a colour than was sent in it");
        start_wave(started_);
    } else {
        finish(report_.status);
    }
}

std::optional<Status> Mattern::take_outcome() {
    std::optional<Status> outcome = outcome_;
    outcome_.reset();
    return outcome;
}

}  // namespace lazywarp::gvt
