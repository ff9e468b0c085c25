// Work that happens on a thread that was not meant to do it: a destructor after the last reference,
// and a join of oneself.

#include <algorithm>
#include <set>

#include "core/base/function_names.hpp"
#include "core/base/text.hpp"
#include "core/result/wording.hpp"
#include "explorer/diagnosis/history.hpp"

namespace rouse::explorer {
namespace {

using core::CallStack;
using core::StackFrame;

bool lets_go_of_reference(const StackFrame& frame) {
  const std::string name = core::short_name(frame.function);
  const std::string owner = name.substr(0, name.find("::"));
  return !frame.is_users &&
         (owner.ends_with("_ptr") && owner.find("unique") == std::string::npos &&
          owner.find("weak") == std::string::npos) &&
         (name.find('~') != std::string::npos || name.ends_with("reset") ||
          name.ends_with("operator="));
}

bool is_lambdas_destructor(const StackFrame& frame) { return frame.function.ends_with("~lambda"); }

std::string sentence_on_last_reference(const CallStack& stack, const History& history) {
  const core::Trace& trace = history.trace();
  const auto frees = [&](const Moment& m) {
    return m->op == Operation::free && *m.thread == stack.thread;
  };
  const auto end = stack.frames.end();
  const auto release = std::find_if(stack.frames.begin(), end, lets_go_of_reference);
  const auto site = std::find_if(release, end, [](const StackFrame& frame) {
    return frame.is_users && !is_lambdas_destructor(frame);
  });
  std::string consequence =
      history.first(frees) != nullptr ? "it is the one that frees the object" : "";
  for (auto frame = stack.frames.begin(); frame != release; ++frame) {
    const std::string name = core::short_name(frame->function);
    if (frame->is_users && name.find('~') != std::string::npos && !is_lambdas_destructor(*frame))
      consequence = name.substr(name.find('~')) + " runs on that thread";
  }
  if (release == end || consequence.empty()) return "";
  const auto capture = std::find_if(release, site, is_lambdas_destructor);
  const auto status = std::ranges::find(trace.ending, stack.thread, &core::ThreadStatus::thread);
  const bool holds_locks = stack.role == CallStack::Role::stuck && status != trace.ending.end() &&
                           !status->holds.empty();
  return stack.thread + " drops the last reference" +
         (capture != site ? ", which the lambda of " + core::describe(capture->location) + " held,"
                          : "") +
         (site != end ? " in " + core::short_name(site->function) + " (" +
                            core::describe(site->location) + ")"
                      : " as it finishes") +
         ", so " + consequence +
         (holds_locks ? " while it holds " + core::in_prose(status->holds) : "") + ".";
}

}  // namespace

void explain_last_references(const History& history, core::Result& result) {
  std::set<std::string> told;
  for (const CallStack& stack : result.trace->stacks) {
    if (stack.role == CallStack::Role::allocation || stack.role == CallStack::Role::spawn) continue;
    const std::string sentence = sentence_on_last_reference(stack, history);
    if (!sentence.empty() && told.size() < 2 && told.insert(sentence).second)
      tell(result, ReasonKind::fact, {sentence});
  }
}

void explain_self_join(const History& history, core::Result& result) {
  const Moment* join = history.last([](const Moment& m) {
    return m->op == Operation::join && m->outcome == core::EventOutcome::failed;
  });
  if (join == nullptr) return;
  const bool fails_there =
      history.failure() != nullptr && *history.failure()->thread == *join->thread;
  tell(result, fails_there ? ReasonKind::self_join : ReasonKind::fact,
       {*join->thread, " tries to join itself in ", step_name(join->step),
        core::in_brackets((*join)->location), ". That fails with EDEADLK",
        result.verdict == Verdict::crash ? ", which std::thread::join throws"
                                         : " and waits for nothing",
        ". Let another thread join it, or detach it."},
       join->step);
}

}  // namespace rouse::explorer
