#pragma once

#include <vector>

#include "core/base/request.hpp"
#include "core/memory/owned_memory.hpp"
#include "core/result/assumptions.hpp"

namespace rouse::core {

/// A program as it stands when its constructors have run. Every run of every search begins there,
/// so the start-up of a large library or of a test framework is paid for once.
struct StartUp {
  /// `unfit` if the constructors do something that a search must see, such as starting a thread.
  enum class Status { unknown, kept, unfit };

  Status status = Status::unknown;
  OwnedMemory::Pages pages;
  /// The main thread's stack, from its stack pointer up.
  std::vector<std::byte> stack;
  Ledger assumptions;
  /// Where the constructors synchronised, for the coverage of runs that skip them.
  std::vector<Backtrace> synchronisation;
};

}  // namespace rouse::core
