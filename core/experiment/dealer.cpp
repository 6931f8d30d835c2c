#include "core/experiment/dealer.hpp"

#include <algorithm>

#include "comm/collectives.hpp"

namespace lazywarp::detail {

Dealer::Dealer(comm::Transport& all, std::uint64_t runs, const std::atomic<bool>* stop_signal)
    : all_(all),
      stop_signal_(stop_signal),
      groups_(static_cast<int>(std::clamp<std::uint64_t>(runs, 1, static_cast<std::uint64_t>(all.size())))) {
    const int own = group_of(all.rank());
    group_ = all.split(leader_of(own), leader_of(own + 1) - leader_of(own));
}

void Dealer::send(int rank, Message kind, const RunNumber& number, ByteView rest) {
    Bytes message(bytes_of(kind));
    put(message, number);
    message.append(rest);
    if (rank == all_.rank()) {
        handle({rank, comm::Tag::runs, message});
    } else {
        all_.post(rank, comm::Tag::runs, message);
    }
}

void Dealer::handle(const comm::Message& message) {
    ByteReader in(message.bytes);
    const auto kind = in.get<Message>();
    const auto number = in.get<RunNumber>();
    switch (kind) {
    case Message::run:
        in_hand_.push_back(number);
        break;
    case Message::result: {
        const int group = group_of(message.source);
        --outstanding_[static_cast<std::size_t>(group)];
        agenda_.add_result(number, RunRecord::decode(in.rest()));
        deal_to(group, most_in_hand);
        break;
    }
    case Message::signal:
        end_experiment();
        break;
    case Message::end:
        if (is_root()) {
            ++groups_ended_;
        } else {
            has_ended_ = true;
            halt_ = true;
        }
        break;
    }
}

// Every group gets a run before any gets a second.
void Dealer::deal_first_runs() {
    outstanding_.resize(static_cast<std::size_t>(groups_));
    for (int wanted = 1; wanted <= most_in_hand; ++wanted) {
        for (int group = 0; group < groups_; ++group) deal_to(group, wanted);
    }
}

void Dealer::deal_to(int group, int wanted) {
    int& outstanding = outstanding_[static_cast<std::size_t>(group)];
    while (outstanding < wanted && !has_ended_) {
        if (outstanding > 0) {
            // Rank 0 never waits for itself, so its group needs no run in reserve.
            if (group == 0) return;
            // Near the end, a run in reserve could keep one group busy while others idle.
            if (agenda_.runs_left() < most_in_hand * outstanding_.size()) return;
        }
        const std::optional<RunNumber> number = agenda_.next_run();
        if (!number) return;
        send(leader_of(group), Message::run, *number);
        ++outstanding;
    }
}

void Dealer::end_experiment() {
    if (has_ended_) return;
    has_ended_ = true;
    halt_ = true;
    for (int group = 1; group < groups_; ++group) send(leader_of(group), Message::end);
}

void Dealer::poll() {
    const bool is_signalled = stop_signal_ != nullptr && *stop_signal_;
    if (is_signalled && !has_told_of_signal_) {
        has_told_of_signal_ = true;
        halt_ = true;
        send(0, Message::signal);
    }
    while (const auto message = all_.poll()) handle(*message);
    if (is_root() && agenda_.is_done()) end_experiment();
}

std::optional<RunNumber> Dealer::wait_for_run() {
    const double begun = all_.seconds();
    poll();
    // After a signal, a leader begins no other run, but waits for rank 0 to end the experiment.
    while (!has_ended_ && (in_hand_.empty() || halt_)) {
        all_.idle(all_.seconds() - begun);
        poll();
    }
    if (has_ended_) return std::nullopt;
    const RunNumber number = in_hand_.front();
    in_hand_.pop_front();
    return number;
}

std::optional<RunNumber> Dealer::next_run_of_group() {
    Bytes announcement;
    if (group_->rank() == 0) {
        const std::optional<RunNumber> number = wait_for_run();
        if (number) put(announcement, *number);
    }
    const Bytes announced = comm::broadcast(*group_, std::move(announcement));
    if (announced.empty()) return std::nullopt;
    return ByteReader(announced).get<RunNumber>();
}

void Dealer::wait_for_groups_to_end() {
    const double begun = all_.seconds();
    while (groups_ended_ < groups_) {
        all_.idle(all_.seconds() - begun);
        poll();
    }
}

void Dealer::work(Agenda agenda, const Runner& run) {
    const bool is_leader = group_->rank() == 0;
    if (is_root()) {
        agenda_ = std::move(agenda);
        deal_first_runs();
    }
    while (const std::optional<RunNumber> number = next_run_of_group()) {
        const std::optional<RunRecord> record = run(*number);
        if (!is_leader) continue;
        if (record) {
            send(0, Message::result, *number, record->encode());
        } else {
            send(0, Message::signal);
        }
    }
    if (is_leader) send(0, Message::end);
    if (is_root()) wait_for_groups_to_end();
    all_.drain();
}

}  // namespace lazywarp::detail
