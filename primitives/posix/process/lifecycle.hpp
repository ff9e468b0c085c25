#pragma once

#include <optional>
#include <span>
#include <string>
#include <vector>

#include "primitives/posix/runtime.hpp"

namespace rouse::posix {

/// What the main thread runs.
struct Launch {
  std::span<const Address> constructors{};
  std::span<const Address> destructors{};
  /// A scenario's body, which is called with the argument.
  Address body = 0;
  void* argument = nullptr;
  /// Or, if there is no body, a program's main and its command line.
  Address main = 0;
  std::vector<std::string> command{};
  std::optional<std::string> input{};
  std::span<const core::Range> statics{};
  /// Where its relative paths start.
  std::string folder{};
};

void run_main_thread(const Launch* launch);
[[noreturn]] void exit_program(int status);
/// Destroys the calling thread's thread_local objects, and then its values of keys. The last thread
/// to end goes on to end the program.
[[noreturn]] void end_thread(Word result);
void destroy_key_values();
/// Runs destructors and cleanup handlers, as the C library does, by unwinding the whole stack.
[[noreturn]] void exit_thread(void* result);
/// Those of C, ahead of the unwinding, which would pass some of them by.
void run_cleanup_handlers();
/// An index below 0 picks an Inheritance.
[[noreturn]] void run_thread(abi::ThreadFunction function, void* argument, Word index);

}  // namespace rouse::posix
