#pragma once

// What a verdict rests on. One table has every short cut and bound of rouse. Code that takes one,
// or reaches one, notes it in a Ledger, and the reports and the manual get their words from here.

#include <cstdint>
#include <optional>
#include <set>
#include <span>
#include <string>
#include <string_view>
#include <tuple>
#include <vector>

namespace rouse::core {

/// In the order of the table, which is that of the reports.
enum class Assumption : std::uint8_t {
  // Reductions that every step of the search checks.
  merged_steps,
  locksets,
  memoised_steps,
  data_parts,
  access_filter,
  shared_words,
  loaded_code,
  unread_clock,
  untimed_sleeps,
  printed_counters,
  printed_indices,
  unused_clock_readings,
  floating_clock,
  symmetry,
  symmetry_breaking,
  postponed_joins,
  dead_stack_bytes,
  quiet_steps,
  fresh_addresses,
  capped_spins,
  hidden_descriptors,
  delayed_loads,
  dead_views,
  needless_wakeups,
  stubborn_sets,
  partial_order,
  passed_stores,

  // Gaps that come from how the program was built.
  openmp_teams,
  openmp_work,
  openmp_tasks,
  simd_loops,
  simd_lanes,
  other_stacks,
  prebuilt_code,
  unannounced_accesses,
  uninstrumented_code,

  // Gaps that some run of the program has reached.
  release_sequences,
  signal_points,
  use_after_dlclose,
  mapping_protection,
  cancellation_points,
  unserved_clients,
  output_buffers,
  fork_points,
  vfork_memory,
  kill_points,
  expected_deaths,
  power_cuts,
  no_input,
  load_buffering,
  older_stores,
  library_atomics_in_order,
  overlapping_atomics,
  random_numbers,
  unseeded_sequence,
  watchdog_timer,
  processor_timers,
  stubs,
  declared,
  counter_overflow,
  far_future,
  hidden_text,
  machine_words,
  cut_spins,
  explored_races,
  shared_ptr_orders,
  weak_orders,
  no_threads,
  hidden_races,
  dpor_properties,
  dpor_cycles,
  long_sleeps,
  observed_sleeps,
  settled_stores,
  early_timeouts,
  cores,
  idle_threads,
  outside_signals,
  cut_runs,
  endless_runs,
  finished_threads,
  cut_audit,
  cut_search,
  known_bugs,
  cut_findings,
  unchecked_tests,
  test_properties,

  // What holds for most programs, and so would only lengthen every report.
  partial_search,
  audit_runs,
  unoptimised_runs,
  dead_values,
  thread_addresses,
  heap_contents,
  heap_reuse,
  clock_values,
  spurious_wakeups,
  fairness,
  endless_retries,
  starvation,
  endless_loops,
  optimiser,
  addresses,
  workload,
  faults,
  fault_limit,
  no_assertions,
  memory_errors,
  optional_checks,
  cycles_at_exit,
  stream_races,
  framework_output,
  system_model,
  library_models,
};

/// How sure rouse is that an assumption holds for the program.
enum class Assurance : std::uint8_t { checked, sampled, trusted };

std::string_view to_string(Assurance assurance);

/// One row of the table.
struct AssumptionSpec {
  enum class Shown : std::uint8_t { on_request, as_not_covered };

  Assumption assumption;
  /// Scripts may rely on it.
  std::string_view id;
  Assurance assurance;
  Shown shown;
  /// What lifts it, if anything does.
  std::string_view option;
  /// A checked one says what holds, and the others what is left out. An entry's detail takes the
  /// place of "{}".
  std::string_view text;
  /// What the manual has there.
  std::string_view usual_detail{};
  /// What is said beside a bug that it may explain.
  std::string_view note{};
  /// If so, it is sampled only where an audit has run, and trusted elsewhere.
  bool is_sampled_by_audit = false;
};

std::span<const AssumptionSpec> assumption_specs();
const AssumptionSpec& spec_of(Assumption assumption);
std::optional<Assumption> assumption_with_id(std::string_view id);

/// The assumptions that one verdict rests on.
class Ledger {
 public:
  struct Entry {
    /// The test case that it holds for, if the verdict is that of several and it is not for all.
    std::string test;
    Assumption assumption;
    std::string detail;

    [[nodiscard]] const AssumptionSpec& spec() const { return spec_of(assumption); }
    [[nodiscard]] bool is_gap() const {
      return spec().shown == AssumptionSpec::Shown::as_not_covered;
    }
    [[nodiscard]] std::string text() const;
    bool operator<(const Entry& other) const {
      return std::tie(test, assumption, detail) <
             std::tie(other.test, other.assumption, other.detail);
    }
  };

  void note(Assumption assumption, std::string detail = "") {
    entries_.insert({"", assumption, std::move(detail)});
  }
  void note_if(bool applies, Assumption assumption) {
    if (applies) note(assumption);
  }
  void add(Entry entry) { entries_.insert(std::move(entry)); }
  void merge(const Ledger& other) { entries_.insert(other.begin(), other.end()); }
  void erase(Assumption assumption);
  /// A bug is shown on the real code, so it does not rest on what makes a proof possible.
  void keep_only_gaps();

  [[nodiscard]] bool has(Assumption assumption) const;
  [[nodiscard]] bool has(const Entry& entry) const { return entries_.contains(entry); }
  /// The first gap of a kind that the other ledger does not have.
  [[nodiscard]] std::optional<Entry> gap_beyond(const Ledger& other) const;
  [[nodiscard]] Assurance assurance_of(const Entry& entry) const;

  [[nodiscard]] std::set<Entry>::const_iterator begin() const { return entries_.begin(); }
  [[nodiscard]] std::set<Entry>::const_iterator end() const { return entries_.end(); }

 private:
  std::set<Entry> entries_;
};

/// The lines of `not_covered`, in every format.
std::vector<std::string> not_covered(const Ledger& ledger);

/// What a report says beside a bug.
std::vector<std::string> notes_for_a_bug(const Ledger& ledger);

}  // namespace rouse::core
