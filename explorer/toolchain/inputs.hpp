#pragma once

// What the result of a compiler or the linker depends on, besides its command.

#include <set>
#include <string>

#include "explorer/toolchain/arguments.hpp"

namespace rouse::toolchain {

/// All paths are absolute.
struct Inputs {
  std::set<std::string> read;
  /// Where the tool may have looked and found nothing. A new file there could hide one that it
  /// read.
  std::set<std::string> absent{};

  void add(const Inputs& more);
  /// Adds a place where the tool may have looked, to whichever set it belongs in.
  void add_sought(const fs::path& file);

  /// Adds the files that a make-style dependency list names as targets of their own.
  void add_dependency_list(const fs::path& list, const fs::path& folder);
  /// Adds the files that options name, as `-Wl,@file` and `-specs=file` do. No list has those.
  void add_named_by(const Words& flags, const fs::path& folder);
  /// Adds the places where a header would be found before one that was read, and those that
  /// __has_include tests. `listing` is what the preprocessor prints of its search path under -v.
  void add_header_search(const std::string& listing, const fs::path& folder);
  /// Adds the places where a library would be found before one that was linked.
  void add_library_search(const Words& flags, const fs::path& folder);
};

/// The files that an option -l may mean, in the folders that the arguments add with -L.
Words library_candidates(const Argument& library, const std::vector<Argument>& arguments);

}  // namespace rouse::toolchain
