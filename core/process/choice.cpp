#include "core/process/choice.hpp"

#include <algorithm>
#include <array>
#include <lazywarp/error.hpp>

#include "core/process/claims.hpp"
#include "core/process/conditions.hpp"
#include "core/process/directory.hpp"
#include "core/process/dispatcher.hpp"
#include "core/process/plain_item.hpp"

namespace lazywarp {
namespace detail {
namespace {

/// How often a join is put off if its process seems to have ended. That process may in fact be about to make
/// its home, which happens one event after its fork.
constexpr std::uint16_t most_retries_of_join = 2;

/// How often a branch is put off while its resource has an offer open. That offer may be to a process that in
/// turn waits for this one, so in the end the branch must join the queue. More retries let more branches be
/// tried in their order, at the cost of an event each. The number can affect a model's results.
constexpr std::uint16_t most_retries_during_offer = 16;

bool may_be_branch(Operation operation) {
    using enum Operation;
    constexpr std::array allowed{hold, reserve, put, get, take, fill, wait, until, join};
    return std::find(allowed.begin(), allowed.end(), operation) != allowed.end();
}

bool takes_result(const Request& request) {
    return request.operation == Operation::join && request.terms.priority != leaves_result;
}

/// The choice of the running process, for the length of one step. The steps that return a bool do so as
/// `advance_choice` does.
class Choice {
public:
    explicit Choice(const RunningEvent& running)
        : running_(running),
          process_(running.process()),
          head_(process_.ensure_extra().head),
          branches_(branches_in(process_.extra.branches)) {
        if (head_.cursor > branches_.size() || head_.winner >= std::ssize(branches_)) reject_stale_event();
    }

    /// Tries the branches from the cursor on, for as long as they are at this object.
    bool tour() {
        while (head_.cursor < branches_.size()) {
            const Request& request = branches_[head_.cursor].request;
            // A hold is only a timeout, so there is nothing to try.
            if (request.operation != Operation::hold) {
                if (request.at != running_.self()) {
                    set_next_step(Operation::tour, request.at);
                    return false;
                }
                const Want want = want_of(head_.cursor);
                if (should_retry_later(want)) {
                    ++head_.retries;
                    set_next_step(Operation::tour, request.at);
                    return false;
                }
                const Answer answer = Dispatcher::attempt(running_, want);
                if (answer != Answer::must_wait) return win(head_.cursor, answer);
                leave_claim(running_, claim_key(head_.cursor), want, head_.since);
            }
            ++head_.cursor;
            head_.retries = 0;
        }
        const bool is_back = running_.self() == head_.chosen_at;
        set_next_step(is_back ? Operation::await : Operation::tour, head_.chosen_at);
        return false;
    }

    /// Makes the process wait here until its earliest timeout. It is sent as if that had won, so only an
    /// offer needs to change it.
    void await() {
        const auto has_earlier_timeout = [](const Branch& a, const Branch& b) {
            return a.request.terms.time < b.request.terms.time;
        };
        const auto earliest = std::min_element(branches_.begin(), branches_.end(), has_earlier_timeout);
        head_.winner = static_cast<std::int32_t>(earliest - branches_.begin());
        process_.frame.set_outcome(Frame::timed_out);
        process_.frame.pending = Operation::conclude;
        process_.terms = {};
        stay_for(running_, process_,
                 rest_of_timeout(earliest->request.terms.time, head_.since, running_.now()));
    }

    /// Takes what this object has offered for the branch that is noted as the winner.
    bool claim() {
        const auto index = static_cast<std::uint32_t>(head_.winner);
        Want want = want_of(index);
        want.proxy_since = head_.since;
        const Answer answer = take_claim(running_, claim_key(index), want);
        // The cursor is past the last branch, so the tour only leads back.
        if (answer == Answer::must_wait) return tour();
        return win(index, answer);
    }

    void conclude() {
        const bool has_timed_out = process_.frame.is(Frame::timed_out);
        for (std::uint32_t index = 0; index < head_.cursor; ++index) {
            const Request& request = branches_[index].request;
            if (request.operation == Operation::hold) continue;
            withdraw_claim(running_, request.at, claim_key(index), has_timed_out);
        }
        process_.extra.branches.clear();
    }

private:
    Place claim_key(std::uint32_t index) const {
        return note_key(head_.choice, head_.chosen_at, first_free_slot + index);
    }

    Want want_of(std::uint32_t index) const {
        const Branch& branch = branches_.at(index);
        return {branch.request.operation, branch.request.terms.priority, branch.argument};
    }

    /// Whether the answer to the present branch may be different a few events later, at the same time.
    bool should_retry_later(const Want& want) const {
        if (want.operation == Operation::join) {
            return head_.retries < most_retries_of_join &&
                   has_ended(running_, plain_item<Address>(want.argument));
        }
        return head_.retries < most_retries_during_offer && Dispatcher::must_defer(running_, want.operation);
    }

    /// Has the process take a step in an event of its own, even if that is at this object.
    void set_next_step(Operation operation, ObjectId at) const {
        // If this event has left the first condition at this type of object, it began before the type's
        // handlers were intercepted, and no test of the conditions follows it.
        test_conditions(running_);
        running_.request() = {.operation = operation,
                              .is_deferred = true,
                              .argument = Request::no_argument,
                              .at = at,
                              .terms = {}};
    }

