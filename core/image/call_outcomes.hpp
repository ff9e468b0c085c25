#pragma once

// How a call can end, and what the modelled library's functions are known to return.

#include <limits>
#include <string_view>

#include "core/base/types.hpp"

namespace rouse::core::flow {

/// The numbers that a value may be. By default that is all of them.
struct Interval {
  Word least = std::numeric_limits<Word>::min();
  Word greatest = std::numeric_limits<Word>::max();

  static constexpr Interval only(Word number) { return {number, number}; }
  [[nodiscard]] bool is_constant() const { return least == greatest; }
  auto operator<=>(const Interval&) const = default;  // NOLINT(modernize-use-nullptr)
};

/// A failure, such as that of an assertion, is none of these.
struct Outcomes {
  bool may_return = false;
  /// Whether it may end its thread or the program, or stay in an endless loop.
  bool may_end = false;
  bool may_throw = false;
  /// Whether it may do more than compute, allocate and print.
  bool may_interact = false;
  Interval result{};
};

/// Those of a function that the program imports.
Outcomes outcomes_of_import(std::string_view name, Interval first_argument);

bool announces_plain_access(std::string_view name);
/// Whether the import only reads memory, or lets time or other threads pass.
bool only_reads_or_pauses(std::string_view name);

/// Whether the import only starts or registers the function that it is given, and does not call it.
bool runs_argument_elsewhere(std::string_view name);

}  // namespace rouse::core::flow
