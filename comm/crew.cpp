#include "comm/crew.hpp"

#include "comm/collectives.hpp"
#include "comm/invariant.hpp"

namespace lazywarp::comm {
namespace {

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
    // Each look may take the core from a rank that works, and each late one delays a move.
    constexpr double shortest_seconds = 0.3e-3;
    constexpr double longest_seconds = 8e-3;
    bool has_called = false;
    for (const double begun = seconds(); !all_.poll();
         doze(std::clamp((seconds() - begun) / 32, shortest_seconds, longest_seconds))) {
        if (is_urgent() && !std::exchange(has_called, true)) post(0, Tag::calls, {});
    }
}

void Crew::wake() {
    is_called_ = false;
    for (const int child : Tree(all_).children) {
        if (child >= size_) post(child, Tag::calls, {});
    }
}

std::optional<Message> Crew::poll() {
    for (;; is_called_ = true) {
        const auto message = all_.poll();
        if (!message || message->tag != Tag::calls) return message;
    }
}

std::unique_ptr<Window> Crew::open_host_window(std::size_t words) {
    return lend(host_window_, words, [&] { return all_.open_host_window(words); });
}

std::unique_ptr<Window> Crew::open_global_window(std::size_t words, bool only_if_fast) {
    return lend(global_window_, words, [&] { return all_.open_global_window(words, only_if_fast); });
}

std::unique_ptr<Window> Crew::lend(Kept& kept, std::size_t words,
                                   const std::function<std::unique_ptr<Window>()>& open) {
    if (!kept.is_opened && size_ == all_.size()) {
        kept = {true, open(), words};
    } else {
        if (kept.window) {
            const std::vector<int>& members = kept.window->members();
            const auto self = std::find(members.begin(), members.end(), rank()) - members.begin();
            kept.window->put(static_cast<std::size_t>(self), 0, std::vector<std::uint64_t>(kept.words));
            kept.window->complete();
        }
        barrier(*this);
    }
    return kept.window ? std::make_unique<LentWindow>(*kept.window) : nullptr;
}

void Crew::abort(const std::string& reason) {
    all_.abort(reason);
    std::abort();
}

}  // namespace lazywarp::comm
