#pragma once

// Which functions of the C library, the C++ libraries and the instrumentation synchronise.

#include <string_view>

namespace rouse::core {

enum class ImportKind {
  other,
  synchronising,
  /// rouse_call, whose first argument says what it does.
  request,
  /// An atomic load of one byte, with which a compiler also tests the guard of a local static.
  byte_load,
  static_guard,
  /// Any other function of the instrumentation.
  hook,
};

ImportKind import_kind_of(std::string_view symbol);

}  // namespace rouse::core
