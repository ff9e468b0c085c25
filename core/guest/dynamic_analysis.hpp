#pragma once

// Two dynamic analyses that a large search runs on every real run of a fiber. Both are fed by the
// translator's trail, which reports what each instruction reads, overwrites and compares.
//
// The first is the live-variable analysis of StackLiveness. The second checks the assumption of
// fresh_heap.hpp, that a heap address is only copied, offset and followed. It does not track taint:
// any word that points into a fresh size class counts as such an address. A number that merely
// looks like one can therefore switch that reduction off, which costs only time.

#include <set>

#include "core/guest/fresh_heap.hpp"
#include "core/guest/inspection.hpp"
#include "core/guest/stack_classes.hpp"
#include "core/platform/translator.hpp"

namespace rouse::core {

/// Receives the trail, and passes each event to the analysis that needs it.
class DynamicAnalysis final : public translator::Trail {
 public:
  DynamicAnalysis(Process& process, OwnedMemory& memory) : stack_classes(process, memory) {}

  StackClasses stack_classes;
  /// The first addresses of the size classes that do not reuse addresses in this search.
  std::set<Address> fresh_classes;

 private:
  void on_read(Range bytes) override { stack_classes.liveness().on_read(bytes); }
  void on_overwrite(Range bytes) override { stack_classes.liveness().on_overwrite(bytes); }

  /// Refutes the assumption if a pointer to a freed block is compared with one to another block of
  /// its class. With reuse, the two could have been equal.
  void on_comparison(Address first, Address second) override {
    first &= address_bits;
    second &= address_bits;
    if (!may_be_fresh(first) || !may_be_fresh(second)) return;
    const SizeClass own = SizeClass::holding(first);
    if (own.base == SizeClass::holding(second).base &&
        own.tag_address(first) != own.tag_address(second) && own.is_fresh() != 0 &&
        (inspected_tag(first) == 0 || inspected_tag(second) == 0))
      needs_reuse = true;
  }
  /// Any other calculation refutes it too, because the result can no longer be recognised as a
  /// pointer.
  void on_arithmetic(Address operand) override {
    if (may_be_fresh(operand & address_bits)) note_use_as_number(operand);
  }
  void on_vector_comparison() override { needs_reuse = true; }

  [[nodiscard]] bool may_be_fresh(Address address) const {
    if (!layout::in_heap(address)) return false;
    const SizeClass own = SizeClass::holding(address);
    return fresh_classes.contains(own.base) && own.slot(0) <= address &&
           address < own.slot(most_fresh_blocks + 1);
  }
};

}  // namespace rouse::core
