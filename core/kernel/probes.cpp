// Invariant and Sometimes, and the evaluation of any predicate or watch.

#include <algorithm>

#include "core/kernel/kernel.hpp"

namespace rouse::core {
namespace {

constexpr int requests_per_probe = 100'000;

bool is_property(const Call& call) {
  const auto kind = static_cast<abi::Kind>(call.value);
  return kind == abi::Kind::invariant || kind == abi::Kind::sometimes;
}

}  // namespace

Kernel::Answer Kernel::declare(const Call& call) {
  if (!is_property(call)) return 0;
  const auto kind = static_cast<abi::Kind>(call.value);
  objects_.observe(Objects::prologues);
  objects_.observe(Objects::permits);
  findings_.has_properties = true;
  const std::string text = text_of(call);
  const auto known = std::find(property_texts_.begin(), property_texts_.end(), text);
  const Word index = known - property_texts_.begin();
  if (known == property_texts_.end()) property_texts_.push_back(text);
  if (kind == abi::Kind::sometimes) findings_.sometimes.try_emplace(text, false);

  const std::span<const Property> present = property_lists_[state_.globals.properties];
  std::vector<Property> list(present.begin(), present.end());
  const auto object = static_cast<Address>(call.object);
  list.insert(std::find_if(list.begin(), list.end(),
                           [&](const Property& property) { return property.object > object; }),
              {static_cast<Address>(call.other), object, kind, index});
  state_.globals.properties = property_lists_.intern(list);
  return 0;
}

Kernel::Answer Kernel::retire(ThreadId id, const Call& call) {
  if (static_cast<abi::Kind>(call.value) == abi::Kind::watch) return 0;
  if (!is_property(call)) return destroy(id, call);
  // The step ends after the scope does, so this is the last chance to see what it did.
  if (!holds_any(id)) check_properties(id);
  const auto object = static_cast<Address>(call.object);
  drop_properties({object, object + 1});
  return 0;
}

void Kernel::drop_properties(Range objects) {
  const std::span<const Property> present = property_lists_[state_.globals.properties];
  std::vector<Property> list(present.begin(), present.end());
  std::erase_if(list, [&](const Property& property) { return objects.contains(property.object); });
  state_.globals.properties = property_lists_.intern(list);
}

void Kernel::evaluate_properties(ThreadId id) {
  for (const Property& property : property_lists_[state_.globals.properties]) {
    const std::string& text = property_texts_[property.text];
    Reading reading = probe(property.probe, property.object);
    if (reading.failure) {
      Failure& failure = *reading.failure;
      failure.thread = id;
      if (failure.sentence.starts_with("{thread}")) {
        failure.sentence.replace(0, std::strlen("{thread}"), "the predicate of '" + text + "'");
      }
      fail(failure);
      return;
    }
    if (property.kind == abi::Kind::sometimes) {
      if (reading.value != 0) findings_.sometimes[text] = true;
    } else if (reading.value == 0) {
      // Somebody else may be half way through a change. A thread that was just handed a lock is
      // not.
      const bool may_be_innocent =
          std::any_of(state_.holds.begin(), state_.holds.end(), [&](const Hold& hold) {
            return hold.owner != id && state_.threads[hold.owner].phase == Phase::poised;
          });
      fail({Verdict::assertion,
            may_be_innocent
                ? "{thread} finds an invariant broken while another thread holds a lock: {text}"
                : "{thread} breaks an invariant: {text}",
            id, 0, text});
      return;
    }
  }
}

Kernel::Reading Kernel::probe(Address function, Address object) {
  Reading reading;
  Snapshot memory = state_.memory;
  Id request = process_.start(memory, layout::probe_slot, {function, static_cast<Word>(object)});
  for (int count = 0; count < requests_per_probe; ++count) {
    const Answer answer = answer_probe(objects_.call(request), memory, reading);
    if (!answer) return reading;
    request = process_.resume(memory, layout::probe_slot, *answer);
  }
  reading.failure = {Verdict::error, "{thread} does not return", no_thread};
  return reading;
}

Kernel::Answer Kernel::answer_probe(const Call& call, const Snapshot& memory, Reading& reading) {
  switch (call.op) {
    case Op::finish:
      reading.value = call.object;
      return std::nullopt;
    case Op::outcome:
      reading.text = process_.read_text(memory, call.text, call.length);
      return 0;
    case Op::fail:
    case Op::trapped:
      reading.failure = failure_of(no_thread, call, memory);
      return std::nullopt;
    case Op::waiters:
      process_.consult(everybody);
      return std::count_if(state_.threads.begin(), state_.threads.end(), [&](const Thread& t) {
        return t.phase == Phase::waiting && t.queue == call.target;
      });
    case Op::now:
      return now();
    case Op::param:
    case Op::option:
      return parameter(call, memory);
    case Op::holds:
      return 1;
    case Op::await:
      if (guard_holds(call)) return 0;
      [[fallthrough]];
    case Op::wait:
    case Op::sleep:
    case Op::join:
    case Op::spawn:
    case Op::choose:
    case Op::end:
      reading.failure = {Verdict::error, "{thread} waits, chooses or spawns; it may only read",
                         no_thread};
      return std::nullopt;
    default:
      // No thread runs meanwhile, so a getter that locks may go straight through.
      return 0;
  }
}

}  // namespace rouse::core
