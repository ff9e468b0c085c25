#pragma once

#include <string>
#include <vector>

#include "core/kernel/kernel.hpp"

namespace rouse::core {

/// The values that the program has asked to see, each with a Watch.
class DeclaredWatches {
 public:
  explicit DeclaredWatches(Kernel& kernel) : kernel_(kernel) {}

  [[nodiscard]] bool empty() const { return watches_.empty(); }
  void add(const Call& declaration);
  /// Reads the watch for the last time.
  void retire(Address object, Values& values);

  void read(Values& values);
  /// Takes out the values whose watches are gone.
  void forget_retired(Values& values) const;

 private:
  struct Watch {
    Address object;
    Address probe;
    std::string name;
  };

  void read(const Watch& watch, Values& values);

  Kernel& kernel_;
  std::vector<Watch> watches_;
};

}  // namespace rouse::core
