#pragma once

#include <cstdint>
#include <lazywarp/types.hpp>
#include <stdexcept>
#include <string_view>

// Numbers as users write them. A decimal comma counts as a point, unless it might part thousands.
namespace lazywarp::fabric {

/// Says what is wrong with a word. Whoever catches it knows where the word stands.
class BadValue : public std::runtime_error {
public:
    using std::runtime_error::runtime_error;
};

inline constexpr Time microsecond = 1e3;
inline constexpr Time second = 1e9;

bool is_number(std::string_view word);

// `what` names the value in the message, as in "the size".
double number_in(std::string_view word, std::string_view what, double min, double max);
std::uint64_t whole_in(std::string_view word, std::string_view what, std::uint64_t min, std::uint64_t max);
/// In Gb/s, from such as 100Gbps or 50Mb/s. A bare number is in bits for each second.
double rate_in(std::string_view word, std::string_view what);
/// In nanoseconds. A bare number has `bare_unit`; if that is 0, only 0 may stand alone.
Time time_in(std::string_view word, std::string_view what, Time bare_unit = 0);
/// From such as 1500, 2MB or 64KiB. At least 1.
std::uint64_t bytes_in(std::string_view word, std::string_view what);

}  // namespace lazywarp::fabric
