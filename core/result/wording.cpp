#include "core/result/wording.hpp"

#include <algorithm>
#include <array>
#include <map>

#include "core/base/text.hpp"

namespace rouse::core {
namespace {

/// The part of a phrase between brackets appears only if the event has what it mentions.
const std::map<Operation::Kind, std::string>& event_phrases() {
  static const std::map<Operation::Kind, std::string> phrases{
      {Operation::lock, "takes {object}[ {value}]"},
      {Operation::try_lock, "tries {object} and gets it"},
      {Operation::queue, "joins the queue for {object}"},
      {Operation::unlock, "releases {object}"},
      {Operation::handover, "hands {object} to {threads}"},
      {Operation::resume, "resumes"},
      {Operation::wait, "waits on {object}[: {value}]"},
      {Operation::signal, "signals {object} and wakes {threads}"},
      {Operation::broadcast, "broadcasts on {object} and wakes {threads}"},
      {Operation::spurious_wakeup, "wakes from {object} with no signal (spurious)"},
      {Operation::spurious_failure, "fails to exchange {object} for no reason (spurious)"},
      {Operation::timeout, "reaches its deadline[ on {object}][, {value} later]"},
      {Operation::tick, "spins while {value} pass"},
      {Operation::delay, "finds that {value} has passed"},
      {Operation::sleep, "sleeps for {value}"},
      {Operation::wake, "wakes up"},
      {Operation::nap, "sleeps for {value}"},
      {Operation::idle, "idles"},
      {Operation::draw, "draws the random number {value}"},
      {Operation::now, "reads the clock, {value} after the start"},
      {Operation::spawn, "starts {threads}"},
      {Operation::join, "joins {threads}"},
      {Operation::detach, "detaches {threads}"},
      {Operation::stop, "stops {threads}"},
      {Operation::interrupt, "interrupts {threads}"},
      {Operation::await_asleep, "sees {threads} asleep"},
      {Operation::finish, "finishes"},
      {Operation::exit, "ends the program"},
      {Operation::clean_up, "begins to exit, and destroys the static objects"},
      {Operation::yield, "yields"},
      {Operation::expiry, "sees a timer expire[, which sends {object}]"},
      {Operation::handler, "starts its handler for {object}"},
      {Operation::end_of_handler, "returns from its handler for {object}"},
      {Operation::cancelled, "is cancelled, and unwinds"},
      {Operation::process_exit, "exits with status {value}"},
      {Operation::death, "is killed by {object}"},
      {Operation::fault, "meets a fault ({object}): {value}"},
      {Operation::fence, "passes a fence"},
      {Operation::choose, "chooses {value}"},
      {Operation::progress, "gets through '{value}'"},
      {Operation::note, "notes: {value}"},
      {Operation::refused, "gets EINVAL at once for this deadline: {value}"},
      {Operation::call, "calls {value}"},
      {Operation::end_of_call, "returns from {value}"},
      {Operation::try_acquire, "tries {object}[: {value}]"},
      {Operation::compare_exchange, "compares and exchanges {object}[: {value}]"},
      {Operation::read_lock, "locks {object} for reading"},
      {Operation::write_lock, "locks {object} for writing"},
      {Operation::try_read_lock, "tries {object} for reading"},
      {Operation::try_write_lock, "tries {object} for writing"},
      {Operation::announce, "asks to write {object}, which holds new readers back"},
      {Operation::arrive, "arrives at {object}"},
      {Operation::pass, "passes {object}"},
      {Operation::initialise, "reaches the one-time initialisation of {object}"},
      {Operation::count, "updates a reference count"},
      {Operation::update, "updates {object}[: {value}]"},
      {Operation::fail, "fails here"},
      {Operation::untold, "and any others take {value}, which the story leaves out"},
  };
  return phrases;
}

std::string phrase_of(const Event& event) {
  if (event.op == Operation::system_call) {
    const std::string& call = event.op.function();
    return event.outcome == EventOutcome::blocked ? "waits in " + call + "[ on {object}]"
                                                  : "calls " + call + "[ on {object}][: {value}]";
  }
  if (event.threads.empty() && event.op == Operation::signal)
    return "signals {object}, but nobody waits";
  if (event.threads.empty() && event.op == Operation::broadcast) {
    return "broadcasts on {object}, but nobody waits";
  }
  if (event.op == Operation::join && event.outcome == EventOutcome::failed)
    return "tries to join itself, and gets EDEADLK";
  if (event.is_racing && !event.value.empty()) return "{value} {object}";
  if (event.op == Operation::wake && event.outcome == EventOutcome::interrupted)
    return "is interrupted in its sleep";
  if (event.gave_up() && event.op != Operation::wait && !event.object.empty())
    return "does not get {object}: {value}";
  if (const std::size_t end_of_verb = event.op.name().find(' '); end_of_verb != std::string::npos)
    return event.op.name().insert(end_of_verb, "s");
  const auto known = event_phrases().find(event.op.kind());
  return known != event_phrases().end() ? known->second : event.op.name() + "s {object}[: {value}]";
}

}  // namespace

std::string describe(const Location& location) {
  if (location.file.empty()) return "";
  return location.file.substr(location.file.rfind('/') + 1) + ":" + std::to_string(location.line);
}

std::string lasting_text(const Location& location) {
  if (location.source.empty()) return describe(location);
  const std::string& line = location.source;
  const std::size_t comment = std::min(line.find(" //"), line.find(" /*"));
  return location.file.substr(location.file.rfind('/') + 1) + " " +
         join(words(line.substr(0, comment)), "");
}

std::string in_brackets(const Location& location) {
  return location.file.empty() ? "" : " (" + describe(location) + ")";
}

std::string describe(EventOutcome outcome) {
  constexpr std::array phrases{"", "timed out", "busy", "interrupted", "waits", "fails"};
  return phrases[static_cast<std::size_t>(outcome)];
}

std::vector<std::string> describe_changes(const Values& before, const Values& after) {
  std::vector<std::string> changes;
  for (const auto& entry : after) {
    const auto old = std::find_if(before.begin(), before.end(),
                                  [&](const auto& known) { return known.first == entry.first; });
    if (old != before.end() && old->second == entry.second) continue;
    changes.push_back(entry.first + " = " + entry.second +
                      (old == before.end() ? "" : " (was " + old->second + ")"));
  }
  return changes;
}

std::string describe(const Event& event) {
  const std::map<std::string, std::string> fields{
      {"object", event.object}, {"value", event.value}, {"threads", in_prose(event.threads)}};
  const std::string phrase = phrase_of(event);
  std::string text;
  std::size_t optional_start = 0;
  bool is_missing = false;
  for (std::size_t at = 0; at < phrase.size(); ++at) {
    if (phrase[at] == '[') {
      optional_start = text.size();
      is_missing = false;
    } else if (phrase[at] == ']') {
      if (is_missing) text.resize(optional_start);
    } else if (const std::size_t end = phrase.find('}', at);
               phrase[at] == '{' && end != std::string::npos) {
      const auto field = fields.find(phrase.substr(at + 1, end - at - 1));
      is_missing = field == fields.end() || field->second.empty();
      if (!is_missing) text += field->second;
      at = end;
    } else {
      text += phrase[at];
    }
  }
  if (event.is_late)
    text += event.op == Operation::store ? ", behind a newer store" : ", an older value";
  return std::string(trimmed(text));
}

std::string describe(const ThreadStatus& status) {
  const Operation& op = status.op;
  const std::string others = in_prose(status.awaits);
  std::string text;
  if (op == Operation::run) {
    text = status.place == Place::entry ? "is ready to take " + status.lock : "is ready to run";
  } else if (op == Operation::finish) {
    text = "has finished";
  } else if (status.place == Place::urgent) {
    text = "waits on the urgent stack of " + status.lock;
  } else if (op != Operation::system_call && op.name().find(' ') != std::string::npos) {
    text = "waits to " + op.name();
  } else if (op == Operation::system_call) {
    text = "waits in " + op.function() + (status.object.empty() ? "" : " on " + status.object);
  } else if (!status.within.empty() && op != Operation::lock && op != Operation::join) {
    text = "waits in " + status.within;
  } else if (op == Operation::wait) {
    text = "sleeps on " + status.object;
    if (status.predicate.value_or(false)) text += " although its condition holds";
  } else if (op == Operation::lock) {
    text = "waits for " + status.object;
    if (others == status.thread) return text + ", which it holds itself";
    if (!others.empty()) return text + ", held by " + others;
  } else if (op == Operation::join) {
    text = "waits for " + others + " to finish";
  } else if (op == Operation::await_asleep) {
    text = "waits for " + others + " to fall asleep";
  } else if (op == Operation::stop) {
    text = "waits to stop " + others;
  } else if (op == Operation::sleep) {
    text = "sleeps";
  } else {
    text = "waits to " + op.name() + " " + status.object;
  }
  return status.holds.empty() ? text : text + ", holding " + in_prose(status.holds);
}

}  // namespace rouse::core
