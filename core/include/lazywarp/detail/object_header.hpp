#pragma once

#include <cstdint>
#include <lazywarp/detail/key.hpp>
#include <lazywarp/random.hpp>

namespace lazywarp::detail {

/// The part of an object's state that the library keeps. It lies just before the model's own part, and is
/// saved and rolled back with it.
struct ObjectHeader {
    Random random;
    /// How many events the object has sent, which is the count in the key of its next.
    std::uint64_t sends = 0;
    /// Checkpoints fix the size of the header, so this word holds two things. Its `count_bits` are
    /// `retracted()`, and the bits above them tell `marks_own_events()`. At first, all bits are set, which
    /// means a count that no event has, and no marking.
    std::uint64_t retractions = ~std::uint64_t{0};

    /// The count of the object's own event whose retraction ran last.
    std::uint64_t retracted() const { return retractions & count_bits; }
    void set_retracted(std::uint64_t count) { retractions = (retractions & ~count_bits) | count; }
    /// Whether `Context::retract` needs a mark of each event that the object sends itself.
    bool marks_own_events() const { return (retractions & ~count_bits) == marking; }
    void start_marking_own_events() { retractions = marking | retracted(); }

    static constexpr std::uint64_t count_bits = ~std::uint64_t{0} >> Key::kind_bits;
    /// The value of the other bits in an object that marks its own events.
    static constexpr std::uint64_t marking = count_bits + 1;
};

}  // namespace lazywarp::detail
