#pragma once

#include <ostream>
#include <streambuf>

#include "core/job/console.hpp"

namespace lazywarp::detail {

/// A console for a run within an experiment, which drops what it gets.
class SilentConsole : private std::streambuf {
public:
    const Console& console() const { return console_; }
    /// Whether anything has been written to its standard output, as the model does when it prints.
    bool has_printed() const { return has_printed_; }

private:
    std::streamsize xsputn(const char* /*text*/, std::streamsize size) override {
        has_printed_ = true;
        return size;
    }
    int_type overflow(int_type letter) override {
        has_printed_ = true;
        return traits_type::not_eof(letter);
    }

    bool has_printed_ = false;
    std::ostream out_{this};
    /// A stream without a buffer drops everything.
    std::ostream err_{nullptr};
    Console console_{out_, err_};
};

}  // namespace lazywarp::detail
