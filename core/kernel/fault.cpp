#include "core/kernel/fault.hpp"

#include <lazywarp/error.hpp>

#include "comm/collectives.hpp"

namespace lazywarp::detail {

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
    const auto fault = attempt(work);
    if (!fault) return;
    if (transport.size() == 1) throw Error(fault->message);
    transport.abort(fault->message);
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
    if (is_usage) throw UsageError(message);
    throw Error(message);
}

}  // namespace lazywarp::detail
