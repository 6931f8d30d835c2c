#pragma once

namespace lazywarp::detail {

/// Returns the one `Table` of the whole program. Such tables hold what is noted about types while the program
/// is loaded, and are the library's only global state.
///
/// Each shared library with models has its own copy of lazywarp. GCC makes the static data of a template
/// unique among them, even after `dlopen`, so a type that two of them use is entered only once. The tables
/// must then be unique too, which a static in an ordinary function would not be. `Table` needs external
/// linkage.
template <class Table>
[[gnu::visibility("default")]] Table& registry() {
    static Table table;
    return table;
}

}  // namespace lazywarp::detail
