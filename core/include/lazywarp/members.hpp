#pragma once

#include <boost/serialization/base_object.hpp>
#include <lazywarp/detail/more_types.hpp>

/// Inside a type that is not plain: writes its `serialize`, for the members that are listed. The first may be
/// `LW_BASE(lw::Facility)` or another base class.
#define LW_MEMBERS(...)                                             \
    template <class LwArchive>                                      \
    void serialize(LwArchive& lw_archive, unsigned /*version*/) {   \
        ::lazywarp::detail::transfer_each(lw_archive, __VA_ARGS__); \
    }

#define LW_BASE(...) ::boost::serialization::base_object<__VA_ARGS__>(*this)
