#pragma once

namespace lazywarp::detail {

/// The one `Table` of the process, for what is noted of a program's types when it is loaded.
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
