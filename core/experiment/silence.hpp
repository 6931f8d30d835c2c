#pragma once

#include "core/job/console.hpp"

namespace lazywarp::detail {

/// A console for a run within an experiment, which drops what it gets.
class Silence : private std::streambuf {
public:
    const Console& console() const { return console_; }
    /// Whether the model has.
    bool has_printed() const { return has_printed_; }

private:
    std::streamsize xsputn(const char* /*text*/, std::streamsize size) override {
        return has_printed_ = true, size;
    }
    int_type overflow(int_type letter) override { return has_printed_ = true, traits_type::not_eof(letter); }

    bool has_printed_ = false;
    std::ostream out_{this};
    std::ostream err_{nullptr};
    Console console_{out_, err_};
};

}  // namespace lazywarp::detail
