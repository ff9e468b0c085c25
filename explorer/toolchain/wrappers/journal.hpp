#pragma once

// What the wrappers tell `rouse build`. They print nothing themselves, since configure scripts take
// any message for a failure.

#include <string>
#include <vector>

#include "explorer/toolchain/files.hpp"

namespace rouse::toolchain {

/// It names the journal's file. A build that runs without `rouse build` keeps none.
inline constexpr const char* journal_variable = "ROUSE_BUILD_JOURNAL";

struct JournalEntry {
  enum class Kind : char {
    /// `subject` is the real compiler, and `detail` the language.
    compiled = 'c',
    linked_program = 'p',
    linked_library = 'l',
    /// `subject` is the option, and `detail` the reason.
    left_out = 'o',
    /// `subject` is a file that went to the linker.
    linker_input = 'i',
  };

  Kind kind;
  /// The file that the compiler was asked to make.
  std::string output;
  std::string subject{};
  std::string detail{};
};

/// Any number of processes may do this at once.
void append_to_journal(const std::vector<JournalEntry>& entries);
std::vector<JournalEntry> read_journal(const fs::path& file);

}  // namespace rouse::toolchain
