#pragma once

#include <boost/serialization/base_object.hpp>
#include <lazywarp/detail/more_types.hpp>

/// Write this inside an object, event or process that is not trivially copyable, and list every member that
/// changes, as in `LW_MEMBERS(orders, name)`. It defines the Boost.Serialization `serialize` with which the
/// type is saved, restored and sent. `--check` finds members that are missing.
#define LW_MEMBERS(...)                                             \
    template <class LwArchive>                                      \
    void serialize(LwArchive& lw_archive, unsigned /*version*/) {   \
        ::lazywarp::detail::transfer_each(lw_archive, __VA_ARGS__); \
    }

/// Lists a base class in `LW_MEMBERS`, before the members, as in `LW_MEMBERS(LW_BASE(lw::Facility), orders)`.
#define LW_BASE(...) ::boost::serialization::base_object<__VA_ARGS__>(*this)
