#include "comm/crew.hpp"

#include <algorithm>
#include <cstdlib>

#include "comm/collectives.hpp"
#include "comm/invariant.hpp"

namespace lazywarp::comm {
namespace {

// How long a sleeper dozes between looks for its call. Each look may take the core from a rank that works,
// and each late one delays a move. So a doze is a small share of the time already slept, within bounds.
constexpr double time_slept_per_doze = 32;
constexpr double shortest_doze_seconds = 0.3e-3;
constexpr double longest_doze_seconds = 8e-3;

/// Stands for a window that the crew keeps, so that destroying it closes nothing.
class LentWindow final : public Window {
public:
    explicit LentWindow(Window& window) : window_(window) {}

    const std::vector<int>& members() const override { return window_.members(); }
    void put(std::size_t member, std::size_t offset, std::span<const std::uint64_t> words) override {
        window_.put(member, offset, words);
    }
    void push() override { window_.push(); }
    void complete() override { window_.complete(); }
    void get(std::size_t offset, std::span<std::uint64_t> words) override { window_.get(offset, words); }
    std::uint64_t* shared(std::size_t member) override { return window_.shared(member); }

private:
    Window& window_;
};

}  // namespace

void Crew::resize(int size) {
    LW_INVARIANT(size >= 1 && size <= all_.size(), "a crew is rank 0 and some of the others");
    size_ = size;
    host_ranks_ = all_.host_ranks();
    const std::size_t sleepers = std::erase_if(host_ranks_, [&](int rank) { return rank >= size; });
    all_.roam(sleepers > 0);
}

void Crew::sleep(const std::function<bool()>& is_urgent) {
    const double begun = seconds();
    bool has_called = false;
    // The only message that a sleeper can get is the call that wakes it.
    while (!all_.poll()) {
        if (is_urgent() && !has_called) {
            post(0, Tag::calls, {});
            has_called = true;
        }
        const double slept = seconds() - begun;
        doze(std::clamp(slept / time_slept_per_doze, shortest_doze_seconds, longest_doze_seconds));
    }
}

void Crew::wake() {
    is_called_ = false;
    for (const int child : Tree(all_).children) {
        if (child >= size_) post(child, Tag::calls, {});
    }
}

std::optional<Message> Crew::poll() {
    for (;;) {
        const auto message = all_.poll();
        if (!message || message->tag != Tag::calls) return message;
        is_called_ = true;
    }
}

std::unique_ptr<Window> Crew::open_host_window(std::size_t words) {
    return lend(host_window_, words, [&] { return all_.open_host_window(words); });
}

std::unique_ptr<Window> Crew::open_global_window(std::size_t words, bool only_if_fast) {
    return lend(global_window_, words, [&] { return all_.open_global_window(words, only_if_fast); });
}

std::unique_ptr<Window> Crew::lend(KeptWindow& kept, std::size_t words,
                                   const std::function<std::unique_ptr<Window>()>& open) {
    if (!kept.is_opened && size_ == all_.size()) {
        kept = {.is_opened = true, .window = open(), .words = words};
    } else {
        if (kept.window) zero_own_words(kept);
        // No rank may write into a window before its owner has zeroed it.
        barrier(*this);
    }
    if (!kept.window) return nullptr;
    return std::make_unique<LentWindow>(*kept.window);
}

void Crew::zero_own_words(const KeptWindow& kept) const {
    const std::vector<int>& members = kept.window->members();
    const auto self = std::find(members.begin(), members.end(), rank()) - members.begin();
    const std::vector<std::uint64_t> zeros(kept.words);
    kept.window->put(static_cast<std::size_t>(self), 0, zeros);
    kept.window->complete();
}

void Crew::abort(const std::string& reason) {
    all_.abort(reason);
    std::abort();
}

}  // namespace lazywarp::comm
