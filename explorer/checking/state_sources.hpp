#pragma once

#include <map>
#include <set>
#include <string>

#include "core/machine/machine.hpp"

namespace rouse::explorer {

/// Says where the states come from, given a sample of them.
class StateSources {
 public:
  /// Takes in the machine's present state.
  void add(core::Machine& machine);

  void explain(core::Result& result) const;

 private:
  struct Stop {
    std::size_t count = 0;
    /// The different stacks and requests with which one thread stands there.
    std::map<core::ThreadId, std::set<std::pair<core::Id, core::Id>>> forms;
  };

  std::size_t sampled_ = 0;
  std::set<core::Id> worlds_;
  std::map<std::string, std::set<std::string>> values_;
  std::map<std::string, Stop> stops_;
};

}  // namespace rouse::explorer
