#pragma once

// Tells a thread that waits from one that merely has nothing to do. docs/endless.md has the rules.

#include <map>
#include <set>
#include <string>
#include <tuple>
#include <vector>

#include "core/base/bit_set.hpp"
#include "core/kernel/objects.hpp"

namespace rouse::core {

class Kernel;

/// Who is idle in the present state.
struct Idleness {
  /// The threads that wait for a client, and those beside them that wait for its work.
  BitSet serving;
  /// Those, and the threads that wait for a signal or in a join that asks nothing of its thread.
  BitSet at_ease;
  /// Whether a thread waits for a client or a signal from outside the program.
  bool expects_outside = false;
};

Idleness idleness_of(Kernel& kernel);
/// Notes in the observations that these threads were left with no work.
void note_idle(Kernel& kernel, const BitSet& threads);
/// Ends the run if nothing can happen until a client comes.
void end_if_at_rest(Kernel& kernel);

/// Finds the endless threads that poll for work, and get none in any step or from some state on.
class Pollers {
 public:
  explicit Pollers(Kernel& kernel) : kernel_(kernel) {}

  /// The thread has just run, with these accesses.
  void note(ThreadId id, Id accesses);
  /// Whether it has done more in that run than to read, lock, sleep and print.
  [[nodiscard]] bool has_worked(ThreadId id, Id accesses) const;
  /// No thread works in any run from the present state.
  void note_end_of_work();
  [[nodiscard]] std::vector<std::string> without_work() const;

 private:
  struct Conduct {
    std::string place{};
    std::set<Address> polled_words{};
    bool prints = false;
    bool works = false;
    bool runs_out = false;
  };

  [[nodiscard]] bool is_shared_data(ThreadId id, const Access& access) const;

  Kernel& kernel_;
  std::set<std::tuple<ThreadId, Id, Id>> seen_;
  /// By the thread's function, since symmetry lets one thread stand for its like.
  std::map<std::string, Conduct> conducts_;
  std::set<Address> written_words_;
};

}  // namespace rouse::core
