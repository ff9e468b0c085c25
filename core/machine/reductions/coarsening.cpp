#include "core/machine/reductions/coarsening.hpp"

#include "core/machine/instruments/dependence.hpp"
#include "core/machine/internals.hpp"

namespace rouse::core {
namespace {

class Coarsening final : public Instrument {
 public:
  Coarsening(Coarsener& coarsener, bool merges_stacks) : coarsener_(coarsener) {
    coarsener.switch_on(merges_stacks);
  }
  ~Coarsening() override { coarsener_.switch_off(); }

 private:
  Coarsener& coarsener_;
};

}  // namespace

std::unique_ptr<Instrument> attach_coarsening(Machine& machine, bool merges_stacks) {
  Internals& inside = Internals::of(machine);
  if (!inside.coarsener) inside.coarsener.emplace(inside.kernel);
  return std::make_unique<Coarsening>(*inside.coarsener, merges_stacks);
}

Schedule spelled_out(Machine& machine, std::span<const Turn> coarse) {
  Schedule fine;
  for (const Turn& turn : coarse) {
    Script script(turn, false);
    Internals::of(machine).coarsener->take(turn.move, script, &fine);
  }
  return fine;
}

Coarseness coarseness_of(const Machine& machine) {
  if (!Internals::of(machine).coarsener) return {};
  const Coarsener& coarsener = *Internals::of(machine).coarsener;
  return {coarsener.has_joined_steps(), coarsener.has_fresh_classes(),
          coarsener.addresses_depend_on_order(), coarsener.has_delayed_loads(), coarsener.twins()};
}

bool has_delayed_load(const Machine& machine) {
  return Internals::kernel_of(machine).state().slices.turn.holder_plus_one != 0;
}

void stop_breaking_symmetry(Machine& machine) {
  Internals::of(machine).coarsener->stop_breaking_symmetry();
}

void stop_delaying_loads(Machine& machine) {
  Internals::of(machine).coarsener->stop_delaying_loads();
}

Ledger assumptions_of_coarsening(const Machine& machine) {
  return Internals::of(machine).coarsener->assumptions();
}

/// A spurious wakeup can be put off until just before the thread takes its lock again. A signal in
/// between can still wake the same other waiter. If there is no other, it wakes this one, which
/// saves the spurious wakeup, and a run with more of those left can do all that a run with fewer
/// can.
Wakeup judge_wakeup(Machine& machine, ThreadId id) {
  Kernel& kernel = Internals::kernel_of(machine);
  const ObjectId lock = kernel.call_of(id).lock;
  // A thread that holds another lock could close a cycle of locks just by waking, so its wakeup
  // always counts.
  if (lock == no_object || kernel.state().threads[id].alarm != no_alarm ||
      kernel.rules<Locks>().holds_any(id))
    return {false, true};
  if (kernel.rules<Locks>().hold_on(lock) != nullptr) return {true, true};

  State before = kernel.state();
  const Turn first_choices;
  Script script(first_choices, false);
  machine.take({MoveKind::spurious_wakeup, id}, script);
  before.slices.choices.spurious_left = kernel.state().slices.choices.spurious_left;
  const Dependence seen = take_with_dependence(machine, {MoveKind::run, id}, script);
  return {kernel.is_running() && seen.questions.empty() && kernel.state() == before, seen.is_local};
}

}  // namespace rouse::core
