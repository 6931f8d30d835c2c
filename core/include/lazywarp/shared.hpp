#pragma once

#include <cstdint>
#include <lazywarp/detail/kind.hpp>
#include <memory>
#include <vector>

namespace lazywarp {

class Context;
class Model;
class Report;

namespace detail {

/// Names a shared object.
struct SharedId {
    static constexpr std::uint64_t from_setup = std::uint64_t{1} << 63;
    static constexpr std::uint64_t nowhere = ~std::uint64_t{0};

    /// For one that a handler has made, the count of its object's sends at that moment. For one that the
    /// set-up has made, `from_setup` plus its index among those.
    std::uint64_t number = 0;
    /// The id of the object whose rank is the shared object's home, or `nowhere` in an empty handle.
    std::uint64_t origin = nowhere;

    friend bool operator==(const SharedId&, const SharedId&) = default;
};

/// Owns a value of any type, and has the function that deletes it.
using SharedValue = std::unique_ptr<void, void (*)(void*)>;

/// All that space-time memory knows of a model's class.
struct SharedType {
    Kind kind;
    void (*save)(const void* value, Bytes& out);
    SharedValue (*load)(ByteReader& in);
    /// Null if the class has none.
    void (*finish)(const void* value, Report& report);
};

/// The program's types of shared object, by kind, with null for the other kinds. It is fixed before `main`
/// starts.
std::vector<const SharedType*>& shared_types();

/// It is defined in describe.hpp, which only models need.
template <class T>
struct SharedTypeOf;

}  // namespace detail

/// The handle of a shared object: a value that any handler may read and write through its `Context`, and
/// always finds as a sequential run would. `Model::make` and `Context::make` return one.
///
/// A handle is plain, so it can be kept in objects and processes, and travel in events. A default one is
/// empty.
template <class T>
class Shared {
public:
    Shared() = default;

    /// False if the handle is empty. It does not tell whether the object still exists.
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
