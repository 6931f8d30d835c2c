#include "core/kernel/fault.hpp"

#include <lazywarp/error.hpp>
#include <new>
#include <utility>

#include "comm/collectives.hpp"

namespace lazywarp::detail {

namespace {

/// Marks an error that all ranks throw together.
struct Agreed {};

template <class Base>
struct AgreedError : Base, Agreed {
    using Base::Base;
};

// Between ranks a fault travels as these bytes, which start with its key. No bytes mean no fault.

Bytes encode_fault(const Fault& fault) {
    Bytes bytes;
    put(bytes, fault.key);
    put(bytes, fault.is_usage);
    put_text(bytes, fault.message);
    return bytes;
}

Fault decode_fault(ByteView bytes) {
    ByteReader in(bytes);
    Fault fault;
    fault.key = in.get<Key>();
    fault.is_usage = in.get<bool>();
    fault.message = in.get_text();
    return fault;
}

void keep_earlier_fault(Bytes& into, ByteView other) {
    if (other.empty()) return;
    if (into.empty() || decode_fault(other).key < decode_fault(into).key) into = Bytes(other);
}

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
    if (fault) own = encode_fault(*fault);
    Bytes earliest = comm::reduce(transport, std::move(own), keep_earlier_fault);
    earliest = comm::broadcast(transport, std::move(earliest));
    if (earliest.empty()) return;

    const Fault agreed = decode_fault(earliest);
    if (agreed.is_usage) throw AgreedError<UsageError>(agreed.message);
    throw AgreedError<Error>(agreed.message);
}

}  // namespace lazywarp::detail
