#pragma once

#include <map>
#include <set>

#include "core/narration/named_values.hpp"
#include "core/narration/names.hpp"

namespace rouse::core {

/// Reads a program's variables after each step, as a scenario's Watch does.
class ValueWatch : private Observer {
 public:
  ValueWatch(Kernel& kernel, Names& names) : Observer(kernel), names_(names) {}

  /// All that can be found in this memory.
  Values read(const Snapshot& memory);
  /// Whether the last reading found a new value in a variable that was there before.
  [[nodiscard]] bool has_changed() const { return has_changed_; }

  /// Takes out of the trace those that never change, and the locals that only their own thread
  /// uses.
  void prune(Trace& trace) const;

 private:
  std::vector<NamedValue> values_of_processes(const Snapshot& memory,
                                              std::map<std::string, Address>& blocks);
  void on_resumed(ThreadId thread, Id accesses) override;

  Names& names_;
  Values last_;
  /// Those of them that point into the heap, with their addresses.
  std::map<std::string, Address> pointers_;
  std::size_t readings_ = 0;
  bool has_changed_ = false;
  std::map<std::string, Range> changed_;
  /// The bytes of stacks that other threads have touched.
  std::set<std::pair<Address, Address>> lent_;
};

}  // namespace rouse::core
