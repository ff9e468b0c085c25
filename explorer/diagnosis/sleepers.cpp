// Why a thread is left asleep on a condition.

#include <algorithm>

#include "core/base/text.hpp"
#include "core/result/wording.hpp"
#include "explorer/diagnosis/history.hpp"

namespace rouse::explorer {
namespace {

bool mentions(const std::string& source, const std::string& name) {
  const auto is_letter = [&](std::size_t at) {
    return at < source.size() && std::isalnum(static_cast<unsigned char>(source[at])) != 0;
  };
  for (std::size_t at = source.find(name); at != std::string::npos;
       at = source.find(name, at + 1)) {
    if (!is_letter(at - 1) && !is_letter(at + name.size())) return true;
  }
  return false;
}

class SleeperStory {
 public:
  SleeperStory(const History& history, const core::ThreadStatus& sleeper, core::Result& result)
      : history_(history),
        sleeper_(sleeper),
        result_(result),
        wait_(history.last([&](const Moment& m) {
          return *m.thread == name_ && m.is(Operation::wait, condition_);
        })) {}

  void tell_it() {
    if (wait_ == nullptr) return;
    if (sleeper_.predicate.value_or(false)) return tell_lost_wakeup();
    if (!tell_futile_wakeup() && (sleeper_.predicate || !tell_early_signal())) tell_silence();
  }

 private:
  [[nodiscard]] const Moment* signal_after(const Moment* from) const {
    return history_.first([&](const Moment& m) { return m.signals(condition_); }, from);
  }

  [[nodiscard]] std::string changes_in(std::size_t step) const {
    const std::string text =
        core::join(core::describe_changes(history_.values(step), history_.values(step + 1)), ", ");
    return text.empty() ? "" : ", leaving " + text + ",";
  }

  void tell_lost_wakeup() {
    result_.diagnosis = ReasonKind::lost_wakeup;
    const std::vector<core::Step>& steps = history_.trace().steps;
    // A step that ends inside the monitor leaves the predicate unknown, and is part of the change.
    std::size_t made_true = steps.size();
    while (made_true > wait_->step && history_.status(name_, made_true).predicate.value_or(true))
      --made_true;
    const Moment* signal = history_.first(
        [&](const Moment& m) { return m.step >= made_true && m.signals(condition_); }, wait_);
    if (made_true == wait_->step) {
      if (!tell_early_signal()) {
        tell(result_, ReasonKind::lost_wakeup,
             {"In ", step_name(made_true), " ", name_,
              " goes to sleep although its condition already holds."},
             made_true);
      }
    } else {
      tell(result_, signal == nullptr ? ReasonKind::lost_wakeup : ReasonKind::fact,
           {"In ", step_name(made_true), " ", steps[made_true].thread, " makes the condition of ",
            name_, " true", signal == nullptr ? " and does not signal " + condition_ : "", "."},
           made_true);
    }
    if (signal == nullptr) return;
    while (const Moment* later = signal_after(signal)) signal = later;
    if (!tell_absorbed(*signal)) tell_silent_visitor(*signal);
  }

  /// Returns whether the signal went to a waiter of another kind, or to one that had no use for it.
  bool tell_absorbed(const Moment& signal) {
    if (signal->threads.empty()) return false;
    const std::string& other = signal->threads.front();
    const Moment* retake =
        history_.first([&](const Moment& m) { return *m.thread == other && m.retakes(); }, &signal);
    const Moment* sleep = retake != nullptr ? history_.sleep_after(*retake) : nullptr;
    const bool is_alike = history_.status(other, signal.step).location == sleeper_.location;
    const std::string opening = "The signal of " + step_name(signal.step) + " wakes " + other;
    if (sleep != nullptr) {
      tell(result_, ReasonKind::absorbed_signal,
           {opening, ", the wrong waiter: in ", step_name(sleep->step),
            " it goes back to sleep, and the signal is gone."},
           signal.step);
    } else if (!is_alike) {
      tell(result_, ReasonKind::absorbed_signal,
           {opening, ", which waits at another line and does not pass it on."}, signal.step);
    } else {
      tell(result_, ReasonKind::fact, {opening, " and nobody else."}, signal.step);
    }
    return sleep != nullptr || !is_alike;
  }

