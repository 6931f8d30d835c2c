#include <boost/serialization/shared_ptr.hpp>
#include <boost/serialization/unique_ptr.hpp>

#include "tests/support/harness.hpp"

namespace lazywarp::test {
namespace {

struct Point {
    int x, y;
    bool operator==(const Point&) const = default;
};

struct Containers {
    std::set<int> set;
    std::list<std::string> list;
    std::unordered_map<std::string, std::vector<Point>> map;
    std::deque<std::pair<int, std::string>> deque;
    std::array<std::string, 2> array;
    std::vector<bool> bits;
    bool operator==(const Containers&) const = default;

    template <class Archive>
    void serialize(Archive& archive, unsigned /*version*/) {
        // clang-format off
        archive & set & list & BOOST_SERIALIZATION_NVP(map) & deque & array & bits;
        // clang-format on
    }
};

/// Saves several values from one local variable, which Boost's tracking would take for one object.
class Spool {
public:
    std::vector<Containers> items;

private:
    friend class boost::serialization::access;

    template <class Archive>
    void save(Archive& archive, unsigned /*version*/) const {
        archive << items.size();
        Containers copy;
        for (const Containers& item : items) {
            copy = item;
            archive << copy;
        }
    }
    template <class Archive>
    void load(Archive& archive, unsigned /*version*/) {
        std::size_t size = 0;
        archive >> size;
        items.resize(size);
        for (Containers& item : items) archive >> item;
    }
    BOOST_SERIALIZATION_SPLIT_MEMBER()
};

struct Cell {
    int value = 0;
    std::unique_ptr<Cell> next;
    std::shared_ptr<Cell> left, right;
};

template <class Archive>
void serialize(Archive& archive, Cell& cell, unsigned /*version*/) {
    // clang-format off
    archive & cell.value & cell.next & cell.left & cell.right;
    // clang-format on
}

struct Unstorable {
    std::string text;
};

template <class T>
void copy_through_bytes(const T& from, T& to) {
    Bytes bytes;
    detail::save(bytes, from);
    detail::ByteReader in(bytes);
    detail::load(in, to);
    EXPECT_TRUE(in.empty());
}

Containers filled_containers() {
    return {{1, 2}, {"a", ""}, {{"k", {{1, 2}}}, {"l", {}}}, {{3, "c"}}, {"x", "y"}, {true, false}};
}

}  // namespace

static_assert(!detail::Storable<Unstorable>);

TEST(Archive, ReplacesTheContentsOfStandardContainers) {
    Containers copy;
    copy_through_bytes(filled_containers(), copy);
    EXPECT_EQ(copy, filled_containers());
    copy_through_bytes(Containers{}, copy);
    EXPECT_EQ(copy, Containers{});
}

TEST(Archive, KeepsTwoValuesSavedFromOneAddress) {
    Spool spool;
    spool.items = {filled_containers(), {}};
    Spool copy;
    copy_through_bytes(spool, copy);
    EXPECT_EQ(copy.items, spool.items);
}

TEST(Archive, ClearsOnlyThePaddingBehindALongArrayOfStructs) {
    struct Point {
        double x;
        double y;
    };
    struct Track {
        std::array<Point, 40> points;
        char mark;
        int length;
    };
    Track track;
    std::memset(&track, 1, sizeof track);
    Bytes bytes;
    detail::save(bytes, track);
    std::string expected(sizeof track, 1);
    // Clang has no way to find the padding of so large a type.
    if (sizeof track <= detail::largest_canonical_size) expected.replace(offsetof(Track, mark) + 1, 3, 3, 0);
    EXPECT_EQ(detail::text_of(bytes), expected);
}

TEST(Archive, KeepsPointersAndWhatTheyShare) {
    Cell cell;
    cell.next = std::make_unique<Cell>();
    cell.next->value = 7;
    cell.left = std::make_shared<Cell>();
    cell.right = cell.left;
    Cell copy;
    copy_through_bytes(cell, copy);
    EXPECT_EQ(copy.next->value, 7);
    EXPECT_EQ(copy.left, copy.right);
    EXPECT_NE(copy.left, cell.left);
    EXPECT_NE(copy.left, nullptr);
}

}  // namespace lazywarp::test
