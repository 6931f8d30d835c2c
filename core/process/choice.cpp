#include "core/process/choice.hpp"

#include <fmt/format.h>

#include <lazywarp/error.hpp>

#include "core/process/claims.hpp"
#include "core/process/directory.hpp"
#include "core/process/dispatcher.hpp"

namespace lazywarp {

ProcessContext::Request ProcessContext::join(ProcessHandle process, Time timeout) {
    if (!process) throw Error("it joined a handle that names no process");
    const detail::Address& address = detail::RunningEvent::address_of(process);
    if (address == process_.address()) throw Error("it joined itself, and would wait for ever");
    detail::pack_plain_item(next_argument(), address);
    return request(Operation::join, address.home, {timeout}, static_cast<std::uint16_t>(open_requests_));
}

ProcessContext::Request ProcessContext::join_first(const std::vector<ProcessHandle>& processes,
                                                   Time timeout) {
    std::vector<Request> joins;
    joins.reserve(processes.size());
    for (const ProcessHandle& process : processes) joins.push_back(join(process, timeout));
    return first_of(joins);
}

ProcessContext::Request ProcessContext::first_of(const std::vector<Request>& requests) {
    if (requests.empty()) throw Error("it waited for the first of none");
    if (requests.size() > static_cast<std::size_t>(open_requests_)) throw Error("it used a request twice");
    detail::Bytes branches;
    for (const Request& one : requests) {
        constexpr std::array allowed{Operation::hold, Operation::reserve, Operation::put,
                                     Operation::get,  Operation::take,    Operation::fill,
                                     Operation::wait, Operation::until,   Operation::join};
        if (std::find(allowed.begin(), allowed.end(), one.operation) == allowed.end())
            throw Error(
                "first_of takes only hold, reserve, put, get, get_if, take, fill, wait, until and join");
        detail::put_branch(branches, {one, detail::RunningEvent(*this).argument(one)});
    }
    open_requests_ -= static_cast<int>(requests.size());
    next_argument() = std::move(branches);
    return request(Operation::first_of, self(), {}, static_cast<std::uint16_t>(open_requests_));
}

namespace detail {
namespace {

bool takes_result(const Request& request) {
    return request.operation == Operation::join && request.terms.priority != leaves_result;
}

class Choice {
public:
    explicit Choice(const RunningEvent& running)
        : running_(running),
          process_(running.process()),
          head_(process_.extend().head),
          branches_(branches_in(process_.extra.branches)) {
        if (head_.cursor > branches_.size() || head_.winner >= std::ssize(branches_)) reject_stale_event();
    }

    bool tour() {
        for (; head_.cursor < branches_.size(); ++head_.cursor, head_.retries = 0) {
            const Request& request = branches_[head_.cursor].request;
            if (request.operation == Operation::hold) continue;
            if (request.at != running_.self()) return go(Operation::tour, request.at);
            if (is_too_soon(want_of(head_.cursor))) return ++head_.retries, go(Operation::tour, request.at);
            const Answer answer = Dispatcher::attempt(running_, want_of(head_.cursor));
            if (answer != Answer::must_wait) return win(head_.cursor, answer);
            leave_claim(running_, key_of(head_.cursor), want_of(head_.cursor), head_.since);
        }
        return go(running_.self() == head_.chosen_at ? Operation::await : Operation::tour, head_.chosen_at);
    }

    bool claim() {
        const auto index = static_cast<std::uint32_t>(head_.winner);
        Want want = want_of(index);
        want.called = head_.since;
        const Answer answer = take_claim(running_, key_of(index), want);
        return answer == Answer::must_wait ? tour() : win(index, answer);
    }

    bool conclude() {
        for (std::uint32_t index = 0; index < head_.cursor; ++index) {
            const Request& request = branches_[index].request;
            if (request.operation != Operation::hold)
                withdraw_claim(running_, request.at, key_of(index), process_.frame.is(Frame::timed_out));
        }
        process_.extra.branches.clear();
        return true;
    }

    /// The copy that waits is the one that has timed out.
    void await() {
        const auto timer = std::min_element(
            branches_.begin(), branches_.end(),
            [](const Branch& a, const Branch& b) { return a.request.terms.time < b.request.terms.time; });
        const Time timeout = timer->request.terms.time;
        head_.winner = static_cast<std::int32_t>(timer - branches_.begin());
        process_.frame.set_outcome(Frame::timed_out);
        process_.frame.pending = Operation::conclude;
        process_.terms = {};
        stay(running_, process_,
             running_.now() == head_.since ? timeout : std::max(head_.since + timeout - running_.now(), 0.0));
    }

private:
    Place key_of(std::uint32_t index) const {
        return note_key(head_.choice, head_.chosen_at, first_free_slot + index);
    }
    Want want_of(std::uint32_t index) const {
        const Branch& branch = branches_.at(index);
        return {branch.request.operation, branch.request.terms.priority, branch.argument};
    }

