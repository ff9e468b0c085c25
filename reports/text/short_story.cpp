#include "reports/text/short_story.hpp"

#include <algorithm>
#include <map>
#include <set>
#include <utility>

#include "core/base/text.hpp"
#include "core/result/wording.hpp"

namespace rouse::reports {
namespace {

using core::Event;
using core::Operation;
using core::Trace;
using Kind = StoryLine::Kind;
using Lines = std::vector<StoryLine>;

/// The two lines that bracket a cycle count too.
constexpr std::size_t most_lines = 23;
constexpr std::size_t most_changes = 6;
constexpr std::size_t most_phrases = 4;
constexpr std::size_t longest_part = 120;

StoryLine line_of(const Event& event, std::size_t step) {
  if (event.op == Operation::untold) return {Kind::gap, step, "... " + event.value + " ..."};
  // The source of a lock or an unlock is mostly a guard or a brace, which says nothing new.
  const bool is_routine =
      event.op.is_one_of({Operation::lock, Operation::unlock, Operation::queue, Operation::handover,
                          Operation::resume, Operation::join});
  const Kind kind = event.op == Operation::fail ? Kind::failure
                    : is_routine                ? Kind::routine
                                                : Kind::event;
  return {.kind = kind,
          .step = step,
          .text = core::describe(event),
          .location = event.location,
          .first = &event,
          .last = &event};
}

/// Whether the line begins with such an event of the user's own code.
bool begins_with(const StoryLine* line, Operation::Kind op) {
  return line != nullptr && line->first != nullptr && line->first->op == op &&
         line->first->within.empty();
}

/// Whether the line says no more than that a thread takes this lock, for the first time.
bool only_takes(const StoryLine* line, const std::string& lock) {
  return begins_with(line, Operation::lock) && line->first == line->last &&
         line->first->object == lock && !line->first->is_retake && !line->first->gave_up();
}

std::vector<std::string> changes_over(const Trace& trace, std::size_t first, std::size_t last) {
  return core::describe_changes(first == 0 ? trace.initial_values : trace.steps[first - 1].values,
                                trace.steps[last].values);
}

/// A library's constructors and destructors mostly count references. The destructors of a jthread
/// and a promise also tell another thread something.
bool is_bookkeeping(const std::string& call) {
  const std::string type = call.substr(0, call.find("::"));
  return call == type + "::" + type + "()" || call == "promise::get_future()" ||
         (call == type + "::~" + type + "()" && type != "jthread" && type != "promise");
}

bool has_value(const core::Values& values, const std::string& name) {
  return std::ranges::count(values, name, &core::Values::value_type::first) > 0;
}

std::string abridged(std::vector<std::string> parts, std::size_t most) {
  for (std::string& part : parts) {
    if (part.size() > longest_part) part = part.substr(0, part.rfind(' ', longest_part)) + " ...";
  }
  if (parts.size() > most) {
    parts.erase(parts.begin() + 1, parts.end() - static_cast<std::ptrdiff_t>(most - 1));
    parts.insert(parts.begin() + 1, "...");
  }
  return core::join(parts, ", ");
}

/// Before a failure, since that ends the story.
void add_changes(const std::string& text, std::size_t step, Lines& lines) {
  if (text.empty()) return;
  const bool follows_failure = lines.size() > 1 && lines.back().kind == Kind::failure &&
                               lines[lines.size() - 2].step == step;
  lines.insert(lines.end() - (follows_failure ? 1 : 0), {Kind::change, step, text});
}

class Folder {
 public:
  explicit Folder(const core::Result& result) : result_(result) {}

  Lines run() {
    for (step_ = 0; step_ < trace_.steps.size(); ++step_) {
      const core::Step& step = trace_.steps[step_];
      core::Values values = step.values;
      for (const Event& event : step.events) {
        add(event);
        // An atomic operation has said so itself.
        if (event.within.empty() && event.shows_change)
          std::erase_if(values, [&](const auto& value) { return value.first == event.object; });
      }
      const core::Values& before =
          step_ == 0 ? trace_.initial_values : trace_.steps[step_ - 1].values;
      // A value that has only come into sight is shown with its first change.
      std::erase_if(values, [&](const auto& value) { return !has_value(before, value.first); });
      add_changes(abridged(core::describe_changes(before, values), most_changes), step_, lines_);
    }
    return lines_;
  }

 private:
  [[nodiscard]] bool is_mentioned() const {
    return std::ranges::count(result_.explanation, std::optional{step_}, &core::Reason::step) > 0;
  }

  [[nodiscard]] bool is_awaited(const std::string& object) const {
    return std::ranges::count(trace_.ending, object, &core::ThreadStatus::object) > 0;
  }

