#pragma once

#include <boost/mpl/bool.hpp>
#include <boost/serialization/library_version_type.hpp>
#include <cstddef>

namespace lazywarp::detail {

/// The members that a `serialize`, and Boost's code for containers, expect of any archive. It reduces them
/// all to two functions of `Derived`: `visit(T&)` for a value, and `block(void*, size)` for raw bytes.
/// Whether those read or write depends on `saving`, which is why constness is cast away here.
template <class Derived, bool saving>
class ArchiveBase {
public:
    using is_saving = boost::mpl::bool_<saving>;
    using is_loading = boost::mpl::bool_<!saving>;

    template <class T>
    Derived& operator&(const T& value) {
        derived().visit(const_cast<T&>(value));
        return derived();
    }
    template <class T>
    Derived& operator<<(const T& value) {
        return *this & value;
    }
    template <class T>
    Derived& operator>>(const T& value) {
        return *this & value;
    }

    void save_binary(const void* data, std::size_t size) { derived().block(const_cast<void*>(data), size); }
    void load_binary(void* data, std::size_t size) { derived().block(data, size); }
    /// Boost's code for containers chooses its format by this. It is fixed, so that the stored bytes do not
    /// depend on the version of Boost.
    static boost::serialization::library_version_type get_library_version() {
        return boost::serialization::library_version_type(18);
    }

    // These serve the tracking of pointers, which these archives do not do.
    template <class T>
    void register_type(const T* /*type*/ = nullptr) {}
    void reset_object_address(const void* /*now*/, const void* /*before*/) {}

private:
    Derived& derived() { return static_cast<Derived&>(*this); }
};

}  // namespace lazywarp::detail
