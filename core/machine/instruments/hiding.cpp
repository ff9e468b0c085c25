#include "core/machine/instruments/hiding.hpp"

#include "core/machine/internals.hpp"

namespace rouse::core {

bool may_hide_numbers(const Machine& machine) {
  return machine.sees_accesses() &&
         (machine.model().freezes_counters || machine.model().hides_indices);
}

void learn_what_to_hide(Machine& machine, const std::function<bool()>& run, int runs,
                        Effort effort) {
  Internals& inside = Internals::of(machine);
  HiddenOrigins& origins = inside.process.hidden_origins();
  const Effort start = machine.effort();
  for (int made = 0; made < runs && machine.effort() - start < effort / 2; ++made) {
    machine.refine();
    machine.forget_steps();
    origins.begin_sample();
    try {
      origins.end_sample(run());
    } catch (...) {
      origins.end_sample(true);
      throw;
    }
  }
  while (origins.adopt_suggestions()) {
    inside.kernel.objects().invalidate();
    machine.forget_steps();
    for (int passed = 0; passed < runs; ++passed) {
      if (machine.effort() - start > effort) return;
      run();
      if (origins.has_refutations()) passed = -1;
      machine.refine();
    }
  }
}

bool let_clock_float(Machine& machine) {
  machine.refine();
  HiddenOrigins& origins = Internals::of(machine).process.hidden_origins();
  origins.let_clock_float();
  Model model = machine.model();
  model.floats_clock = true;
  machine.set_model(model);
  machine.forget_steps();
  machine.reset();
  return origins.floats_clock();
}

HiddenValues hidden_values_of(const Machine& machine) {
  const HiddenOrigins& origins = Internals::of(machine).process.hidden_origins();
  return {machine.model().freezes_counters && !origins.counters().empty(),
          machine.model().hides_clock && origins.hides_time(), origins.has_kept_numerals,
          origins.has_refutations()};
}

}  // namespace rouse::core
