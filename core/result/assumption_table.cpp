// The table of assumptions. An id never changes. docs/assumptions.md is generated from this, and
// each checked row has a fault in tests/faults.

#include <algorithm>
#include <array>
#include <rouse/abi.hpp>

#include "core/result/assumptions.hpp"

namespace rouse::core {
namespace {

using Row = AssumptionSpec;
using Text = std::string_view;

constexpr Row checked(Assumption assumption, Text id, Text option, Text text) {
  return {assumption, id, Assurance::checked, Row::Shown::on_request, option, text};
}

constexpr Row trusted(Assumption assumption, Text id, Text option, Text text, Text detail = "") {
  return {assumption, id, Assurance::trusted, Row::Shown::on_request, option, text, detail};
}

constexpr Row gap(Assumption assumption, Text id, Text option, Text text, Text detail = "") {
  return {assumption, id, Assurance::trusted, Row::Shown::as_not_covered, option, text, detail};
}

constexpr Row sampled(Row row) {
  row.assurance = Assurance::sampled;
  return row;
}

constexpr Row audited(Row row) {
  row.is_sampled_by_audit = true;
  return sampled(row);
}

constexpr Row with_note(Row row, Text note = "") {
  row.note = note.empty() ? row.text : note;
  return row;
}

using A = Assumption;

constexpr std::array assumption_rows{
    checked(A::merged_steps, "merged-steps", "",
            "no thread can observe the moment between two operations that were taken as one step, "
            "such as an unlock and the code before it"),
    checked(A::locksets, "locksets", "",
            "plain reads and writes need no scheduling points, because every pair of them that "
            "could race is watched"),
    checked(A::memoised_steps, "memoised-steps", "--remember-steps off",
            "a step that starts from the same stack, and reads the same memory, has the same "
            "result, so its code runs only once"),
    checked(A::data_parts, "data-parts", "--reductions off",
            "a step depends only on the parts of the shared data that it touches, so it is the "
            "same step whatever the other parts hold"),
    checked(A::access_filter, "access-filter", "",
            "between two requests of a thread, only its first access to a line of memory calls "
            "the engine; each later one is tested against that line's forbidden bytes, and noted "
            "in a mask"),
    checked(A::shared_words, "shared-words", "",
            "in machine code, only the words that threads were seen to share with no lock are "
            "scheduling points"),
    checked(A::loaded_code, "loaded-code", "",
            "the program opens no library, and calls no function that adds scheduling points, "
            "beyond those that were bound when the search began"),
    checked(A::unread_clock, "unread-clock", "",
            "the program does not read the clock after time has passed, so the time is left out "
            "of its states"),
    checked(A::untimed_sleeps, "untimed-sleeps", "--sleeps timed",
            "the program cannot tell how long a sleep took, so a sleep may take any time at all; "
            "that includes every run with the real lengths"),
    checked(
        A::printed_counters, "printed-counters", "--counters run",
        "some counters decide nothing, or only by their remainders or by passing a small limit, so "
        "the rest of their values is left out of the states"),
    checked(
        A::printed_indices, "printed-indices", "--reductions off",
        "the numbers that threads are given decide nothing, so they are left out of the states"),
    checked(A::unused_clock_readings, "unused-clock-readings", "--clock real",
            "readings of the clock decide nothing, though they may be printed or seed a generator, "
            "so they are left out of the states"),
    checked(
        A::floating_clock, "floating-clock", "--clock real",
        "only differences of times decide anything, so states that differ only by whole seconds "
        "on the clock count as one"),
    checked(A::symmetry, "symmetry", "--symmetry off",
            "no alike thread asks for its id, returns a result or stores an address of its own, so "
            "states that differ only in which of them is where count as one"),
    checked(A::symmetry_breaking, "symmetry-breaking", "--symmetry off",
            "threads that differ only in the objects that they own are treated alike, so they "
            "take their first steps in one order"),
    checked(A::postponed_joins, "postponed-joins", "--symmetry off",
            "no thread notices when the main thread makes its joins, so it makes them last"),
    checked(A::dead_stack_bytes, "dead-stack-bytes", "--reductions off",
            "stacks that differ only in bytes that no run reads again count as one"),
    checked(A::quiet_steps, "quiet-steps", "--reductions off",
            "operations of the C++ library that no other thread contends for need no steps of "
            "their own"),
    checked(A::fresh_addresses, "fresh-addresses", "--reductions off",
            "no pointer to a block that passes between threads is compared after its free or used "
            "as a number, so each block gets an address that does not depend on the schedule"),
    checked(A::capped_spins, "capped-spins", "--reductions off",
            "the middle rounds of a long counted spin all act alike, so one stands for them"),
    checked(A::hidden_descriptors, "hidden-descriptors", "--reductions off",
            "descriptors are only copied, compared with constants, printed and passed to calls "
            "while they are open, so their numbers are left out of the state"),
    checked(A::delayed_loads, "delayed-loads", "--reductions off",
            "a load can still read the same store later on, so no other thread runs between it "
            "and its thread's next step"),
    checked(A::dead_views, "dead-views", "--reductions off",
            "what threads know of each other's stores is left out of the state where no fence, "
            "store or join of the program would use it"),
    checked(A::needless_wakeups, "needless-wakeups", "--reductions off",
            "a spurious wakeup after which the thread only goes back to sleep changes nothing, and "
            "a state with fewer wakeups left can do nothing new"),
    checked(A::stubborn_sets, "stubborn-sets", "--reductions off",
            "in each state, the threads that were left out cannot interfere with those that "
            "moved"),
    checked(A::partial_order, "partial-order", "--strategy states",
            "steps that touch nothing in common give the same result in either order, so one "
            "order stands for both"),
    checked(A::passed_stores, "passed-stores", "",
            "a store that every thread has moved past is forgotten, as is one that no load could "
            "tell from the store before it"),

    audited(gap(
        A::openmp_teams, "openmp-teams", "--cores N",
        "OpenMP teams of more than two threads, unless the program asks; --cores sets their size")),
    audited(gap(A::openmp_work, "openmp-work", "",
                "other ways in which OpenMP may share out work: other chunks under a static or "
                "guided schedule, and ready tasks other than the oldest and the newest")),
    gap(A::openmp_tasks, "openmp-tasks", "",
        "merged tasks, deferred tasks outside all parallel regions, and a team of one that defers "
        "only some"),
    gap(A::simd_loops, "simd-loops", "-- -O0",
        "dependences between the iterations of OpenMP's simd loops, if there are any; only the "
        "unoptimised build of sources looks for them"),
    gap(A::simd_lanes, "simd-lanes", "",
        "in simd loops: a shared scalar local that each iteration sets before using it, a loop "
        "with a scan or a computed collapse, and iterations that an ordered region or a scheduling "
        "point separates"),
    gap(A::other_stacks, "other-stacks", "",
        "on the stacks of fibers, or those that the program supplies: overruns of local arrays, "
        "and uses of locals whose function has returned"),
    gap(A::prebuilt_code, "prebuilt-code", "",
        "what only a build by rouse shows: data races on single words, weak memory orders, the "
        "ends of blocks, and assertions that were compiled out"),
    gap(A::unannounced_accesses, "unannounced-accesses", "",
        "on ARM64, accesses that the compiler does not announce: some copies of structs, and those "
        "inside archives and the C and C++ libraries, but for their usual string and number "
        "functions; the end of a local in a block or an inlined function; overruns of a local "
        "through a pointer; and branches on unwritten memory"),
    gap(A::uninstrumented_code, "uninstrumented-code", "",
        "data races and std::atomic: the code was built without the instrumentation that shows "
        "them"),

    gap(A::release_sequences, "release-sequences", "",
        "a relaxed store after its thread's release to the same atomic: RC11 lets it release too, "
        "though C++20 does not"),
    gap(A::signal_points, "signal-points", "",
        "a signal between two plain statements: handlers ran only at calls and atomics"),
    gap(A::use_after_dlclose, "use-after-dlclose", "",
        "a use of a library after dlclose, which leaves it loaded"),
    gap(A::mapping_protection, "mapping-protection", "",
        "some accesses that the protection of a page forbids: on a stack, through one of two "
        "mappings of a file, or at the moment when it changes"),
    gap(A::cancellation_points, "cancellation-points", "",
        "an asynchronous cancellation between two plain statements"),
    gap(A::unserved_clients, "unserved-clients", "",
        "some clients, which in some runs the program has not accepted when it ends"),
    gap(A::output_buffers, "output-buffers", "",
        "output that stdout's buffer doubles at a fork, or holds back: it may be seen at once "
        "here"),
    gap(A::fork_points, "fork-points", "",
        "a fork that copies memory while another thread is between two of its scheduling points"),
    gap(A::vfork_memory, "vfork-memory", "",
        "what the child of vfork writes to its parent's memory, of which it has a copy here"),
    gap(A::kill_points, "kill-points", "",
        "a process that is killed just before a write to shared memory that the C library makes, "
        "as in snprintf, or that follows many others in a row"),
    gap(A::expected_deaths, "expected-deaths", "",
        "the failure of a child at {}, since its parent requires it to die there", "a line"),
    gap(A::power_cuts, "power-cuts", "",
        "losses of power that tear a page, or that keep other mixtures of many unsynced changes "
        "than those tried"),
    with_note(gap(A::no_input, "no-input", "--stdin FILE",
                  "input: the program reads standard input and was given none; pass --stdin FILE")),
    gap(A::load_buffering, "load-buffering", "",
        "load buffering: RC11 never lets a relaxed store overtake an earlier load, though C++ and "
        "ARM may"),
    gap(A::older_stores, "older-stores", "--older-stores N",
        "loads that are more than {} behind; --older-stores raises that", "6 stores"),
    gap(A::library_atomics_in_order, "library-atomics-in-order", "",
        "older values of a stop token or an atomic shared_ptr"),
    gap(A::overlapping_atomics, "overlapping-atomics", "",
        "older values of atomics that overlap or are used in several sizes"),
    sampled(gap(A::random_numbers, "random-numbers", "--draws wide", abi::sampled_draws)),
    audited(trusted(A::unseeded_sequence, "unseeded-sequence", "--draws sequence",
                    "the numbers that glibc gives without a seed: the proof took others, so that "
                    "the order of draws would not multiply its states")),
    gap(A::watchdog_timer, "watchdog-timer", "",
        "the end of the program by a timer's signal that has no handler"),
    gap(A::processor_timers, "processor-timers", "",
        "other expiries of a timer of processor time: it ran while threads spun, and a short one "
        "could expire once beside another thread"),
    with_note(gap(A::stubs, "stubs", "", "what {} would do: --stub made it return at once",
                  "a function")),
    with_note(gap(A::declared, "declared", "", "{}", "what the checked code itself declares")),
    gap(A::counter_overflow, "counter-overflow", "--counters run",
        "what happens once the count at {} passes 2,000 million", "some lines"),
    trusted(A::far_future, "far-future", "--clock real",
            "what the program does after it has run for 13 years"),
    audited(gap(A::hidden_text, "hidden-text", "--counters run --clock real",
                "lengths between the shortest and the longest of text that is made from a counter "
                "or the time, and other lengths of a date or a thread's number")),
    gap(A::machine_words, "machine-words", "",
        "memory orders in machine code: the words that threads share there with no lock were taken "
        "for sequentially consistent atomics, so neither a race on one nor a store that is delayed "
        "is reported"),
    gap(A::cut_spins, "cut-spins", "",
        "a counted spin in machine code that sees its word change after more than four rounds"),
    gap(A::explored_races, "explored-races", "--races report",
        "the program has data races; they were explored in sequentially consistent order, which "
        "compilers and processors do not promise"),
    gap(A::shared_ptr_orders, "shared-ptr-orders", "",
        "orders passed to an atomic shared_ptr: this library makes them stronger, and another may "
        "not"),
    gap(A::weak_orders, "weak-orders", "--memory-model c11",
        "memory orders weaker than seq_cst: atomics were explored in sequentially consistent order "
        "only{}"),
    gap(A::no_threads, "no-threads", "--arg VALUE",
        "threads: the program never starts one. If it needs arguments or input to, pass --arg or "
        "--stdin"),
    sampled(gap(A::hidden_races, "hidden-races", "--strategy dpor",
                "data races that only {}a relaxed memory order, a failed try or a sleep hides: no "
                "search with clocks finished",
                "a system call, ")),
    sampled(gap(A::dpor_properties, "dpor-properties", "--strategy states",
                "Invariant and Sometimes: dpor passes over states in which they could differ")),
    gap(A::dpor_cycles, "dpor-cycles", "--strategy states",
        "starvation and livelock: dpor does not see every cycle"),
    gap(A::long_sleeps, "long-sleeps", "--sleeps any",
        "sleeps that take much longer than they say: with --sleeps any, {}", "an assertion fails"),
    audited(gap(A::observed_sleeps, "observed-sleeps", "--sleeps timed",
                "the time that sleeps take: the program can tell, and under --sleeps any they took "
                "none")),
    gap(A::settled_stores, "settled-stores", "--sleeps any",
        "loads that miss a store although time has passed since: under c11, a timed sleep or a "
        "timeout made every store visible"),
    gap(A::early_timeouts, "early-timeouts", "--early-timeouts unlimited",
        "runs in which {} while another thread could still run; --early-timeouts allows more",
        "more than 2 sleeps or timeouts end"),
    audited(gap(
        A::cores, "cores", "--cores N",
        "other numbers of processors: the program asked how many there are, and the proof said 2")),
    gap(A::idle_threads, "idle-threads", "", "work that never came for an idle thread: {}",
        "its function and where it waits"),
    gap(A::outside_signals, "outside-signals", "",
        "what follows a signal from outside: a loop that only its handler ends was taken to be "
        "endless"),
    gap(A::cut_runs, "cut-runs", "--depth-limit STEPS",
        "the ends of runs that were cut off after {}; --depth-limit raises that", "100,000 steps"),
    gap(A::endless_runs, "endless-runs", "",
        "the rest of the runs that were cut because they repeated a state or plainly had no end"),
    gap(A::finished_threads, "finished-threads", "",
        "races between two threads that were never joined, if more than 512 others finished "
        "between the end of one and the start of the other"),
    gap(A::cut_audit, "cut-audit", "--time-limit TIME",
        "the rest of the audit, which was cut short: {}", "a limit or Ctrl-C ended it"),
    with_note(gap(A::cut_search, "cut-search", "--time-limit TIME",
                  "the rest of a search that was cut short: {}", "a limit or Ctrl-C ended it"),
              "a search was cut short, so a longer one may tell this bug differently: {}"),
    gap(A::known_bugs, "known-bugs", "", "what the listed findings hide: {}",
        "other races on the same memory, and so on"),
    gap(A::cut_findings, "cut-findings", "--budget",
        "further findings, since the search for them ended early: {}", "a limit or an error"),
    gap(A::unchecked_tests, "unchecked-tests", "", "tests that run no program of the project: {}",
        "their names"),
    gap(A::test_properties, "test-properties", "", "what the test runner does for a test with {}",
        "a fixture, or a pattern for its output"),

    sampled(trusted(A::partial_search, "partial-search", "--strategy auto",
                    "the interleavings that the search did not reach")),
    sampled(trusted(A::audit_runs, "audit-runs", "--audit N",
                    "faults that only the audit can see: it made {}, each of bounded length",
                    "about 200 runs")),
    sampled(trusted(A::unoptimised_runs, "unoptimised-runs", "-- -O0",
                    "faults that only an unoptimised build has: the audit made {} of one, each of "
                    "bounded length",
                    "about 30 runs")),
    audited(trusted(A::dead_values, "dead-values", "--dead-values keep",
                    "a use of a register or a stack slot that the machine code shows to be dead; "
                    "they were cleared after each step")),
    audited(trusted(A::thread_addresses, "thread-addresses", "--symmetry off",
                    "alike threads that act differently because they calculate with the address of "
                    "a local or a thread-local, and never store it")),
    audited(trusted(
        A::heap_contents, "heap-contents", "--variation N",
        "other contents of heap memory that was never written; the search saw one pattern")),
    audited(
        trusted(A::heap_reuse, "heap-reuse", "--heap fresh",
                "a stale pointer to an address that has been handed out again, and code that "
                "depends on which of two blocks lies first or on which thread gets a freed one")),
    audited(trusted(A::clock_values, "clock-values", "--variation N",
                    "other readings of the clocks: they started at one time, and one length of "
                    "delay stood for all")),
    trusted(A::spurious_wakeups, "spurious-wakeups", "--spurious unlimited",
            "runs with more than {}", "1 spurious wakeup"),
    trusted(A::fairness, "fairness", "--fairness weak",
            "infinite runs in which a thread that can move again and again never does"),
    trusted(A::endless_retries, "endless-retries", "",
            "infinite runs in which a weak compare-exchange always fails spuriously, or a thread "
            "always backs off from a lock as std::lock does"),
    trusted(A::starvation, "starvation", "--starvation report",
            "a thread that is stuck while others go on"),
    trusted(
        A::endless_loops, "endless-loops", "",
        "a thread that is stuck in a loop that counts its tries up to a bound; and, in a "
        "program that rouse did not compile, one that spins at the very start of an endless loop"),
    audited(trusted(
        A::optimiser, "optimiser", "-- -O0",
        "accesses and calls that the compiler's optimiser removed or merged, and any race, overrun "
        "or misuse among them; an unwritten local that it keeps in a register; the end of an "
        "object at its destructor; and a thread's use of its own local after its block")),
    trusted(A::addresses, "addresses", "",
            "other addresses than the fixed ones that the program gets: code that hashes, sorts or "
            "branches by them could act differently"),
    trusted(A::workload, "workload", "",
            "other arguments, parameters, input, files and environment variables"),
    trusted(A::faults, "faults", "--faults all", "faults that the program could meet: {}",
            "those of the kinds that its imports allow and that were not asked for"),
    trusted(A::fault_limit, "fault-limit", "--fault-limit N",
            "runs with more than {}, and other error numbers, lengths and steps of the clock than "
            "the few that were tried",
            "1 fault"),
    trusted(A::no_assertions, "no-assertions", "--observer FILE",
            "whether the results are right, since the program asserts nothing"),
    trusted(
        A::memory_errors, "memory-errors", "",
        "an overrun through a pointer that stays within its structure, has a constant offset, or "
        "steps on outside a simple loop; one of a string or a deque within its capacity; a use "
        "of a temporary after its end, unless another thread reaches it through a local's "
        "constructor; "
        "and a use of unwritten memory in a word that is partly written, after a "
        "bitwise operation or the widening of an unsigned, in prebuilt code, or beyond 64 KiB of a "
        "block or a frame"),
    trusted(A::optional_checks, "optional-checks", "--checks overflow,leaks", "{}",
            "signed overflow and blocks that leak"),
    trusted(A::cycles_at_exit, "cycles-at-exit", "",
            "threads that wait for each other's semaphores for good, if the process ends anyway"),
    trusted(A::stream_races, "stream-races", "",
            "under libc++, races on the width and the fill of cout"),
    trusted(A::framework_output, "framework-output", "",
            "a failed assertion that the test framework does not print as it happens"),
    trusted(
        A::system_model, "system-model", "",
        "what the model of Linux leaves out: delays on a network, changes by processes outside the "
        "program, and a handler that enters an unsafe function other than those of the heap, "
        "streams and dates while its thread is inside it"),
    trusted(A::library_models, "library-models", "",
            "bugs inside libraries, and misuses that they hide: the C and C++ libraries' threads "
            "and locks are models, their atomics are taken to be right, the small arguments of a "
            "std::thread are moved to its stack as bytes, and a frame of machine code whose "
            "address is never taken is not watched"),
};

constexpr bool is_in_order() {
  std::size_t index = 0;
  return std::ranges::all_of(assumption_rows, [&](const Row& row) {
    return static_cast<std::size_t>(row.assumption) == index++;
  });
}
static_assert(is_in_order() && assumption_rows.back().assumption == A::library_models);

}  // namespace

std::span<const AssumptionSpec> assumption_specs() { return assumption_rows; }

}  // namespace rouse::core
