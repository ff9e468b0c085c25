#pragma once

#include <string>
#include <vector>

#include "core/base/types.hpp"

namespace rouse::core {

/// A call to make on a fresh fiber.
struct Entry {
  Address function = 0;
  Word first = 0;
  Word second = 0;
  Word third = 0;
};

/// A loaded ELF object.
struct Image {
  std::string path;
  Address bias = 0;
  Range extent;
  std::vector<Range> globals;
  Range relro;
  Address dynamic = 0;

  std::size_t tls_module = 0;
  Range tls_template;
  std::size_t tls_size = 0;
  std::size_t tls_alignment = 1;
  /// Where its TLS block lies for the calling thread, or 0 if it has none yet.
  Address tls_block = 0;
};

/// Checked code that is loaded, with its imports bound, and ready to run.
struct Program {
  std::vector<Image> images;
  /// Whole pages, outside the arena, that the code may change.
  std::vector<Range> globals;
  Entry main;
  /// Called on each spawned thread with its function, argument and index.
  Address thread_runner = 0;
  /// Why the import bound to byte i of layout::refusals cannot be called.
  std::vector<std::string> refusals;
  /// Whether it reports its plain accesses, so that races can be found.
  bool is_instrumented = false;
  /// Whether it calls setjmp, after which values that look dead may be read.
  bool jumps_back = false;
  /// Memory in which races are not looked for, such as the C++ runtime's own.
  std::vector<Range> unchecked;
  /// What no search of this program can cover.
  std::vector<std::string> caveats;
  /// Whether a piece of its output says that it has failed, if that is the only way to know.
  bool (*announces_failure)(const std::string& text) = nullptr;
  /// Traces name source files relative to this folder.
  std::string source_folder;
};

}  // namespace rouse::core
