#include "explorer/coverage.hpp"

#include <algorithm>

#include "core/image/symbols.hpp"

namespace rouse::explorer {
namespace {

/// The standard library's own atomics are taken to be right, and do not count.
struct WeakOrders {
  bool has_weak = false;
  bool has_relaxed = false;
  /// By a call of use_count or expired that is not the library's own.
  bool reads_reference_count = false;
};

WeakOrders weak_orders(core::Machine& machine) {
  core::Symbols& symbols = machine.kernel().symbols();
  WeakOrders orders;
  for (const core::WeakOperation& operation : machine.findings().weak_operations) {
    const std::string header = symbols.library_behind(operation.backtrace);
    orders.has_weak |= header.empty();
    orders.has_relaxed |= header.empty() && operation.is_relaxed;
    if (header != "shared_ptr_base.h" || !operation.is_relaxed || !operation.is_load) continue;
    const std::vector<std::string> headers = symbols.headers_behind(operation.backtrace);
    orders.reads_reference_count |=
        std::all_of(headers.begin(), headers.end(),
                    [](const std::string& name) { return name.starts_with("shared_ptr"); });
  }
  return orders;
}

}  // namespace

bool may_hide_races(core::Machine& machine) {
  const WeakOrders orders = weak_orders(machine);
  return orders.has_relaxed || ((orders.reads_reference_count || machine.findings().has_peeked) &&
                                machine.kernel().races().has_suspects());
}

bool covers_all_but_races(const core::Machine& machine, const Conclusion& conclusion) {
  return conclusion.covers_cycles &&
         (conclusion.covers_properties || !machine.findings().has_properties);
}

std::vector<std::string> gaps(core::Machine& machine, const Conclusion& conclusion) {
  const core::Process& process = machine.kernel().process();
  const core::Findings& findings = machine.findings();
  std::vector<std::string> list = process.program().caveats;
  list.insert(list.end(), findings.caveats.begin(), findings.caveats.end());
  if (!process.racing().empty()) {
    list.emplace_back(
        "the program has data races; they were explored in sequentially consistent order, which "
        "compilers and processors do not promise");
  }
  if (weak_orders(machine).has_weak) {
    list.emplace_back(
        "memory orders weaker than seq_cst: atomics were explored in sequentially consistent order "
        "only");
  }
  if (!conclusion.is_complete) return list;
  if (!conclusion.covers_relaxed_races && may_hide_races(machine)) {
    list.emplace_back(
        "data races that only a relaxed memory order or a failed try allows: no search with clocks "
        "finished");
  }
  if (findings.has_properties && !conclusion.covers_properties) {
    list.emplace_back(
        "Invariant and Sometimes: dpor passes over states in which they could differ");
  }
  if (!conclusion.covers_cycles)
    list.emplace_back("starvation and livelock: dpor does not see every cycle");
  return list;
}

}  // namespace rouse::explorer