  /// What a number decides shows in the events and values that follow it. So the number itself is
  /// told only where a thread goes on from it to a failed test with nobody else in between.
  [[nodiscard]] bool draw_matters() const {
    const bool tests_values =
        result_.verdict == Verdict::assertion || result_.verdict == Verdict::crash;
    const auto is_its_own = [&](const core::Step& step) {
      return step.thread == trace_.steps[step_].thread &&
             std::ranges::none_of(step.events,
                                  [](const Event& event) { return event.op == Operation::join; });
    };
    return tests_values && std::all_of(trace_.steps.begin() + static_cast<std::ptrdiff_t>(step_),
                                       trace_.steps.end(), is_its_own);
  }

  /// The last line, if it is this thread's and on this side of the cycle's start.
  StoryLine* own_last_line() {
    if (lines_.empty() || lines_.back().kind == Kind::gap) return nullptr;
    const std::size_t last = lines_.back().step;
    const bool is_cut =
        trace_.cycle_start && last < *trace_.cycle_start && *trace_.cycle_start <= step_;
    return !is_cut && trace_.steps[last].thread == trace_.steps[step_].thread ? &lines_.back()
                                                                              : nullptr;
  }

  void add(const Event& event) {
    // A thread that goes on has plainly woken up.
    const bool ends_a_sleep =
        event.op.is_one_of({Operation::timeout, Operation::wake}) && event.object.empty();
    if (ends_a_sleep && event.op == Operation::timeout && is_mentioned()) {
      lines_.push_back(line_of(event, step_));
      lines_.back().text = "sees the clock jump " + event.value + " ahead";
      return;
    }
    if (event.op == Operation::count || (ends_a_sleep && step_ + 1 < trace_.steps.size()) ||
        (event.op == Operation::draw && !draw_matters()))
      return;
    if (!event.within.empty()) return add_part_of_call(event);
    if (event.op == Operation::initialise && !is_awaited(event.object)) return;
    // A library's call may start or join a thread, and then go on.
    if (!event.op.is_one_of({Operation::spawn, Operation::join}))
      open_calls_.erase(trace_.steps[step_].thread);
    StoryLine* last = own_last_line();
    const StoryLine line = line_of(event, step_);
    const bool follows_draw =
        begins_with(last, Operation::draw) && last->location == event.location;
    if (event.op == Operation::unlock && only_takes(last, event.object)) {
      last->text = "takes and releases " + event.object;
    } else if (follows_draw && event.op.is_one_of({Operation::sleep, Operation::nap})) {
      // The length of a sleep says more than the number behind it.
      last->text = line.text;
      last->first = &event;
    } else if (follows_draw) {
      last->text += event.op == Operation::draw ? ", then " + event.value : " and " + line.text;
    } else if (event.op == Operation::join && event.outcome == core::EventOutcome::done &&
               begins_with(last, Operation::join)) {
      last->text += ", " + core::in_prose(event.threads);
    } else {
      last = &lines_.emplace_back(line);
    }
    last->last = &event;
  }

  void add_part_of_call(const Event& event) {
    const bool wakes =
        event.op.is_one_of({Operation::signal, Operation::broadcast}) && !event.threads.empty();
    const std::string outcome = event.op == Operation::wait      ? "waits"
                                : event.op == Operation::timeout ? "times out"
                                : event.op == Operation::spurious_wakeup
                                    ? "wakes with no signal (spurious)"
                                : wakes ? "wakes " + core::in_prose(event.threads)
                                        : "";
    if (outcome.empty() && is_bookkeeping(event.within)) return;
    const std::string call = event.within + core::describe(event.location);
    const bool is_new = std::exchange(open_calls_[trace_.steps[step_].thread], call) != call;
    if (StoryLine* last = own_last_line(); !is_new && last != nullptr &&
                                           last->kind != Kind::change &&
                                           (last->step == step_ || !is_mentioned())) {
      if (outcome.empty()) return;
      const Event* previous = std::exchange(last->last, &event);
      const bool is_repeat = previous != nullptr && previous->threads == event.threads &&
                             (previous->op == event.op || wakes);
      if (!is_repeat) last->text += " and " + outcome;
    } else if (is_new && !event.location.file.empty()) {
      lines_.push_back({Kind::event, step_,
                        "calls " + event.within + (outcome.empty() ? "" : " and " + outcome),
                        event.location});
      if (!outcome.empty()) lines_.back().last = &event;
    } else if (!outcome.empty()) {
      lines_.push_back(
          {Kind::routine, step_, "goes on in " + event.within + " and " + outcome, event.location});
      lines_.back().last = &event;
    }
  }

