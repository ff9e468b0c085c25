#include "explorer/coverage.hpp"

#include "core/image/symbols.hpp"

namespace rouse::explorer {

WeakOrders weak_orders(core::Machine& machine) {
  const auto& operations = machine.findings().weak_operations;
  core::Symbols& symbols = machine.kernel().symbols();
  WeakOrders orders;
  for (const core::WeakOperation& operation : operations) {
    if (!symbols.library_behind(operation.backtrace).empty()) continue;
    orders.has_weak = true;
    orders.has_relaxed = orders.has_relaxed || operation.is_relaxed;
  }
  return orders;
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
  const WeakOrders orders = weak_orders(machine);
  if (orders.has_weak) {
    list.emplace_back(
        "memory orders weaker than seq_cst: atomics were explored in sequentially consistent order "
        "only");
  }
  if (!conclusion.is_complete) return list;
  if (orders.has_relaxed && !conclusion.covers_relaxed_races) {
    list.emplace_back(
        "data races that only a relaxed memory order allows: no search with clocks finished");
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
