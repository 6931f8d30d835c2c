#include "core/experiment/dealer.hpp"

#include "comm/collectives.hpp"

namespace lazywarp::detail {

Dealer::Dealer(comm::Transport& all, std::uint64_t runs, const std::atomic<bool>* stop_signal)
    : all_(all),
      stop_signal_(stop_signal),
      groups_(static_cast<int>(std::clamp<std::uint64_t>(runs, 1, static_cast<std::uint64_t>(all.size())))) {
    const int own = group_of(all.rank());
    group_ = all.split(first_of(own), first_of(own + 1) - first_of(own));
}

void Dealer::tell(int rank, Word word, const RunNumber& number, ByteView rest) {
    Bytes message(bytes_of(word));
    put(message, number);
    message.append(rest);
    rank == all_.rank() ? hear({rank, comm::Tag::runs, message}) : all_.post(rank, comm::Tag::runs, message);
}

void Dealer::hear(const comm::Message& message) {
    ByteReader in(message.bytes);
    const auto word = in.get<Word>();
    const auto number = in.get<RunNumber>();
    if (word == Word::run) in_hand_.push_back(number);
    if (word == Word::signal) end();
    if (word == Word::end && all_.rank() == 0) ++groups_ended_;
    if (word == Word::end && all_.rank() != 0) halt_ = has_ended_ = true;
    if (word != Word::result) return;
    const int group = group_of(message.source);
    --dealt_[static_cast<std::size_t>(group)];
    book_.add(number, RunRecord::decode(in.rest()));
    deal_to(group, 2);
}

// Near the end, a run in hand could keep one group busy while others idle.
void Dealer::deal_to(int group, int most_in_hand) {
    for (int& dealt = dealt_[static_cast<std::size_t>(group)]; dealt < most_in_hand && !has_ended_; ++dealt) {
        if (dealt > 0 && (group == 0 || book_.runs_left() < 2 * dealt_.size())) return;
        const auto number = book_.deal();
        if (!number) return;
        tell(first_of(group), Word::run, *number);
    }
}

void Dealer::end() {
    if (std::exchange(has_ended_, true)) return;
    halt_ = true;
    for (int group = 1; group < groups_; ++group) tell(first_of(group), Word::end);
}

void Dealer::tend() {
    if (stop_signal_ != nullptr && *stop_signal_ && !std::exchange(has_told_of_signal_, true)) {
        halt_ = true;
        tell(0, Word::signal);
    }
    while (const auto message = all_.poll()) hear(*message);
    if (all_.rank() == 0 && book_.is_done()) end();
}

std::optional<RunNumber> Dealer::wait_for_run() {
    const double begun = all_.seconds();
    for (tend(); !has_ended_ && (in_hand_.empty() || halt_); tend()) all_.idle(all_.seconds() - begun);
    if (has_ended_) return std::nullopt;
    const RunNumber number = in_hand_.front();
    in_hand_.pop_front();
    return number;
}

void Dealer::work(Book book, const Runner& run) {
    const bool leads = group_->rank() == 0;
    if (all_.rank() == 0) {
        book_ = std::move(book);
        dealt_.resize(static_cast<std::size_t>(groups_));
        for (const int most_in_hand : {1, 2}) {
            for (int group = 0; group < groups_; ++group) deal_to(group, most_in_hand);
        }
    }
    for (;;) {
        const auto own = leads ? wait_for_run() : std::nullopt;
        const Bytes next = comm::broadcast(*group_, own ? Bytes(bytes_of(*own)) : Bytes());
        if (next.empty()) break;
        const auto number = ByteReader(next).get<RunNumber>();
        const std::optional<RunRecord> record = run(number);
        if (leads) record ? tell(0, Word::result, number, record->encode()) : tell(0, Word::signal);
    }
    if (leads) tell(0, Word::end);
    for (const double begun = all_.seconds(); all_.rank() == 0 && groups_ended_ < groups_; tend())
        all_.idle(all_.seconds() - begun);
    all_.drain();
}

}  // namespace lazywarp::detail