  const core::Result& result_;
  const Trace& trace_ = *result_.trace;
  std::size_t step_ = 0;
  Lines lines_;
  std::map<std::string, std::string> open_calls_;
};

/// Whether one of the steps after `before`, up to `last`, is among them.
bool has_any(const std::set<std::size_t>& steps, std::size_t before, std::size_t last) {
  return steps.upper_bound(before) != steps.upper_bound(last);
}

/// One line for each stretch of one thread, of at most `longest` lines. A step that the explanation
/// mentions begins a stretch.
Lines by_stretch(const Trace& trace, const Lines& lines, const std::set<std::size_t>& mentioned,
                 std::size_t longest) {
  Lines stretches;
  for (auto first = lines.begin(); first != lines.end();) {
    const auto end = std::find_if(first + 1, lines.end(), [&](const StoryLine& line) {
      return trace.steps[line.step].thread != trace.steps[first->step].thread ||
             (line.kind != Kind::change && static_cast<std::size_t>(&line - &*first) >= longest) ||
             line.kind == Kind::failure || line.kind == Kind::gap ||
             (first->kind == Kind::gap && line.kind != Kind::change) ||
             has_any(mentioned, first->step, line.step);
    });
    StoryLine& stretch = stretches.emplace_back(*first);
    stretch.more_steps = std::prev(end)->step - first->step;
    if (end - first > 1 && first->kind != Kind::gap) stretch.kind = Kind::routine;
    const auto count = [&](Kind kind) {
      return static_cast<std::size_t>(
          std::count_if(first, end, [&](const StoryLine& line) { return line.kind == kind; }));
    };
    const bool is_crowded =
        count(Kind::event) > 0 && count(Kind::event) + count(Kind::routine) > most_phrases;
    std::vector<std::string> phrases;
    for (auto line = first; line != end; ++line) {
      if (line->kind != Kind::change && (line->kind != Kind::routine || !is_crowded))
        phrases.push_back(line->text);
      if (!line->location.file.empty()) stretch.location = line->location;
    }
    stretch.text = abridged(phrases, most_phrases);
    // A step's changes are told once, on the line that ends it.
    const bool has_changes =
        std::any_of(first, end, [](const StoryLine& line) { return line.kind == Kind::change; });
    if (has_changes)
      stretch.changes =
          abridged(changes_over(trace, first->step, std::prev(end)->step), most_changes / 2);
    first = end;
  }
  return stretches;
}

Lines with_gaps(const Lines& lines, const std::set<std::size_t>& mentioned, std::size_t tail) {
  Lines kept;
  for (std::size_t i = 0; i < lines.size(); ++i) {
    if (i < 2 || lines[i].kind == Kind::gap || i + tail >= lines.size() ||
        has_any(mentioned, lines[i - 1].step, lines[i].step)) {
      // A gap in the trace says how long it is, and so replaces one in the story.
      if (lines[i].kind == Kind::gap && !kept.empty() && kept.back().text == "...") kept.pop_back();
      kept.push_back(lines[i]);
    } else if (kept.back().kind != Kind::gap) {
      kept.push_back({Kind::gap, lines[i].step, "..."});
    }
  }
  return kept;
}

}  // namespace

Lines whole_story(const Trace& trace, std::size_t first) {
  Lines lines;
  for (std::size_t step = first; step < trace.steps.size(); ++step) {
    for (const Event& event : trace.steps[step].events) lines.push_back(line_of(event, step));
    if (trace.steps[step].events.empty()) lines.push_back({Kind::routine, step, "runs"});
    add_changes(core::join(changes_over(trace, step, step), ", "), step, lines);
  }
  return lines;
}

Lines short_story(const core::Result& result) {
  const Trace& trace = *result.trace;
  Lines lines = Folder(result).run();
  if (lines.size() <= most_lines) return lines;
  constexpr std::size_t most_mentioned = 6;
  std::set<std::size_t> mentioned;
  if (trace.cycle_start) mentioned.insert(*trace.cycle_start);
  if (const auto turn = trace.turning_point)
    mentioned.insert({*turn - std::min<std::size_t>(*turn, 1), *turn, *turn + 1});
  if (trace.earlier_access) mentioned.insert(*trace.earlier_access);
  for (const core::Reason& reason : result.explanation) {
    if (reason.step && mentioned.size() < most_mentioned) mentioned.insert(*reason.step);
  }
  // Most of a long run is left out in any case, so the steps that matter keep their detail.
  for (std::size_t longest = 2; longest <= most_phrases && !trace.has_gaps(); ++longest) {
    Lines joined = by_stretch(trace, lines, mentioned, longest);
    if (joined.size() <= most_lines) return joined;
  }
  lines = by_stretch(trace, lines, mentioned, trace.has_gaps() ? 2 : lines.size());
  std::size_t tail = most_lines;
  while (tail > 1 && with_gaps(lines, mentioned, tail).size() > most_lines) --tail;
  return with_gaps(lines, mentioned, tail);
}

}  // namespace rouse::reports
