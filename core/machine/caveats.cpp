#include "core/machine/caveats.hpp"

#include <algorithm>

#include "core/base/text.hpp"
#include "core/guest/circumstances.hpp"
#include "core/guest/real_files.hpp"
#include "core/machine/instruments/hiding.hpp"
#include "core/machine/internals.hpp"
#include "core/platform/cxx_library.hpp"

namespace rouse::core {
namespace {

/// The standard library's own atomics are taken to be right, and do not count.
struct WeakOrders {
  bool has_weak = false;
  bool has_relaxed = false;
  /// By a call of use_count or expired that is not the library's own.
  bool reads_reference_count = false;
  /// To an atomic shared_ptr, which the library makes stronger than it is asked to.
  bool gives_order_to_pointer = false;
};

WeakOrders weak_orders(Machine& machine) {
  Symbols& symbols = Internals::kernel_of(machine).symbols();
  WeakOrders orders;
  for (const WeakOperation& operation :
       Internals::kernel_of(machine).rules<Accesses>().weak_operations()) {
    const std::string header = symbols.library_behind(operation.backtrace);
    orders.has_weak |= header.empty();
    orders.has_relaxed |= header.empty() && operation.is_relaxed;
    if (cxx_library::is_atomic_pointer(header) && operation.is_write) {
      std::vector<std::string> functions;
      for (const CodePlace& place : symbols.places_behind(operation.backtrace))
        functions.push_back(short_name(place.function));
      orders.gives_order_to_pointer |= cxx_library::writes_in_callers_order(functions);
    }
    if (!cxx_library::counts_references(header) || !operation.is_relaxed || !operation.is_load)
      continue;
    const std::vector<std::string> headers = symbols.headers_behind(operation.backtrace);
    orders.reads_reference_count |=
        std::all_of(headers.begin(), headers.end(), cxx_library::is_shared_pointer);
  }
  return orders;
}

/// How the checked code is run.
void note_engine(Machine& machine, Ledger& ledger) {
  Kernel& kernel = Internals::kernel_of(machine);
  const Process& process = kernel.process();
  for (const Assumption always :
       {Assumption::addresses, Assumption::workload, Assumption::memory_errors,
        Assumption::cycles_at_exit, Assumption::stream_races, Assumption::library_models})
    ledger.note(always);
  ledger.note_if(process.program().has_main && !process.program().checks_results,
                 Assumption::no_assertions);
  const Faults tried = circumstances.faults;
  if (const std::vector<std::string> rest = process.program().possible_faults.names(tried);
      !rest.empty())
    ledger.note(Assumption::faults, join(rest, ", "));
  if (!tried.is_empty())
    ledger.note(Assumption::fault_limit, counted(machine.settings().fault_limit, "fault"));
  std::vector<std::string> unchecked;
  if (!machine.settings().checks_overflow) unchecked.emplace_back("signed overflow");
  if (!machine.settings().checks_leaks) unchecked.emplace_back("blocks that leak");
  if (!unchecked.empty()) ledger.note(Assumption::optional_checks, in_prose(unchecked));
  ledger.note_if(process.program().announces_failure != nullptr, Assumption::framework_output);
  ledger.note_if(machine.observations().has_called_system, Assumption::system_model);
  ledger.note_if(process.program().is_instrumented, Assumption::locksets);
  ledger.note_if(machine.settings().remember_steps, Assumption::memoised_steps);
  ledger.note_if(machine.sees_accesses(), Assumption::access_filter);
  ledger.note_if(process.scrubs(), Assumption::dead_values);
  ledger.note_if(kernel.objects().has_skipped_time(), Assumption::unread_clock);
  ledger.note_if(process.words().has_atomic(), Assumption::machine_words);
  ledger.note_if(process.has_cut_a_spin(), Assumption::cut_spins);
  ledger.note_if(process.words().has_racing(), Assumption::explored_races);
  ledger.note_if(machine.has_main() && machine.observations().is_endless,
                 Assumption::endless_loops);
}

void note_hidden_values(Machine& machine, Ledger& ledger) {
  Kernel& kernel = Internals::kernel_of(machine);
  const HiddenOrigins& origins = kernel.process().hidden_origins();
  const HiddenValues hidden = hidden_values_of(machine);
  const auto places_of = [&](const std::vector<Address>& counters) {
    std::set<std::string> lines;
    for (const Address code : counters) {
      const Location place = kernel.symbols().user_location({{.code = code}});
      if (!place.file.empty()) lines.insert(place.file + ":" + std::to_string(place.line));
    }
    return lines.empty() ? "a library" : in_prose({lines.begin(), lines.end()});
  };
  if (hidden.counters) {
    ledger.note(Assumption::printed_counters, places_of(origins.counters()));
    if (const std::vector<Address> growing = origins.counters(true); !growing.empty())
      ledger.note(Assumption::counter_overflow, places_of(growing));
  }
  ledger.note_if(machine.model().hides_indices && origins.hides_indices(),
                 Assumption::printed_indices);
  ledger.note_if(hidden.clock, Assumption::unused_clock_readings);
  ledger.note_if(origins.floats_clock(), Assumption::floating_clock);
  ledger.note_if(origins.floats_clock(), Assumption::far_future);
  ledger.note_if(origins.has_made_text(), Assumption::hidden_text);
}

/// The abstractions of the pass, as far as the program has met them.
void note_model(Machine& machine, Ledger& ledger) {
  const Model& model = machine.model();
  const Observations& observations = machine.observations();
  if (observations.has_untimed_sleep) {
    ledger.note(observations.observes_sleep_length ? Assumption::observed_sleeps
                                                   : Assumption::untimed_sleeps);
  }
  note_hidden_values(machine, ledger);
  ledger.note_if(observations.uses_time, Assumption::clock_values);
  ledger.note(Assumption::heap_contents);
  ledger.note_if(model.heap != Heap::fresh, Assumption::heap_reuse);
  // The number is then a setting, which the report shows.
  if (machine.settings().given.cores || model.cores != usual_cores) {
    ledger.erase(Assumption::cores);
    ledger.erase(Assumption::openmp_teams);
  }
}

void note_bounds(Machine& machine, Ledger& ledger) {
  const Settings& settings = machine.settings();
  const Observations& observations = machine.observations();
  if (const int most = settings.spurious_budget();
      most != unlimited && (observations.has_waited || observations.may_have_failed))
    ledger.note(Assumption::spurious_wakeups, counted(most, "spurious wakeup"));
  if (const int most = machine.model().early_timeouts; observations.has_spent_early_timeouts)
    ledger.note(Assumption::early_timeouts,
                most == 0   ? "a sleep or a timeout ends"
                : most == 1 ? "more than one sleep or timeout ends"
                            : "more than " + std::to_string(most) + " sleeps or timeouts end");
  ledger.note_if(settings.fairness == Fairness::strong, Assumption::fairness);
  ledger.note_if(observations.has_peeked || observations.may_have_failed,
                 Assumption::endless_retries);
  ledger.note_if(!settings.reports_starvation, Assumption::starvation);
}

void note_idle_threads(Machine& machine, Ledger& ledger) {
  std::vector<std::string> idle = Internals::kernel_of(machine).pollers().without_work();
  const std::set<std::string>& serving = machine.observations().idle_threads;
  idle.insert(idle.end(), serving.begin(), serving.end());
  if (!idle.empty()) ledger.note(Assumption::idle_threads, in_prose(idle));
}

void note_memory_orders(Machine& machine, Ledger& ledger) {
  const WeakOrders orders = weak_orders(machine);
  ledger.note_if(orders.gives_order_to_pointer, Assumption::shared_ptr_orders);
  ledger.note_if(orders.has_weak && !machine.model().is_weak, Assumption::weak_orders);
  ledger.note_if(machine.model().is_weak, Assumption::passed_stores);
}

}  // namespace

bool uses_weak_orders(Machine& machine) { return weak_orders(machine).has_weak; }

std::string fingerprint_now(const std::string& path) {
  return fingerprint_of(real_file(path, true));
}

bool may_hide_races(Machine& machine) {
  const WeakOrders orders = weak_orders(machine);
  return orders.has_relaxed ||
         ((orders.reads_reference_count || machine.observations().has_peeked ||
           machine.observations().uses_time || machine.observations().has_called_system) &&
          Internals::kernel_of(machine).rules<Accesses>().races().has_suspect_memory());
}

Ledger assumptions_of(Machine& machine) {
  const Program& program = Internals::kernel_of(machine).process().program();
  Ledger ledger = program.assumptions;
  if (program.start_up) ledger.merge(program.start_up->assumptions);
  ledger.merge(machine.observations().assumptions);
  note_engine(machine, ledger);
  note_model(machine, ledger);
  note_bounds(machine, ledger);
  note_idle_threads(machine, ledger);
  note_memory_orders(machine, ledger);
  return ledger;
}

}  // namespace rouse::core
