#include "core/kernel/rules/outside.hpp"

#include <sys/stat.h>

#include <algorithm>
#include <csignal>
#include <limits>

#include "core/base/text.hpp"
#include "core/guest/real_files.hpp"
#include "core/image/symbols.hpp"
#include "core/kernel/kernel.hpp"
#include "core/platform/cxx_library.hpp"

namespace rouse::core {
namespace {

std::string range_text(Word minimum, Word maximum) {
  if (maximum < std::numeric_limits<int>::max()) {
    return std::to_string(minimum) + (maximum == minimum + 1 ? " or " : " to ") +
           std::to_string(maximum);
  }
  return minimum > std::numeric_limits<int>::min() ? std::to_string(minimum) + " or more" : "";
}

std::optional<Word> parse_value(const std::string& text, const std::vector<std::string>& names) {
  if (names.empty()) return text == "true" ? 1 : text == "false" ? 0 : parse_integer(text);
  const auto found = std::find(names.begin(), names.end(), text);
  return found == names.end() ? std::nullopt : std::optional{found - names.begin()};
}

Assumption assumption_of(const Call& caveat) {
  const bool is_listed =
      caveat.object > 0 && static_cast<std::size_t>(caveat.object) <= assumption_specs().size();
  return is_listed ? static_cast<Assumption>(caveat.object - 1) : Assumption::declared;
}

}  // namespace

bool Outside::pauses_before(ThreadId /*id*/, const Call& call) {
  return call.op == Op::print && kernel_.rules<Threads>().keeps_going_round();
}

Answer Outside::perform(ThreadId id, const Call& call) {
  switch (call.op) {
    case Op::param:
    case Op::option:
      return parameter(call, state_.memory);
    case Op::used_hidden:
      return kernel_.refute_hiding(call.object);
    case Op::outcome:
      if (kernel_.process().hidden_origins().has_made_text() &&
          kernel_.text_of(call).find(static_cast<char>(hidden::text_byte)) != std::string::npos)
        return kernel_.refute_hiding(hidden::blurred);
      kernel_.observations().outcomes.insert(kernel_.text_of(call));
      return 0;
    case Op::caveat:
      if (assumption_of(call) == Assumption::outside_signals)
        return kernel_.stop_flags().learn(id), 0;
      kernel_.observations().assumptions.note(assumption_of(call), kernel_.text_of(call));
      return 0;
    case Op::note:
    case Op::drawn:
    case Op::dated:
    case Op::seeding:
    case Op::refused:
    case Op::stored:
    case Op::exiting:
    case Op::started:
    case Op::system_note:
      return 0;

    case Op::open_library:
      return kernel_.process().program().loader->open(kernel_.text_of(call));
    case Op::open_program:
      return kernel_.process().program().loader->open_program(kernel_.text_of(call));
    case Op::need_import:
      return kernel_.process().program().loader->need(kernel_.text_of(call)), 0;
    case Op::find_symbol:
      return kernel_.process().program().loader->find(call.object, kernel_.text_of(call));
    case Op::is_alone:
      return state_.slices.threads.has_only(id) ? 1 : 0;
    case Op::look_outside: {
      const std::string path = kernel_.text_of(call);
      const RealFile& file = real_file(path, call.object != 0);
      // What /proc holds differs from process to process, and is no input that a user has changed.
      if (call.object != 0 && !S_ISDIR(file.mode) && !path.starts_with("/proc/"))
        kernel_.observations().files.insert(path);
      return abi::word(&file);
    }
    case Op::via_shared_mutex:
      return std::ranges::any_of(kernel_.symbols().headers_behind(kernel_.backtrace_of(id)),
                                 cxx_library::is_shared_mutex)
                 ? 1
                 : 0;
    case Op::lies_in:
    case Op::indexes_tail: {
      const auto [entry, is_new] = places_.try_emplace(state_.threads[id].request);
      if (is_new) {
        entry->second = call.op == Op::lies_in
                            ? kernel_.symbols().lies_in(call.object, kernel_.text_of(call))
                            : kernel_.symbols().indexes_tail(call.object, call.other);
      }
      return entry->second ? 1 : 0;
    }
    case Op::print:
      if (const auto announces = kernel_.process().program().announces_failure;
          announces != nullptr && announces(kernel_.text_of(call))) {
        return kernel_.fail({Verdict::assertion,
                             kernel_.process().program().has_main
                                 ? "{thread} fails an assertion of the test framework"
                                 : "{thread} fails an assertion of the test framework; use "
                                   "rouse::check inside explore",
                             id});
      }
      return 0;
    default:
      if (call.op == Op::trapped || !call.has(abi::flag::tolerable)) return fail(id, call);
      return kernel_.goes_on_after(failure_of(id, call, state_.memory)) ? Answer{0} : std::nullopt;
  }
}

Answer Outside::fail(ThreadId id, const Call& call) {
  Failure failure = failure_of(id, call, state_.memory);
  const int signal = call.op == Op::trapped ? kernel_.process().trap(call).signal
                     : failure.gives_up()   ? SIGABRT
                                            : SIGSEGV;
  if (kernel_.rules<Processes>().dies_of(failure, signal)) return 0;
  return kernel_.fail(std::move(failure));
}

Failure Outside::failure_of(ThreadId id, const Call& call, const Snapshot& memory) {
  if (call.op == Op::trapped) {
    const Trap& trap = kernel_.process().trap(call);
    return {trap.verdict, trap.sentence, id, 0, "", trap.backtrace};
  }
  return {static_cast<Verdict>(call.value & ~abi::flag::tolerable),
          kernel_.process().read_c_string(memory, call.other), id,
          static_cast<Address>(call.object),
          kernel_.process().read_text(memory, call.text, call.length)};
}

Word Outside::parameter(const Call& call, const Snapshot& memory) {
  const std::string name = kernel_.process().read_text(memory, call.text, call.length);
  std::vector<std::string> names;
  for (Word i = 0; call.op == Op::option && i < call.value; ++i) {
    const auto text = kernel_.process().read<Address>(memory, call.other + i * sizeof(Address));
    names.push_back(kernel_.process().read_c_string(memory, text.value_or(0)));
  }
  const Word minimum = names.empty() ? call.other : 0;
  const Word maximum = names.empty() ? call.value : call.value - 1;
  const std::string range = names.empty() ? range_text(minimum, maximum) : in_prose(names, "or");

  const auto given = settings_.parameters.find(name);
  const bool is_given = given != settings_.parameters.end();
  const std::optional<Word> value = is_given ? parse_value(given->second, names) : call.object;
  if (!value || *value < minimum || *value > maximum) {
    const std::string typed = is_given ? given->second : std::to_string(call.object);
    throw Error("parameter " + name + " takes " + (range.empty() ? "a whole number" : range) +
                ", not '" + typed + "'" + suggestion(typed, names));
  }
  std::vector<Parameter>& seen = kernel_.observations().parameters;
  if (std::none_of(seen.begin(), seen.end(), [&](const Parameter& p) { return p.name == name; })) {
    seen.push_back({name, names.empty() ? std::to_string(*value) : names[*value], range});
  }
  return *value;
}

}  // namespace rouse::core