  void tell_silent_visitor(const Moment& signal) {
    const auto enters = [&](const Moment& m) {
      return m.is(Operation::lock, sleeper_.lock) && !m.retakes() && !signal.wakes(*m.thread);
    };
    const Moment* visit = history_.first(
        [&](const Moment& m) {
          return enters(m) && history_.values(m.step) != history_.values(m.step + 1);
        },
        &signal);
    if (visit == nullptr) visit = history_.first(enters, &signal);
    if (visit == nullptr)
      return tell(result_, ReasonKind::lost_wakeup, {"No other signal follows."});
    tell(result_, ReasonKind::lost_wakeup,
         {"In ", step_name(visit->step), " ", *visit->thread, " passes through ", sleeper_.lock,
          changes_in(visit->step), " and does not signal ", condition_, ", so ", name_,
          " is never woken."},
         visit->step);
  }

  bool tell_early_signal() {
    const Moment* signal = history_.last(
        [&](const Moment& m) { return m.signals(condition_) && *m.thread != name_; }, wait_);
    if (signal == nullptr || signal->wakes(name_) || signal_after(wait_) != nullptr ||
        ((*signal)->op == Operation::signal && !(*signal)->threads.empty())) {
      return false;
    }
    tell(result_, ReasonKind::lost_wakeup,
         {*signal->thread, " ", (*signal)->op == Operation::signal ? "signals " : "broadcasts on ",
          condition_, " in ", step_name(signal->step), " (", core::describe((*signal)->location),
          "), before ", name_, " waits in ", step_name(wait_->step),
          ". A condition does not remember a signal, and no other comes."},
         signal->step);
    return true;
  }

  bool tell_futile_wakeup() {
    const Moment* retake =
        history_.last([&](const Moment& m) { return *m.thread == name_ && m.retakes(); }, wait_);
    if (retake == nullptr || history_.sleep_after(*retake) != wait_) return false;
    const Moment* asleep = history_.last(
        [&](const Moment& m) { return *m.thread == name_ && m->op == Operation::wait; }, retake);
    const Moment* signal = history_.first([&](const Moment& m) { return m.wakes(name_); }, asleep);
    if (asleep == nullptr || signal == nullptr) return false;
    tell(result_, signal_after(wait_) == nullptr ? ReasonKind::futile_wakeup : ReasonKind::fact,
         {*signal->thread, " wakes ", name_, " in ", step_name(signal->step), ", but when ", name_,
          " tests again in ", step_name(retake->step),
          " its condition is false, so it goes back to sleep."},
         retake->step);
    core::Values tested = history_.values(retake->step);
    std::erase_if(tested, [&](const auto& value) {
      return !mentions(sleeper_.location.source, value.first);
    });
    const std::vector<std::string> changes =
        core::describe_changes(history_.values(asleep->step + 1), tested);
    if (!changes.empty()) {
      tell(result_, ReasonKind::fact,
           {"What it tests has changed since it fell asleep in ", step_name(asleep->step), ": ",
            core::in_prose(changes), "."},
           signal->step);
    }
    tell_silence();
    return true;
  }

  void tell_silence() {
    if (!sleeper_.within.empty()) return explain_wait(history_, sleeper_, result_);
    const Moment* last = history_.last([&](const Moment& m) { return m.signals(condition_); });
    if (last != nullptr && last < wait_ && *last->thread != name_ && (*last)->threads.empty()) {
      tell(result_, ReasonKind::fact,
           {"The last signal on ", condition_, " comes from ", *last->thread, " in ",
            step_name(last->step), ", when nobody waits yet."},
           last->step);
    }
    const bool has_signals = signal_after(wait_) != nullptr;
    tell(result_, ReasonKind::fact,
         {"After ", name_, " waits in ", step_name(wait_->step), ", ",
          has_signals ? "every signal on " + condition_ + " goes to another waiter"
                      : "nobody signals " + condition_,
          "."},
         wait_->step);
  }

  const History& history_;
  const core::ThreadStatus& sleeper_;
  const std::string& name_ = sleeper_.thread;
  const std::string& condition_ = sleeper_.object;
  core::Result& result_;
  /// Its last wait.
  const Moment* wait_;
};

}  // namespace

void explain_sleeper(const History& history, const core::ThreadStatus& sleeper,
                     core::Result& result) {
  SleeperStory(history, sleeper, result).tell_it();
}

}  // namespace rouse::explorer
