#pragma once

#include <optional>
#include <span>
#include <string>
#include <vector>

#include "core/image/loaded_files.hpp"
#include "primitives/posix/runtime.hpp"

namespace rouse::posix {

/// A word of a file that is to hold an indirect function.
struct IndirectUse {
  const core::LoadedFile* file;
  Address word;
  Address resolver;
};

/// What the main thread runs.
struct Launch {
  /// The program's file. Its constructors, and those of the files that it needs, run first.
  const core::LoadedFile* file = nullptr;
  bool pauses_after_constructors = false;
  /// A scenario's body, which is called with the argument.
  Address body = 0;
  void* argument = nullptr;
  /// Or, if there is no body, a program's main and its command line.
  Address main = 0;
  bool starts_at_entry = false;
  std::vector<std::string> command{};
  std::optional<std::string> input{};
  std::span<const core::Range> statics{};
  /// The sorted resolvers of all indirect functions, and the words that await their answers.
  std::vector<Address> resolvers{};
  std::vector<IndirectUse> indirect_uses{};
  /// Whether it calls the OpenMP runtime that it is linked with, as under releases with no model.
  bool runs_real_openmp = false;
  /// Where its relative paths start.
  std::string folder{};
  /// An executable's copies of the modelled library's variables, each with the model's address.
  std::vector<std::pair<core::Range, Address>> copies{};
  /// For a program that a process executes, its copies of the C++ streams with their originals, and
  /// the function that constructs those.
  std::vector<std::pair<core::Range, Address>> stream_copies{};
  Address prepare_streams = 0;
};

void run_main_thread(const Launch* launch);
/// Runs the constructors of the file and of those that it needs, unless they have run.
void start_file(const core::LoadedFile& file);
/// The function itself, or what it chooses if it is the resolver of an indirect one.
Address resolved(Address function);
void update_copies();
void update_from_copies();
[[noreturn]] void exit_program(int status);
/// Destroys the calling thread's thread_local objects, and then its values of keys. The last thread
/// to end goes on to end the program.
[[noreturn]] void end_thread(Word result);
void destroy_key_values();
/// Ends the workers of a thread that has used OpenMP.
void end_openmp_threads();
/// Runs destructors and cleanup handlers, as the C library does, by unwinding the whole stack.
[[noreturn]] void exit_thread(void* result);
/// Runs the cleanup handlers of C code before an asynchronous cancellation, whose unwinding would
/// skip some of them.
void run_cleanup_handlers();
/// The function in which each spawned thread starts. A negative index picks one of
/// ProcessData::inheritances.
[[noreturn]] void run_thread(abi::ThreadFunction function, void* argument, Word index);

}  // namespace rouse::posix
