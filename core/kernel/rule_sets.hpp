#pragma once

#include <algorithm>
#include <utility>

#include "core/kernel/rules/accesses.hpp"
#include "core/kernel/rules/choices.hpp"
#include "core/kernel/rules/clock.hpp"
#include "core/kernel/rules/conditions.hpp"
#include "core/kernel/rules/locks.hpp"
#include "core/kernel/rules/outside.hpp"
#include "core/kernel/rules/processes.hpp"
#include "core/kernel/rules/properties.hpp"
#include "core/kernel/rules/threads.hpp"

namespace rouse::core {

/// Holds one of each set of rules, and dispatches a request to the set that serves it, with no
/// virtual call.
template <class... Sets>
class RuleSets : public Sets... {
 public:
  explicit RuleSets(Kernel& kernel) : Sets(kernel)... {
    static_assert(serves_each_request_once(), "every Op must be in the `ops` of exactly one set");
  }

  /// The index of the set that lists this request, which is cached in Call::owner.
  static constexpr std::uint8_t owner_of(Op op) {
    const std::array serves{(count_in<Sets>(op) > 0)...};
    return static_cast<std::uint8_t>(std::find(serves.begin(), serves.end(), true) -
                                     serves.begin());
  }

  template <class Visit>
  [[gnu::always_inline]] void for_each(const Visit& visit) {
    (visit(static_cast<Sets&>(*this)), ...);
  }
  template <class Visit>
  [[gnu::always_inline]] auto with_owner(const Call& call, const Visit& visit) {
    return pick<Sets...>(call.owner, visit);
  }

 private:
  template <class Set>
  static constexpr auto count_in(Op op) {
    return std::count(Set::ops.begin(), Set::ops.end(), op);
  }
  static constexpr bool serves_each_request_once() {
    for (Word op = 0; op < abi::op_count; ++op) {
      if ((count_in<Sets>(static_cast<Op>(op)) + ...) != 1) return false;
    }
    return true;
  }

  template <class First, class... Rest, class Visit>
  [[gnu::always_inline]] auto pick(std::size_t owner, const Visit& visit) {
    if constexpr (sizeof...(Rest) > 0) {
      if (owner != sizeof...(Sets) - sizeof...(Rest) - 1) return pick<Rest...>(owner, visit);
    }
    return visit(static_cast<First&>(*this));
  }
};

/// Moves are listed in this order, and spurious wakeups must come last.
using AllRules =
    RuleSets<Locks, Accesses, Clock, Conditions, Threads, Choices, Properties, Outside, Processes>;

}  // namespace rouse::core