    bool win(std::uint32_t index, Answer answer) {
        const Branch& branch = branches_[index];
        head_.winner = static_cast<std::int32_t>(index);
        process_.frame.set_outcome(answer == Answer::refused ? Frame::refused : Frame::normal_outcome);
        if (takes_result(branch.request)) take_result(running_, plain_item<Address>(branch.argument));
        // A join leaves the process where it was. Any other request leaves it at the request's object.
        if (branch.request.operation == Operation::join && running_.self() != head_.chosen_at) {
            set_next_step(Operation::conclude, head_.chosen_at);
            return false;
        }
        conclude();
        return true;
    }

    const RunningEvent& running_;
    Image& process_;
    Extra::Head& head_;
    std::vector<Branch> branches_;
};

/// Makes the running process's `first_of`, `until` or `join` its choice.
void begin_choice(const RunningEvent& running) {
    const Request& request = running.request();
    Extra& extra = running.process().ensure_extra();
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

/// Whether a process that waits for time to pass is awaiting the choice that has this claim.
bool awaits_offer_for(const Image& process, const Place& claim) {
    return process.frame.pending == Operation::conclude && process.extra.head.choice == count_of(claim);
}

/// Runs at the object where the choice began. If the process waits there, the offer ends its wait.
void on_offer(void* /*object*/, Context& context, const Event& event) {
    const RunningEvent running(context);
    ByteReader in(event.payload());
    const auto offer = in.get<Offer>();
    const bool has_result = !in.empty();

    const std::optional<Stay> stay = read_staying_process(running, {offer.birth, offer.origin});
    Image& process = running.other_process();
    if (!stay || !awaits_offer_for(process, offer.claim)) {
        running.tell(offer.object, ReturnedOffer{offer});
        return;
    }
    cut_stay_short(running, *stay);

    const std::uint32_t index = slot_of(offer.claim) - first_free_slot;
    const Request request = branches_in(process.extra.branches).at(index).request;
    process.extra.head.winner = static_cast<std::int32_t>(index);
    process.frame.set_outcome(Frame::normal_outcome);
    // A join has nothing to fetch but a result.
    const bool must_fetch = request.operation != Operation::join || (has_result && takes_result(request));
    if (must_fetch) {
        process.frame.pending = Operation::claim;
        running.send(process, offer.object, 0);
    } else {
        process.frame.pending = Operation::conclude;
        running.resume_here(process);
    }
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
    ByteReader in(bytes);
    while (!in.empty()) {
        Branch branch{};
        branch.request.operation = in.get<Operation>();
        branch.request.argument = Request::no_argument;
        branch.request.at = in.get<ObjectId>();
        branch.request.terms = in.get<Terms>();
        branch.argument = in.get_sized();
        branches.push_back(branch);
    }
    return branches;
}

bool advance_choice(const RunningEvent& running) {
    switch (running.request().operation) {
    case Operation::tour:
        return Choice(running).tour();
    case Operation::claim:
        return Choice(running).claim();
    case Operation::conclude:
        // A result that the process has brought back has arrived as an argument.
        running.process().item.append(running.argument(running.request()));
        Choice(running).conclude();
        return true;
    default:
        begin_choice(running);
        return Choice(running).tour();
    }
}

void await_offer(const RunningEvent& running) {
    if (running.process().ensure_extra().branches.empty()) reject_stale_event();
    Choice(running).await();
}

void add_choice_handlers(HandlerList& handlers) { handlers.push_back({find_kind<Offer>(), &on_offer}); }

}  // namespace detail

ProcessContext::Request ProcessContext::join(ProcessHandle process, Time timeout) {
    if (!process) throw Error("it joined a handle that names no process");
    const detail::Address& address = detail::RunningEvent::address_of(process);
    if (address == process_.address()) throw Error("it joined itself, and would wait for ever");
    detail::pack_plain_item(next_argument(), address);
    return request_with_next_argument(Operation::join, address.home, {timeout});
}

ProcessContext::Request ProcessContext::join_first(const std::vector<ProcessHandle>& processes,
                                                   Time timeout) {
    std::vector<Request> joins;
    joins.reserve(processes.size());
    for (const ProcessHandle& process : processes) joins.push_back(join(process, timeout));
    return first_of(joins);
}

// The requests are closed, and become the argument of a single new one.
ProcessContext::Request ProcessContext::first_of(const std::vector<Request>& requests) {
    if (requests.empty()) throw Error("it waited for the first of none");
    if (requests.size() > static_cast<std::size_t>(open_requests_)) throw Error("it used a request twice");
    detail::Bytes branches;
    for (const Request& branch : requests) {
        if (!detail::may_be_branch(branch.operation)) {
            throw Error(
                "first_of takes only hold, reserve, put, get, get_if, take, fill, wait, until and join");
        }
        detail::put_branch(branches, {branch, detail::RunningEvent(*this).argument(branch)});
    }
    open_requests_ -= static_cast<int>(requests.size());
    next_argument() = std::move(branches);
    return request_with_next_argument(Operation::first_of, self(), {});
}

}  // namespace lazywarp
