#pragma once

#include <map>
#include <string>
#include <vector>

#include "core/kernel/state.hpp"

namespace rouse::core {

/// The names of one run's threads and objects.
class Names {
 public:
  /// "worker 1", then "worker 2"; "thread 1" for an empty stem.
  std::string numbered(const std::string& stem);

  /// A name that a thread in `state` already has gets a suffix.
  void name_thread(ThreadId id, const std::string& name, const State& state);
  [[nodiscard]] const std::string& thread(ThreadId id) const;
  /// The thread of that name in `state`, or no_thread.
  [[nodiscard]] ThreadId find_thread(const std::string& name, const State& state) const;

  void name_object(Address address, const std::string& name);
  /// Gives an object a name that rouse has worked out, with a suffix if another has it too.
  void guess_object(Address address, const std::string& name);
  [[nodiscard]] bool is_named(Address address) const;
  /// An object with no name is called by its kind and a number, such as "mutex 2".
  const std::string& object(Address address, const std::string& kind);

 private:
  std::vector<std::string> threads_{"main"};
  std::map<Address, std::string> objects_;
  std::map<std::string, int> counts_;
};

}  // namespace rouse::core
