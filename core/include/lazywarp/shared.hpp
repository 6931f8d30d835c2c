#pragma once

#include <lazywarp/detail/kind.hpp>
#include <memory>
#include <vector>

namespace lazywarp {

class Context;
class Model;
class Report;

namespace detail {

/// Names a shared object. The rank that hosts `origin` is its home.
struct SharedId {
    static constexpr std::uint64_t from_setup = std::uint64_t{1} << 63;
    static constexpr std::uint64_t nowhere = ~std::uint64_t{0};

    /// The maker's count of sends, or `from_setup` plus an index.
    std::uint64_t number = 0;
    std::uint64_t origin = nowhere;

    friend bool operator==(const SharedId&, const SharedId&) = default;
};

using SharedValue = std::unique_ptr<void, void (*)(void*)>;

/// All that space-time memory knows of a model's class.
struct SharedType {
    Kind kind;
    void (*save)(const void* value, Bytes& out);
    SharedValue (*load)(ByteReader& in);
    void (*finish)(const void* value, Report& report);  // may be null
};

/// The program's types of shared object, by kind, with gaps. Fixed before `main` starts.
std::vector<const SharedType*>& shared_types();

/// Defined in describe.hpp, which the engines can do without.
template <class T>
struct SharedTypeOf;

}  // namespace detail

/// The handle of a shared object in space-time memory. It is plain, so it can be kept in objects and
/// processes, and travel in events. A default one names nothing.
template <class T>
class Shared {
public:
    Shared() = default;

    explicit operator bool() const { return id_.origin != detail::SharedId::nowhere; }
    friend bool operator==(const Shared&, const Shared&) = default;

    template <class Archive>
    void serialize(Archive& archive, unsigned /*version*/) {
        // clang-format off
        archive & id_.number & id_.origin;
        // clang-format on
    }

private:
    friend class Context;
    friend class Model;

    explicit Shared(const detail::SharedId& id) : id_(id) {}

    detail::SharedId id_;
};

}  // namespace lazywarp
