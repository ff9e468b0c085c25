// Divides a run into the steps that its story shows.

#include "core/narration/narrator.hpp"

#include <algorithm>

#include "core/guest/circumstances.hpp"
#include "core/machine/internals.hpp"

namespace rouse::core {
namespace {

/// Whether a step does more than get threads to their starting places.
bool tells_something(const Step& step) {
  return std::any_of(step.events.begin(), step.events.end(),
                     [](const Event& event) { return event.op != Operation::spawn; });
}

}  // namespace

std::unique_ptr<Story> attach_story(Machine& machine, Verdict expected) {
  return std::make_unique<Narrator>(Internals::kernel_of(machine), expected);
}

Narrator::Narrator(Kernel& kernel, Verdict expected)
    : NarratorsAids(kernel, expected),
      Observer(kernel),
      symbols_(kernel.symbols()),
      was_scrubbing_(kernel.process().scrubs()) {
  circumstances.is_narrated = true;
  // The locals that an assertion has tested are dead by the time it fails.
  if (expected == Verdict::assertion || expected == Verdict::crash) kernel.process().scrub(false);
  if (kernel.weak_memory() != nullptr) {
    reorderings_.emplace(
        kernel, names_, [this] { return trace_.steps.size(); },
        [this](const Call& call) { return word_at(call); });
  }
  trace_.folds = kernel.process().program().has_main;
  if (trace_.folds)
    trace_.initial_values = values_ =
        variables_.emplace(kernel, names_).read(kernel.state().memory);
}

Narrator::~Narrator() {
  circumstances.is_narrated = false;
  kernel_.process().scrub(was_scrubbing_);
}

void Narrator::begin_move(Move move) {
  std::vector<Step>& steps = trace_.steps;
  is_running_a_thread_ = move.kind == MoveKind::run;
  step_ = {names_.thread(move.thread)};
  continues_step_ = continues_step_ && steps.size() > kept_step_ && steps.back().turn &&
                    steps.back().thread == step_.thread;
  if (continues_step_) {
    step_ = std::move(steps.back());
    steps.pop_back();
  }
  move_start_ = steps.size();
  earlier_events_ = step_.events.size();
  steps_of_move_.clear();
  if (move.kind == MoveKind::tick) {
    step_.events.push_back({Operation::tick});
  } else if (move.kind != MoveKind::run) {
    const bool is_spurious = move.kind == MoveKind::spurious_wakeup;
    add_event(move.thread, is_spurious ? Operation::spurious_wakeup : Operation::timeout,
              kernel_.call_of(move.thread).is_systems()
                  ? ""
                  : names_.target(kernel_.call_of(move.thread), move.thread));
  }
}

void Narrator::end_move(const Turn& turn) {
  if (kernel_.failure()) failure_.tell(*kernel_.failure(), step_);
  end_step();
  Step& first = trace_.steps[move_start_];
  const bool continues = std::exchange(continues_step_, false);
  if (continues) {
    first.then.push_back({first.thread, turn});
  } else {
    first.turn = turn;
  }
  if (!failure_.show_earlier_access()) {
    if (!std::exchange(has_started_, true)) {
      fold_setup();
    } else if (!continues) {
      fold_if_quiet();
    }
  }
  record_statuses();
}

void Narrator::fold_if_quiet() {
  std::vector<Step>& steps = trace_.steps;
  if (move_start_ == kept_step_ || move_start_ + 1 != steps.size()) return;
  const Step& step = steps.back();
  Step& previous = steps[move_start_ - 1];
  const auto is_quiet = [&](const Event& event) {
    return (event.op == Operation::join && event.outcome != EventOutcome::failed) ||
           (event.op == Operation::count && step.thread == previous.thread);
  };
  if (step.turn->move.kind != MoveKind::run || step.values != previous.values ||
      (step.events.empty() && step.thread != previous.thread) ||
      !std::all_of(step.events.begin(), step.events.end(), is_quiet)) {
    return;
  }
  previous.then.push_back({step.thread, *step.turn});
  steps.pop_back();
}

/// The main thread's setting up is no part of the story, unless it did something.
void Narrator::fold_setup() {
  Step& first = trace_.steps.front();
  std::erase_if(first.events, [](const Event& event) { return event.op == Operation::spawn; });
  if (!first.events.empty()) return;
  trace_.initial_values = first.values;
  trace_.setup = first.turn;
  trace_.steps.erase(trace_.steps.begin());
}

void Narrator::end_step() {
  const auto earlier = static_cast<std::ptrdiff_t>(std::exchange(earlier_events_, 0));
  steps_of_move_.push_back({step_.thread, {step_.events.begin() + earlier, step_.events.end()}});
  if (!watches_.empty() && variables_) {
    // A program that says what to watch is taken at its word.
    variables_.reset();
    trace_.initial_values = values_ = {};
  }
  if (variables_)
    values_ = variables_->read(failure_.memory_at_race().value_or(kernel_.state().memory));
  const bool has_changes = variables_ && variables_->has_changed();
  watches_.read(values_);
  step_.values = values_;
  const bool begins_move = trace_.steps.size() == move_start_;
  if (begins_move || has_changes || tells_something(step_))
    trace_.steps.push_back(std::move(step_));
  if (!variables_) watches_.forget_retired(values_);
}

}  // namespace rouse::core
