#include "core/result/settings.hpp"

#include <sched.h>

#include <algorithm>
#include <array>
#include <cctype>
#include <charconv>
#include <sstream>

#include "core/base/error.hpp"
#include "core/base/text.hpp"

namespace rouse::core {
namespace {

using Spellings = std::vector<std::string>;

template <std::size_t size>
Spellings list(const std::array<std::string_view, size>& names) {
  return {names.begin(), names.end()};
}

/// Thrown with what a value should have been.
struct Expected {
  std::string what;
  std::string hint{};
};

template <class Enum>
Enum one_of(const Spellings& names, const std::string& value) {
  const auto found = std::find(names.begin(), names.end(), value);
  if (found == names.end()) throw Expected{in_prose(names, "or"), suggestion(value, names)};
  return static_cast<Enum>(found - names.begin());
}

int budget(const std::string& value) {
  constexpr int most = 1'000'000;
  if (value == "unlimited") return unlimited;
  const auto number = parse_integer(value);
  if (!number || *number < 0 || *number > most) {
    throw Expected{"a number from 0 to 1000000, or unlimited"};
  }
  return static_cast<int>(*number);
}

std::size_t natural(const std::string& value) {
  const auto number = parse_integer(value);
  if (!number || *number < 0) throw Expected{"a number, 0 or more"};
  return static_cast<std::size_t>(*number);
}

std::size_t positive(const std::string& value) {
  const auto number = parse_integer(value);
  if (!number || *number <= 0) throw Expected{"a number above 0"};
  return static_cast<std::size_t>(*number);
}

/// A positive number followed by one of the units.
double quantity(const std::string& value, const std::map<std::string, double>& units,
                const char* expected) {
  constexpr double most = 1e18;
  double number = 0;
  const auto parsed = std::from_chars(value.data(), value.data() + value.size(), number);
  std::string unit(trimmed(parsed.ptr));
  for (char& c : unit) c = static_cast<char>(std::tolower(static_cast<unsigned char>(c)));
  const auto found = units.find(unit);
  if (parsed.ec != std::errc{} || found == units.end() || !(number > 0) ||
      number * found->second > most) {
    throw Expected{expected};
  }
  return number * found->second;
}

double seconds(const std::string& value) {
  return quantity(value, {{"", 1}, {"ms", 1e-3}, {"s", 1}, {"m", 60}, {"min", 60}, {"h", 3600}},
                  "a time such as 90, 90s or 5m");
}

std::size_t bytes(const std::string& value) {
  std::map<std::string, double> units;
  double size = 1;
  for (const std::string prefix : {"k", "m", "g", "t"}) {
    size *= 1024;
    for (const char* suffix : {"", "b", "ib"}) units[prefix + suffix] = size;
  }
  return std::max<std::size_t>(
      1, static_cast<std::size_t>(quantity(value, units, "a size such as 512M or 4G")));
}

void set_parameter(Settings& settings, const std::string& value) {
  const std::size_t equals = value.find('=');
  if (equals == 0 || equals == std::string::npos) throw Expected{"NAME=VALUE"};
  settings.parameters[value.substr(0, equals)] = value.substr(equals + 1);
}

void add_lines(std::set<std::string>& lines, const std::string& value) {
  std::istringstream list(value);
  for (std::string line; std::getline(list, line, ',');) {
    const std::size_t colon = line.rfind(':');
    if (colon == std::string::npos || !parse_integer(line.substr(colon + 1)))
      throw Expected{"FILE:LINE"};
    lines.insert(line.substr(line.rfind('/') + 1));
  }
}

void set_rare_draws(Settings& settings, const std::string& given) {
  std::string text = given;
  replace_all(text, ",", " ");
  settings.given.rare_draws.clear();
  for (const std::string& word : words(text)) {
    const std::int64_t number = parse_integer(word).value_or(-1);
    if (number < 0 || number > INT32_MAX) throw Expected{"numbers from 0 to 2147483647"};
    settings.given.rare_draws.push_back(number);
  }
}

void add_orders(Settings& settings, const std::string& given) {
  std::string text = given;
  replace_all(text, ",", " ");
  for (const std::string& change : words(text)) {
    const std::size_t equals = change.rfind('=');
    if (equals == std::string::npos) throw Expected{"FILE:LINE=ORDER"};
    std::set<std::string> line;
    add_lines(line, change.substr(0, equals));
    if (line.empty()) throw Expected{"FILE:LINE=ORDER"};
    settings.as_order[*line.begin()] =
        one_of<int>(list(memory_order_names), change.substr(equals + 1));
  }
}

void add_stubs(Settings& settings, const std::string& value) {
  const auto is_in_name = [](unsigned char letter) {
    return std::isalnum(letter) != 0 || letter == '_';
  };
  std::istringstream list(value + ",");
  for (std::string stub; std::getline(list, stub, ',');) {
    const std::string name = stub.substr(0, stub.find('='));
    const auto result = parse_integer(name == stub ? "0" : stub.substr(name.size() + 1));
    if (name.empty() || !std::ranges::all_of(name, is_in_name) || !result)
      throw Expected{"NAME or NAME=RESULT, where the result is a whole number"};
    settings.stubs[name] = *result;
  }
}

void set_exit_statuses(Settings& settings, const std::string& value) {
  settings.exit_statuses.clear();
  if (value == "any") return;
  std::istringstream list(value + ",");
  for (std::string word; std::getline(list, word, ',');) {
    const auto status = parse_integer(trimmed(word));
    if (!status || *status < 0 || *status > 255)
      throw Expected{"numbers from 0 to 255 with commas between them, or any"};
    settings.exit_statuses.insert(*status);
  }
}

void set_faults(Settings& settings, const std::string& value) {
  Spellings names = list(fault_names);
  names.insert(names.end(), {"all", "none"});
  settings.faults = {};
  std::istringstream given(value + ",");
  for (std::string word; std::getline(given, word, ',');) {
    const std::string name = names[one_of<std::size_t>(names, std::string(trimmed(word)))];
    for (std::size_t i = 0; i < fault_names.size(); ++i) {
      if (name == fault_names[i] || name == "all") settings.faults.add(static_cast<Fault>(i));
    }
  }
}

using Value = const std::string&;

constexpr std::array specs{
    OptionSpec{"semantics", "NAME",
               "What a signal does: mesa (default; also signal-and-continue), hoare, "
               "signal-and-wait, signal-and-exit",
               [](Settings& s, Value v) {
                 s.semantics = v == "signal-and-continue"
                                   ? Semantics::mesa
                                   : one_of<Semantics>(list(semantics_names), v);
               }},
    OptionSpec{"spurious", "N",
               "Spurious wakeups per run, or unlimited (default: 1 under mesa, else 0)",
               [](Settings& s, Value v) { s.spurious = budget(v); }},
    OptionSpec{"wake", "ORDER", "Which waiter a signal picks: any (default), fifo",
               [](Settings& s, Value v) { s.wake = one_of<Order>(list(order_names), v); }},
    OptionSpec{"entry", "ORDER", "Which contender gets a free lock: any (default), fifo",
               [](Settings& s, Value v) { s.entry = one_of<Order>(list(order_names), v); }},
    OptionSpec{
        "fairness", "KIND", "What an infinite run must respect: strong (default), weak",
        [](Settings& s, Value v) { s.fairness = one_of<Fairness>(list(fairness_names), v); }},
    OptionSpec{"starvation", "WHAT",
               "report (default) or ignore a program's thread that is stuck while others go on",
               [](Settings& s, Value v) {
                 s.reports_starvation = one_of<bool>({"ignore", "report"}, v);
               }},
    OptionSpec{"early-timeouts", "N",
               "Per run, how often time may jump while a thread could run (default: 2)",
               [](Settings& s, Value v) { s.given.early_timeouts = budget(v); }},
    OptionSpec{
        "memory-model", "NAME",
        "sc: atomics are sequentially consistent. c11: every result that their orders allow. "
        "auto: sc, then c11 if a weaker order was used (default: auto for a program, sc for a "
        "scenario)",
        [](Settings& s, Value v) {
          s.given.memory_model = one_of<MemoryModel>(list(memory_model_names), v);
        }},
    OptionSpec{"older-stores", "N",
               "Under c11, how many stores behind the newest a load may be (default: 6)",
               [](Settings& s, Value v) {
                 if (positive(v) > 100) throw Expected{"a number from 1 to 100"};
                 s.older_stores = positive(v);
               }},
    OptionSpec{"races", "WHAT",
               "report a data race (default), or explore what the racing accesses break",
               [](Settings& s, Value v) {
                 s.explores_races = one_of<bool>({"report", "explore"}, v);
               }},
    OptionSpec{"exit-status", "LIST", "The exit statuses that are no failure, or any (default: 0)",
               set_exit_statuses},
    OptionSpec{"heap", "reuse|fresh|cached",
               "Who gets a freed block's address: the thread that allocated it (default), nobody, "
               "or the thread that freed it",
               [](Settings& s, Value v) { s.given.heap = one_of<Heap>(list(heap_names), v); }},
    OptionSpec{"checks", "LIST",
               "Checks to add to the usual ones: overflow (of signed integers), leaks",
               [](Settings& s, Value v) {
                 s.checks_overflow = s.checks_leaks = false;
                 std::istringstream list(v);
                 for (std::string name; std::getline(list, name, ',');) {
                   if (name != "overflow" && name != "leaks" && v != "none")
                     throw Expected{"overflow, leaks, both with a comma between them, or none"};
                   s.checks_overflow |= name == "overflow";
                   s.checks_leaks |= name == "leaks";
                 }
               }},
    OptionSpec{
        "faults", "LIST",
        "What may go wrong: alloc, spawn, signal, short, io, net, clock, kill, power, or all "
        "(default: none)",
        set_faults},
    OptionSpec{"fault-limit", "N", "How many faults one run may have (default: 1)",
               [](Settings& s, Value v) {
                 if (natural(v) > 10'000) throw Expected{"a number from 0 to 10000"};
                 s.fault_limit = static_cast<int>(natural(v));
               }},
    OptionSpec{"cores", "N",
               "How many processors the program is told of (default: 2 for a proof, 1 to 8 for "
               "the audit)",
               [](Settings& s, Value v) {
                 const std::int64_t count = parse_integer(v).value_or(0);
                 if (count < 1 || count > most_cores) throw Expected{"a number from 1 to 64"};
                 s.given.cores = static_cast<int>(count);
               }},
    OptionSpec{
        "stub", "NAME[=RESULT]",
        "A function that rouse would refuse does nothing and returns this (default: 0); repeatable",
        add_stubs},
    OptionSpec{
        "wide-teams", "N",
        "Give OpenMP's teams N threads, and deal their work out in turn; 0 for never (default: "
        "a few runs with up to 1024, which look for races)",
        [](Settings& s, Value v) {
          const std::int64_t count = parse_integer(v).value_or(-1);
          if (count < 0 || count > widest_team) throw Expected{"a number from 0 to 1024"};
          s.given.wide_teams = static_cast<int>(count);
        }},
    OptionSpec{
        "sleeps", "timed|any",
        "Whether a sleep takes the time that it says, or any time (default: any for a proof, "
        "timed for a bug)",
        [](Settings& s, Value v) {
          s.given.sleeps_are_free = one_of<bool>({"timed", "any"}, v);
        }},
    OptionSpec{"draws", "HOW",
               "A program's random numbers: one sequence, or the narrow (default) or wide range of "
               "values that matter",
               [](Settings& s, Value v) { s.given.draws = one_of<Draws>(list(draws_names), v); }},
    OptionSpec{"rare-draws", "LIST",
               "Random numbers to try besides the usual ones (default: those that free a stuck "
               "thread)",
               set_rare_draws},
    OptionSpec{"counters", "run|frozen",
               "Whether a search keeps the values of counters that decide nothing (default: "
               "frozen for a proof)",
               [](Settings& s, Value v) {
                 s.given.freezes_counters = one_of<bool>({"run", "frozen"}, v);
               }},
    OptionSpec{"clock", "real|hidden",
               "Whether a search keeps the readings of the clock while they decide nothing "
               "(default: hidden for a proof)",
               [](Settings& s, Value v) {
                 s.given.hides_clock = one_of<bool>({"real", "hidden"}, v);
               }},
    OptionSpec{"variation", "N",
               "Which bytes fill fresh memory, which random numbers come, and how clocks start and "
               "drift (default: 0)",
               [](Settings& s, Value v) { s.given.variation = natural(v); }},
    OptionSpec{"long-steps", "whole|cut",
               "Whether a thread yields in a long loop with no scheduling point (default: whole)",
               [](Settings& s, Value v) {
                 s.given.cuts_long_steps = one_of<bool>({"whole", "cut"}, v);
               }},
    OptionSpec{"audit", "N",
               "Runs with no short cuts after auto's proof; 0 for none (default: about 200, or a "
               "tenth of its work)",
               [](Settings& s, Value v) { s.audit_runs = natural(v); }},
    OptionSpec{"set", "NAME=VALUE", "A scenario's parameter; repeatable", set_parameter},
    OptionSpec{"as-signal", "FILE:LINE", "Treat the broadcast on that line as a signal; repeatable",
               [](Settings& s, Value v) { add_lines(s.as_signal, v); }},
    OptionSpec{"without-signal", "FILE:LINE", "Leave out the signal on that line; repeatable",
               [](Settings& s, Value v) { add_lines(s.without_signal, v); }},
    OptionSpec{"as-order", "FILE:LINE=ORDER",
               "Weaken the atomic operations on that line to relaxed, acquire, release or acq_rel; "
               "repeatable",
               add_orders},
    OptionSpec{
        "strategy", "NAME",
        "How to search: auto (default), states, symbolic, dpor, or the partial steered, bounded, "
        "random, pct, random-dfs",
        [](Settings& s, Value v) { s.strategy = one_of<Strategy>(list(strategy_names), v); }},
    OptionSpec{
        "preemptions", "N",
        "For bounded, the most preemptions in a run; for pct, changes of priority (default: 2)",
        [](Settings& s, Value v) { s.preemptions = natural(v); }},
    OptionSpec{"runs", "N",
               "How many runs to make (default: 10000 for random and pct, all for bounded and "
               "dpor, 20 for "
               "simulate)",
               [](Settings& s, Value v) { s.runs = positive(v); }},
    OptionSpec{"seed", "N", "Where the random choices start from (default: 1)",
               [](Settings& s, Value v) { s.seed = natural(v); }},
    OptionSpec{"jobs", "N", "How many workers to use (default: all cores; 1 for dpor)",
               [](Settings& s, Value v) {
                 if (positive(v) > 1024) throw Expected{"a number from 1 to 1024"};
                 s.jobs = positive(v);
               }},
    OptionSpec{"symmetry", "on|off",
               "Treat alike threads as interchangeable, where that is sound (default: on)",
               [](Settings& s, Value v) {
                 s.symmetry = one_of<bool>({"off", "on"}, v);
               }},
    OptionSpec{"reductions", "auto|on|off",
               "Whether a proof uses its costlier reductions (default: auto, in a large search "
               "with symmetry on)",
               [](Settings& s, Value v) {
                 const int choice = one_of<int>({"off", "on", "auto"}, v);
                 s.given.reduces = choice == 2 ? std::nullopt : std::optional{choice == 1};
               }},
    OptionSpec{"remember-steps", "on|off",
               "Look a step up when it has run before on the same memory (default: on)",
               [](Settings& s, Value v) {
                 s.remember_steps = one_of<bool>({"off", "on"}, v);
               }},
    OptionSpec{"dead-values", "clear|keep",
               "Clear registers and stack slots that will not be read again (default: clear)",
               [](Settings& s, Value v) {
                 s.clears_dead_values = one_of<bool>({"keep", "clear"}, v);
               }},
    OptionSpec{"explain-states", "on|off",
               "Say which variables and steps tell the states apart (default: off)",
               [](Settings& s, Value v) {
                 s.explains_states = one_of<bool>({"off", "on"}, v);
               }},
    OptionSpec{"budget", "N",
               "The work to spend, in seconds of the reference machine; it is counted, not timed "
               "(default: 20 for test, none for check)",
               [](Settings& s, Value v) {
                 constexpr double most = 1e9;
                 const std::chrono::duration<double> work{std::min(seconds(v), most)};
                 s.limits.effort = std::chrono::ceil<Effort>(work);
               }},
    OptionSpec{"time-limit", "TIME", "Give up after 90, 90s or 5m (default: none)",
               [](Settings& s, Value v) { s.limits.seconds = seconds(v); }},
    OptionSpec{"memory-limit", "SIZE", "Give up at 512M or 4G (default: half the machine's)",
               [](Settings& s, Value v) { s.limits.memory = bytes(v); }},
    OptionSpec{
        "depth-limit", "STEPS",
        "Give up when states lie this many steps from the start (default: 100000); if given, it "
        "also cuts random runs",
        [](Settings& s, Value v) {
          s.limits.depth = positive(v);
          s.limits.depth_cuts_runs = true;
        }},
    OptionSpec{"step-limit", "TIME",
               "Processor time that a thread may use between scheduling points (default: 5s)",
               [](Settings& s, Value v) { s.limits.step_seconds = seconds(v); }},
};

const OptionSpec& option_named(const std::string& name) {
  Spellings known;
  for (const OptionSpec& spec : specs) {
    if (spec.name == name) return spec;
    known.push_back("--" + std::string(spec.name));
  }
  throw Error("unknown option --" + name + suggestion("--" + name, known));
}

void apply_option(Settings& settings, const std::string& name, const std::string& value) {
  try {
    option_named(name).apply(settings, value);
  } catch (const Expected& expected) {
    throw Error("--" + name + " takes " + expected.what + ", not '" + value + "'" + expected.hint);
  }
}

std::string text_of_stubs(const std::map<std::string, std::int64_t>& stubs) {
  std::vector<std::string> parts;
  parts.reserve(stubs.size());
  for (const auto& [name, result] : stubs) parts.push_back(name + "=" + std::to_string(result));
  return join(parts, ",");
}

std::string budget_text(int count) {
  return count == unlimited ? "unlimited" : std::to_string(count);
}

}  // namespace

std::span<const OptionSpec> option_specs() { return specs; }

unsigned Settings::workers() const {
  cpu_set_t processors;
  return jobs.value_or(
      sched_getaffinity(0, sizeof processors, &processors) == 0 ? CPU_COUNT(&processors) : 1);
}

void Settings::apply(const Options& options) {
  for (const auto& [name, value] : options) apply_option(*this, name, value);
}

Model Settings::model() const {
  return {.is_weak = given.memory_model == MemoryModel::c11,
          .sleeps_are_free = given.sleeps_are_free.value_or(false),
          .freezes_counters = given.freezes_counters.value_or(false),
          .hides_clock = given.hides_clock.value_or(false),
          .draws = given.draws.value_or(Draws::sequence),
          .rare_draws = given.rare_draws,
          .heap = given.heap,
          .cores = given.cores.value_or(usual_cores),
          .early_timeouts = given.early_timeouts,
          .reduces = given.reduces,
          .variation = Variation::numbered(given.variation),
          .cuts_long_steps = given.cuts_long_steps,
          .wide_teams = given.wide_teams.value_or(0)};
}

Settings Settings::fixed_to(const Model& model) const {
  Settings fixed = *this;
  fixed.given = {.memory_model = model.is_weak ? MemoryModel::c11 : MemoryModel::sc,
                 .sleeps_are_free = model.sleeps_are_free,
                 .freezes_counters = model.freezes_counters,
                 .hides_clock = model.hides_clock,
                 .draws = model.draws,
                 .reduces = model.reduces,
                 .rare_draws = model.rare_draws,
                 .heap = model.heap,
                 .cores = model.cores != usual_cores ? model.cores : given.cores,
                 .early_timeouts = model.early_timeouts,
                 .variation = model.variation.number,
                 .cuts_long_steps = model.cuts_long_steps,
                 .wide_teams = model.wide_teams != 0 ? model.wide_teams : given.wide_teams};
  return fixed;
}

namespace {

void describe_circumstances(const Model& model, Options& options) {
  if (model.heap != Heap::reuse)
    options.emplace_back("heap", heap_names[static_cast<int>(model.heap)]);
  if (model.cores != usual_cores) options.emplace_back("cores", std::to_string(model.cores));
  if (model.wide_teams != 0) options.emplace_back("wide-teams", std::to_string(model.wide_teams));
  if (!model.variation.is_default())
    options.emplace_back("variation", std::to_string(model.variation.number));
}

}  // namespace

Options Settings::described(const Model& model) const {
  Options options{{"semantics", list(semantics_names)[static_cast<int>(semantics)]},
                  {"spurious", budget_text(spurious_budget())},
                  {"wake", list(order_names)[static_cast<int>(wake)]},
                  {"entry", list(order_names)[static_cast<int>(entry)]},
                  {"fairness", list(fairness_names)[static_cast<int>(fairness)]},
                  {"early-timeouts", budget_text(model.early_timeouts)},
                  {"memory-model", model.is_weak ? "c11" : "sc"},
                  {"races", explores_races ? "explore" : "report"}};
  if (model.is_weak && older_stores != Settings{}.older_stores)
    options.emplace_back("older-stores", std::to_string(older_stores));
  std::vector<std::string> orders;
  for (const auto& [line, order] : as_order)
    orders.push_back(line + "=" + std::string(memory_order_names[order]));
  if (!orders.empty()) options.emplace_back("as-order", join(orders, ","));
  std::vector<std::string> statuses;
  for (const std::int64_t status : exit_statuses) statuses.push_back(std::to_string(status));
  if (exit_statuses != Settings{}.exit_statuses)
    options.emplace_back("exit-status", statuses.empty() ? "any" : join(statuses, ","));
  if (checks_overflow || checks_leaks)
    options.emplace_back("checks", !checks_leaks     ? "overflow"
                                   : checks_overflow ? "overflow,leaks"
                                                     : "leaks");
  if (!faults.is_empty()) {
    options.emplace_back("faults", join(faults.names(), ","));
    options.emplace_back("fault-limit", std::to_string(fault_limit));
  }
  if (!stubs.empty()) options.emplace_back("stub", text_of_stubs(stubs));
  if (model.cuts_long_steps) options.emplace_back("long-steps", "cut");
  if (!reports_starvation) options.emplace_back("starvation", "ignore");
  if (model.sleeps_are_free) options.emplace_back("sleeps", "any");
  if (model.freezes_counters) options.emplace_back("counters", "frozen");
  if (model.hides_clock) options.emplace_back("clock", "hidden");
  if (model.looks_ahead())
    options.emplace_back("draws", draws_names[static_cast<int>(model.draws)]);
  // Which draws count as alike depends on it.
  if (model.looks_ahead() && !clears_dead_values) options.emplace_back("dead-values", "keep");
  std::vector<std::string> numbers;
  for (const std::int64_t number : model.rare_draws) numbers.push_back(std::to_string(number));
  if (model.looks_ahead() && !numbers.empty())
    options.emplace_back("rare-draws", join(numbers, ","));
  describe_circumstances(model, options);
  for (const auto& [name, lines] :
       {std::pair{"as-signal", as_signal}, {"without-signal", without_signal}}) {
    if (!lines.empty()) options.emplace_back(name, join({lines.begin(), lines.end()}, ","));
  }
  return options;
}

Options parse_options(std::string_view text) {
  Options options;
  const Spellings parts = words(text);
  for (std::size_t i = 0; i < parts.size(); ++i) {
    const std::string& part = parts[i];
    if (!part.starts_with("--")) throw Error("expected an option, not '" + part + "'");
    if (const std::size_t equals = part.find('='); equals != std::string::npos) {
      options.emplace_back(part.substr(2, equals - 2), part.substr(equals + 1));
    } else if (++i < parts.size()) {
      options.emplace_back(part.substr(2), parts[i]);
    } else {
      throw Error(part + " needs a value");
    }
  }
  return options;
}

std::optional<std::int64_t> parse_integer(std::string_view text) {
  std::int64_t number = 0;
  const char* end = text.data() + text.size();
  const auto parsed = std::from_chars(text.data(), end, number);
  if (parsed.ec != std::errc{} || parsed.ptr != end) return std::nullopt;
  return number;
}

}  // namespace rouse::core
