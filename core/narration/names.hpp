#pragma once

#include <map>
#include <string>
#include <vector>

#include "core/guest/program.hpp"
#include "core/kernel/state.hpp"

namespace rouse::core {

/// The names of one run's threads and objects.
class Names {
 public:
  /// An empty name gets a number, and so does one that a thread in `state` already has.
  void name_thread(ThreadId id, const std::string& name, const State& state);
  [[nodiscard]] const std::string& thread(ThreadId id) const;
  /// The thread of that name in `state`, or no_thread.
  [[nodiscard]] ThreadId find_thread(const std::string& name, const State& state) const;

  void name_object(Address address, const std::string& name);
  /// An object with no name is called by its kind and a number, such as "mutex 2".
  const std::string& object(Address address, const std::string& kind);

  /// A 64-bit value. An address is shown by a name, which is the same in every process.
  std::string number_or_pointer(Word value, const Program& program);

 private:
  std::vector<std::string> threads_{"main"};
  std::map<Address, std::string> objects_;
  std::map<std::string, int> counts_;
};

}  // namespace rouse::core
