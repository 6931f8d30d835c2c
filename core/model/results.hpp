#pragma once

#include <limits>
#include <map>
#include <string>

#include "core/model/exact_sum.hpp"

namespace lazywarp::detail {

/// What objects report, in a form that ranks can merge in any order.
class Results {
public:
    enum class Method : std::uint8_t { sum, minimum, maximum, mean, deviation };

    struct Entry {
        unsigned methods = 0;  // one bit for each that was used; two are an error
        std::uint64_t count = 0;
        ExactSum sum;
        ExactSum squares;
        ExactSum fine_squares;                                       // what rounding has left out of those
        double greatest = -std::numeric_limits<double>::infinity();  // a minimum is kept negated

        void offer(double value);
    };

    Entry& entry(std::string_view name, Method method);

    Bytes save() const;
    void merge(ByteView saved);
    /// Throws if a name was reported in two ways.
    std::map<std::string, double> values() const;

private:
    Entry& find(std::string_view name);

    std::map<std::string, Entry, std::less<>> entries_;
};

}  // namespace lazywarp::detail