    bool is_too_soon(const Want& want) const {
        // A process without a home may be about to be born, which takes one depth from its fork.
        if (want.operation == Operation::join)
            return head_.retries < 2 && has_ended(running_, plain_item<Address>(want.argument));
        // The offer may be for a process that in turn waits for one to this, so in the end the branch joins
        // the line.
        constexpr std::uint16_t most_retries = 16;
        return head_.retries < most_retries && Dispatcher::is_busy(running_, want.operation);
    }

    bool go(Operation operation, ObjectId at) const {
        // This event may be the first of its type to leave a condition, and then no look follows it.
        test_conditions(running_);
        running_.request() = {operation, true, Request::no_argument, at, {}};
        return false;
    }

    bool win(std::uint32_t index, Answer answer) {
        head_.winner = static_cast<std::int32_t>(index);
        process_.frame.set_outcome(answer == Answer::refused ? Frame::refused : 0);
        if (takes_result(branches_[index].request))
            take_result(running_, plain_item<Address>(branches_[index].argument));
        const bool goes_back =
            branches_[index].request.operation == Operation::join && running_.self() != head_.chosen_at;
        return goes_back ? go(Operation::conclude, head_.chosen_at) : conclude();
    }

    const RunningEvent& running_;
    Image& process_;
    Extra::Head& head_;
    std::vector<Branch> branches_;
};

void begin_choice(const RunningEvent& running) {
    const Request& request = running.request();
    Extra& extra = running.process().extend();
    extra.branches.clear();
    if (request.operation == Operation::first_of) {
        extra.branches.append(running.argument(request));
    } else {
        put_branch(extra.branches, {request, running.argument(request)});
    }
    for (const Branch& branch : branches_in(extra.branches))
        Dispatcher::check_timeout(branch.request.terms.time);
    extra.head.choice = running.take_count();
    extra.head.chosen_at = running.self();
    extra.head.cursor = 0;
    extra.head.retries = 0;
    extra.head.winner = -1;
    extra.head.since = running.now();
}

void on_offer(void* /*object*/, Context& context, const Event& event) {
    const RunningEvent running(context);
    ByteReader in(event.payload());
    const auto offer = in.get<Offer>();
    const bool has_result = !in.empty();
    const auto found = find_stay(running, {offer.birth, offer.origin});
    Image& process = running.other();
    if (!found || process.frame.pending != Operation::conclude ||
        process.extra.head.choice != static_cast<std::uint64_t>(offer.claim.order))
        return running.tell(offer.object, ReturnedOffer{offer});
    cut_short(running, *found);
    const std::uint32_t index = slot_of(offer.claim) - first_free_slot;
    const Request request = branches_in(process.extra.branches).at(index).request;
    // A join has nothing to fetch but a result.
    const bool must_claim = request.operation != Operation::join || (has_result && takes_result(request));
    process.extra.head.winner = static_cast<std::int32_t>(index);
    process.frame.set_outcome(0);
    process.frame.pending = must_claim ? Operation::claim : Operation::conclude;
    running.send(process, must_claim ? offer.object : running.self(), 0);
}

}  // namespace

void put_branch(Bytes& out, const Branch& branch) {
    put(out, branch.request.operation);
    put(out, branch.request.at);
    put(out, branch.request.terms);
    put_sized(out, branch.argument);
}

std::vector<Branch> branches_in(ByteView bytes) {
    std::vector<Branch> branches;
    for (ByteReader in(bytes); !in.empty();)
        branches.push_back(
            {{in.get<Operation>(), false, Request::no_argument, in.get<ObjectId>(), in.get<Terms>()},
             in.get_sized()});
    return branches;
}

bool advance_choice(const RunningEvent& running) {
    const Operation step = running.request().operation;
    if (step == Operation::claim) return Choice(running).claim();
    if (step == Operation::conclude) {
        // A result that the process has brought back has arrived as an argument.
        running.process().item.append(running.argument(running.request()));
        return Choice(running).conclude();
    }
    if (step != Operation::tour) begin_choice(running);
    return Choice(running).tour();
}

void await_offer(const RunningEvent& running) {
    if (running.process().extend().branches.empty()) reject_stale_event();
    Choice(running).await();
}

void add_choice_handlers(HandlerList& handlers) { handlers.push_back({find_kind<Offer>(), &on_offer}); }

}  // namespace detail
}  // namespace lazywarp
