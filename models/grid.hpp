#pragma once

namespace lazywarp::models {

/// The number of rows of the squarest grid that has exactly this many cells.
template <class Integer>
Integer rows_for(Integer cells) {
    Integer best = 1;
    for (Integer rows = 2; rows <= cells / rows; ++rows) {
        if (cells % rows == 0) best = rows;
    }
    return best;
}

}  // namespace lazywarp::models
