#include "core/kernel/fault.hpp"

#include <lazywarp/error.hpp>

#include "comm/collectives.hpp"

namespace lazywarp::detail {

namespace {

/// Marks an error that all ranks throw together.
struct Agreed {};

template <class Base>
struct AgreedError : Base, Agreed {
    using Base::Base;
};

}  // namespace

std::string current_exception_text() {
    try {
        throw;
    } catch (const std::bad_alloc&) {
        return "out of memory";
    } catch (const std::exception& error) {
        return error.what();
    } catch (...) {
        return "an exception that is not a std::exception";
    }
}

std::optional<Fault> attempt(const std::function<void()>& work) {
    try {
        work();
        return std::nullopt;
    } catch (const UsageError& error) {
        return Fault{.message = error.what(), .is_usage = true};
    } catch (...) {
        return Fault{.message = current_exception_text()};
    }
}

void or_abort(comm::Transport& transport, const std::function<void()>& work) {
    try {
        work();
    } catch (const Agreed&) {
        throw;
    } catch (...) {
        const std::string reason = current_exception_text();
        if (transport.size() == 1) throw AgreedError<Error>(reason);
        transport.abort(reason);
    }
}

void agree_on(comm::Transport& transport, const std::optional<Fault>& fault) {
    Bytes own;
    if (fault) {
        put(own, fault->key);
        put(own, fault->is_usage);
        put_text(own, fault->message);
    }
    Bytes earliest = comm::reduce(transport, std::move(own), [](Bytes& into, ByteView other) {
        if (other.empty()) return;
        if (into.empty() || ByteReader(other).get<Key>() < ByteReader(into).get<Key>()) into = Bytes(other);
    });
    earliest = comm::broadcast(transport, std::move(earliest));
    if (earliest.empty()) return;
    ByteReader in(earliest);
    in.take(sizeof(Key));
    const bool is_usage = in.get<bool>();
    const std::string message(in.get_text());
    if (is_usage) throw AgreedError<UsageError>(message);
    throw AgreedError<Error>(message);
}

}  // namespace lazywarp::detail
