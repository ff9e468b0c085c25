#pragma once

// Finds the user's lines that synchronise, in the machine code and without running it.

#include <set>

#include "core/image/symbols.hpp"
#include "core/result/coverage.hpp"

namespace rouse::core {

/// Whether a lock, a condition, a semaphore, an atomic, a spawn or a join can make this request.
constexpr bool may_synchronise(Op op) {
  return (op >= Op::lock && op <= Op::fence && op != Op::waiters && op != Op::commit) ||
         op == Op::spawn || (op >= Op::join && op <= Op::interrupt);
}

/// Whether what the innermost frame does is none of the user's business: it counts references, or
/// belongs to a library's destructor or to a test framework.
bool is_incidental(const Symbols& symbols, const Backtrace& backtrace);

/// Lists as `never_ran` each line of instrumented code that calls a synchronising import, directly
/// or through functions of library headers. Calls through pointers are not followed. A scenario
/// shares its module with others, so for one only the functions count that can be reached from
/// those that hold `code_that_ran`.
Coverage find_synchronising_lines(const Program& program, Symbols& symbols,
                                  const std::set<Address>& code_that_ran);

}  // namespace rouse::core
