#include "core/narration/misuse_words.hpp"

#include <algorithm>

#include "core/base/text.hpp"
#include "core/result/wording.hpp"

namespace rouse::core {
namespace {

std::optional<ThreadId> holder_of(Kernel& kernel, Address lock) {
  for (const Hold& hold : kernel.state().holds) {
    if (kernel.objects().address(hold.lock) == lock) return hold.owner;
  }
  return std::nullopt;
}

/// Another thread that is in a call on the object, or in a wait that will take it again.
std::optional<ThreadId> other_user_of(Kernel& kernel, const Failure& failure) {
  const std::vector<Thread>& threads = kernel.state().threads;
  for (ThreadId id = 0; id < threads.size(); ++id) {
    if (id == failure.thread || !threads[id].is_live() || threads[id].phase == Phase::starting)
      continue;
    const Call& call = kernel.call_of(id);
    for (const ObjectId object : {call.target, call.lock}) {
      if (object != no_object && kernel.objects().address(object) == failure.object) return id;
    }
  }
  return std::nullopt;
}

bool says(const Failure& failure, std::string_view words) {
  return failure.sentence.find(words) != std::string::npos;
}

}  // namespace

std::optional<Reason> cause_of_misuse(Kernel& kernel, Names& names, const Failure& failure) {
  if (!says(failure, "{object}")) return std::nullopt;
  const std::string& culprit = names.thread(failure.thread);
  const std::string& object = names.object(failure.object, ObjectKind::variable, failure.thread);
  const std::optional<ThreadId> holder = holder_of(kernel, failure.object);
  if (says(failure, "{thread} unlocks") && holder)
    return Reason{ReasonKind::fact, names.thread(*holder) + " holds " + object +
                                        ", and only the thread that took a mutex may release it."};
  if (says(failure, "{thread} unlocks"))
    return Reason{ReasonKind::fact, "Look for a path on which " + culprit + " releases " + object +
                                        " twice, or never takes it."};
  if (says(failure, "without holding its lock"))
    return Reason{ReasonKind::fact, "A wait releases its mutex and takes it again, so " + culprit +
                                        " must hold that mutex when it calls the wait."};
  if (!says(failure, "while it is locked") && !says(failure, "while another thread is using it"))
    return std::nullopt;
  const bool initialises = failure.text == "initialises" || says(failure, "initialises");
  const ReasonKind kind = initialises ? ReasonKind::fact : ReasonKind::destroyed_in_use;
  if (holder == failure.thread)
    return Reason{kind, culprit + " itself still holds " + object + ". Release it first."};
  const std::optional<ThreadId> other = holder ? holder : other_user_of(kernel, failure);
  if (!other) return Reason{kind, object + " is still held. Release it first."};
  if (*other >= kernel.state().threads.size() || !kernel.state().threads[*other].is_live())
    return Reason{kind, "A thread that has finished never released " + object + "."};
  const std::string place = describe(names.location(*other));
  return Reason{kind, names.thread(*other) + (holder ? " still holds " : " is still using ") +
                          object + (place.empty() ? "" : " (" + place + ")") + ". " + culprit +
                          " must first wait until that thread is done with it, as a join does."};
}

Reason cause_of_late_use(const std::string& user, const std::string& object,
                         const CallStack& destroyer) {
  const auto frame = std::ranges::find_if(destroyer.frames, &StackFrame::is_users);
  return {ReasonKind::destroyed_in_use,
          destroyer.thread + " destroyed " + object +
              (frame != destroyer.frames.end() ? " (" + describe(frame->location) + ")" : "") +
              " while " + (user == destroyer.thread ? "it" : user) + " still had a use for it."};
}

}  // namespace rouse::core
