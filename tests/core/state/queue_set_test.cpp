#include "core/state/queue_pool.hpp"
#include "tests/support/harness.hpp"

namespace lazywarp::test {

TEST(QueueSet, MatchASortedMapAndUndoAnyRunOfChanges) {
    using detail::QueueSet;
    using Model = std::map<detail::Place, std::string>;
    for (std::uint64_t seed = 0; seed < 20; ++seed) {
        Random random(seed, 0);
        detail::QueuePool host;
        QueueSet lines;
        lines.attach(&host);
        Model model;
        for (int round = 0; round < 200; ++round) {
            const auto before = std::tuple(model, lines.encode(), host.bytes);
            Bytes log;
            host.undo_log = &log;
            const double growth = round % 50 < 25 ? 0.7 : 0.3;
            for (int left = random.below(30); left > 0; --left) {
                if (model.empty() || random.chance(growth)) {
                    const auto place =
                        lines.next_place(QueueSet::waiters,
                                         random.below(1 + static_cast<int>(seed % 5)) - 1 + (seed % 5 == 0));
                    const std::string& text = model[place] =
                        std::string(random.below(90U), static_cast<char>(left));
                    lines.insert(QueueSet::waiters, QueueSet::Record{place, std::as_bytes(std::span(text))});
                } else {
                    const auto gone =
                        std::next(model.begin(), random.chance(0.6) ? 0 : random.below(std::ssize(model)));
                    ASSERT_EQ(detail::text_of(*lines.find(QueueSet::waiters, gone->first)), gone->second);
                    lines.erase(QueueSet::waiters, gone->first);
                    ASSERT_FALSE(lines.find(QueueSet::waiters, model.extract(gone).key()));
                }
                if (const detail::Place place{0, random.below(3)};
                    random.chance(0.5) || !lines.erase(QueueSet::in_service, place))
                    lines.insert(QueueSet::free_times, place), lines.erase(QueueSet::free_times, {0, 1}),
                        lines.insert(QueueSet::in_service, place);
            }
            if (random.chance(0.02)) lines = QueueSet(), model.clear();
            host.undo_log = nullptr;
            if (random.chance(0.3)) {
                detail::QueueSet::undo(log, &lines, nullptr);
                model = std::get<0>(before);
                ASSERT_EQ(std::tuple(model, lines.encode(), host.bytes), before);
            }
            Model seen;
            lines.for_each(QueueSet::waiters, [&](const QueueSet::Record& record) {
                seen[record.place] = detail::text_of(record.bytes);
            });
            ASSERT_EQ(seen, model);
            ASSERT_TRUE(model.empty() || lines.first(QueueSet::waiters).place == model.begin()->first);
            ASSERT_EQ(QueueSet(lines).encode(), lines.encode());
        }
    }
}

}  // namespace lazywarp::test
