#include "core/kernel/rules/properties.hpp"

#include <algorithm>

#include "core/kernel/kernel.hpp"
#include "core/kernel/probes.hpp"

namespace rouse::core {
namespace {

bool is_property(const Call& call) {
  const auto kind = static_cast<abi::Kind>(call.value);
  return kind == abi::Kind::invariant || kind == abi::Kind::sometimes;
}

}  // namespace

Answer Properties::perform(ThreadId id, const Call& call) {
  switch (call.op) {
    case Op::enter_eventually:
      kernel_.observations().has_eventually = true;
      ++state_.threads[id].eventually_depth;
      return 0;
    case Op::leave_eventually:
      --state_.threads[id].eventually_depth;
      return 0;
    case Op::declare:
      return declare(call);
    default:
      return retire(id, call);
  }
}

void Properties::add_conflicts(ThreadId id, const Call& call, Action& action) {
  if (call.op != Op::retire || static_cast<abi::Kind>(call.value) > abi::Kind::object) return;
  // Whatever a thread does alone comes after all that the others did.
  if (state_.slices.threads.has_only(id)) return;
  action.footprint.add(of_object(call.target), Use::write);
  mark_unusual(id, action);
}

void Properties::on_thread_gone(ThreadId id) {
  if (state_.slices.properties.in_scope != 0) drop(layout::stack(layout::slot_of_thread(id)));
}

void Properties::check(ThreadId id) {
  if (state_.slices.properties.in_scope != 0 && kernel_.is_running()) evaluate(id);
}

void Properties::check_unless_locked(ThreadId id) {
  if (state_.slices.properties.in_scope != 0 && !kernel_.rules<Locks>().holds_any(id)) check(id);
}

Answer Properties::declare(const Call& call) {
  if (!is_property(call)) return 0;
  const auto kind = static_cast<abi::Kind>(call.value);
  objects_.observe(Objects::prologues);
  objects_.observe(Objects::permits);
  kernel_.observations().has_properties = true;
  const std::string text = kernel_.text_of(call);
  const auto known = std::find(texts_.begin(), texts_.end(), text);
  const Word index = known - texts_.begin();
  if (known == texts_.end()) texts_.push_back(text);
  if (kind == abi::Kind::sometimes) kernel_.observations().sometimes.try_emplace(text, false);

  const std::span<const Property> present = lists_[state_.slices.properties.in_scope];
  std::vector<Property> list(present.begin(), present.end());
  const auto object = static_cast<Address>(call.object);
  list.insert(std::find_if(list.begin(), list.end(),
                           [&](const Property& property) { return property.object > object; }),
              {static_cast<Address>(call.other), object, kind, index});
  state_.slices.properties.in_scope = lists_.intern(list);
  return 0;
}

Answer Properties::retire(ThreadId id, const Call& call) {
  if (static_cast<abi::Kind>(call.value) == abi::Kind::watch) return 0;
  if (!is_property(call)) return kernel_.rules<Locks>().destroy(id, call);
  // The property goes out of scope before the step ends, so this is the last chance to check what
  // the step did.
  check_unless_locked(id);
  const auto object = static_cast<Address>(call.object);
  drop({object, object + 1});
  return 0;
}

void Properties::drop(Range objects) {
  const std::span<const Property> present = lists_[state_.slices.properties.in_scope];
  std::vector<Property> list(present.begin(), present.end());
  std::erase_if(list, [&](const Property& property) { return objects.contains(property.object); });
  state_.slices.properties.in_scope = lists_.intern(list);
}

void Properties::evaluate(ThreadId id) {
  for (const Property& property : lists_[state_.slices.properties.in_scope]) {
    const std::string& text = texts_[property.text];
    Reading reading = probe(kernel_, property.probe, property.object);
    if (reading.failure) {
      Failure& failure = *reading.failure;
      failure.thread = id;
      failure.subject = text;
      if (failure.sentence.starts_with("{thread}")) {
        failure.sentence.replace(0, std::strlen("{thread}"), "the predicate of '" + text + "'");
      }
      kernel_.fail(failure);
      return;
    }
    if (property.kind == abi::Kind::sometimes) {
      if (reading.value != 0) kernel_.observations().sometimes[text] = true;
    } else if (reading.value == 0) {
      // Another thread that holds a lock may be halfway through an update, so the message does not
      // blame this one. A thread that was only just handed its lock has changed nothing yet, and
      // does not count.
      const bool may_be_innocent =
          std::any_of(state_.holds.begin(), state_.holds.end(), [&](const Hold& hold) {
            return hold.owner != id && state_.threads[hold.owner].phase == Phase::poised;
          });
      kernel_.fail(
          {Verdict::assertion,
           may_be_innocent
               ? "{thread} finds an invariant broken while another thread holds a lock: {text}"
               : "{thread} breaks an invariant: {text}",
           id,
           0,
           text,
           {},
           {},
           text});
      return;
    }
  }
}

}  // namespace rouse::core
