// The stated baseline: PHOLD as anyone would write it for one core, on std::priority_queue.
// Build: g++ -O2 -std=c++20 plain_phold.cpp -o plain_phold
// Run:   plain_phold LPS START_EVENTS REMOTE LOOKAHEAD END_TIME
#include <chrono>
#include <cmath>
#include <cstdint>
#include <cstdio>
#include <cstdlib>
#include <queue>
#include <vector>

struct Event {
    double time;
    std::uint32_t lp;
    bool operator<(const Event& other) const { return time > other.time; }
};

struct Lp {
    std::uint64_t rng;
    double uniform() {  // SplitMix64
        std::uint64_t z = rng += 0x9e3779b97f4a7c15;
        z = (z ^ (z >> 30)) * 0xbf58476d1ce4e5b9;
        z = (z ^ (z >> 27)) * 0x94d049bb133111eb;
        return static_cast<double>((z ^ (z >> 31)) >> 11) * 0x1p-53;
    }
};

int main(int argc, char** argv) {
    if (argc != 6) {
        std::fputs("usage: plain_phold LPS START_EVENTS REMOTE LOOKAHEAD END_TIME\n", stderr);
        return 2;
    }
    const auto count = static_cast<std::uint32_t>(std::atol(argv[1]));
    const int start_events = std::atoi(argv[2]);
    const double remote = std::atof(argv[3]), lookahead = std::atof(argv[4]), end = std::atof(argv[5]);
    const auto delay = [&](Lp& lp) { return lookahead - (1 - lookahead) * std::log(1 - lp.uniform()); };

    std::vector<Lp> lps(count);
    std::priority_queue<Event> pending;
    for (std::uint32_t id = 0; id < count; ++id) {
        lps[id].rng = (id + 1) * 0xd1342543de82ef95;
        for (int i = 0; i < start_events; ++i) pending.push({delay(lps[id]), id});
    }

    const auto begun = std::chrono::steady_clock::now();
    std::uint64_t events = 0;
    for (; pending.top().time < end; ++events) {
        const Event event = pending.top();
        pending.pop();
        Lp& lp = lps[event.lp];
        const auto to = lp.uniform() < remote ? static_cast<std::uint32_t>(lp.uniform() * count) : event.lp;
        pending.push({event.time + delay(lp), to});
    }
    const double seconds = std::chrono::duration<double>(std::chrono::steady_clock::now() - begun).count();
    std::printf("{\"committed\": %llu, \"run_seconds\": %.6f}\n", static_cast<unsigned long long>(events),
                seconds);
    return 0;
}
