#include "core/machine/instruments/contacts.hpp"

#include <algorithm>

#include "core/machine/internals.hpp"

namespace rouse::core {
namespace {

class ContactFinder final : private Observer {
 public:
  ContactFinder(Kernel& kernel, Move move, Contacts& contacts)
      : Observer(kernel), contacts_(contacts) {
    // The step clears the thread's exposed and quiet accesses. Every other thread must get its
    // chance to conflict with those first.
    const Thread& thread = kernel.state().threads[move.thread];
    contacts.footprint.is_global |= thread.exposed != 0 || thread.quiet != 0;
    note(move.thread, [&](Action& action) { kernel.add_move_conflicts(move, action); });
  }
  ~ContactFinder() override { kernel_.process().log_touches_in(nullptr); }

  /// Call this after the step. A large touch conflicts with every other on its pages.
  void add_words_of_calls() {
    for (const MemoryTouch& touch : touches_.list) {
      if (touch.is_bookkeeping != 0 || layout::in_stack(touch.begin)) continue;
      const bool is_large = touch.size >= layout::page_size;
      add_units(touch, Objects::Aspect::page, layout::page_size, is_large);
      if (!is_large)
        add_units(touch, Objects::Aspect::plain_word, sizeof(Word), touch.changes != 0);
    }
  }

 private:
  void add_units(const MemoryTouch& touch, Objects::Aspect aspect, Address size, bool writes) {
    for (Address unit = touch.begin & ~(size - 1); unit < touch.end(); unit += size) {
      contacts_.footprint.add(of_object(kernel_.objects().id_of(static_cast<Word>(unit), aspect)),
                              writes ? Use::write : Use::read);
    }
  }

  template <class Describe>
  void note(ThreadId thread, const Describe& describe) {
    if (kernel_.state().slices.threads.has_only(thread)) return;
    Action action;
    describe(action);
    contacts_.affects_all |= action.footprint.is_global;
    for (const Touch& touch : action.footprint.touches) {
      if (is_object(touch.resource)) contacts_.footprint.add(touch.resource, touch.use);
    }
  }

  [[nodiscard]] bool is_next_id_used() const {
    const State& state = kernel_.state();
    const auto vacant = std::find_if(state.threads.begin() + 1, state.threads.end(),
                                     [](const Thread& own) { return own.phase == Phase::unused; });
    const auto id =
        std::min<std::size_t>(vacant - state.threads.begin(), Slices::Threads::last_counted);
    return (state.slices.threads.used_ids >> id & 1U) != 0;
  }

  void on_request(ThreadId thread, const Call& call) override {
    contacts_.starts_a_thread |= call.op == Op::spawn;
    contacts_.reuses_an_id |= call.op == Op::spawn && is_next_id_used();
    if (!call.is_systems() || call.op == Op::interrupt)
      return note(thread, [&](Action& action) { kernel_.add_conflicts(thread, call, action); });
    if (kernel_.state().slices.threads.has_only(thread)) return;
    kernel_.process().log_touches_in(&touches_);
  }
  void on_resumed(ThreadId thread, Id accesses) override {
    // An atomic access is never exposed, so its race with a free or a plain write shows only if
    // that comes first. Such a step must be tried in every order.
    contacts_.footprint.is_global |=
        kernel_.rules<Accesses>().races().has_tracked_atomic(accesses) ||
        kernel_.objects().has_overlaps();
    for (const Access& access : kernel_.process().accesses(accesses)) {
      if (access.kind != AccessKind::word_read) continue;
      kernel_.objects().for_each_atomic({access.begin, access.end()}, [&](ObjectId atomic) {
        note(thread, [&](Action& action) { action.footprint.add(of_object(atomic), Use::read); });
      });
    }
  }

  Contacts& contacts_;
  /// From the step's first system call on.
  Touches touches_;
};

class PausesAtJoins final : public Instrument {
 public:
  explicit PausesAtJoins(Kernel& kernel) : kernel_(kernel) { kernel.skip_orders(true); }
  ~PausesAtJoins() override { kernel_.skip_orders(false); }

 private:
  Kernel& kernel_;
};

}  // namespace

void take_with_contacts(Machine& machine, Move move, Chooser& chooser, Contacts& contacts) {
  ContactFinder finder(Internals::kernel_of(machine), move, contacts);
  machine.take(move, chooser);
  finder.add_words_of_calls();
}

Blockage blockage_of(Machine& machine, ThreadId id) {
  Kernel& kernel = Internals::kernel_of(machine);
  const std::vector<Thread>& threads = kernel.state().threads;
  const Call& call = kernel.call_of(id);
  Blockage blockage;
  if (const Slices::TwinOrder& twins = kernel.state().slices.twins; twins.holds_back(id)) {
    blockage.joined = twins.unmoved & -twins.unmoved;
  } else if (threads[id].phase == Phase::waiting) {
    blockage.footprint.add(of_object(call.target), Use::write);
    if (call.lock != no_object) blockage.footprint.add(of_object(call.lock), Use::write);
  } else if (call.op == Op::join) {
    for (ThreadId other = 0; other < threads.size(); ++other) {
      if (threads[other].is_live() && threads[other].group == call.object)
        blockage.joined |= presence_bit(other);
    }
  } else if (threads[id].phase == Phase::poised && call.is_systems()) {
    blockage.is_in_system = true;
  } else {
    blockage.footprint = kernel.awaited_by(id);
  }
  return blockage;
}

std::unique_ptr<Instrument> attach_pauses_at_joins(Machine& machine) {
  return std::make_unique<PausesAtJoins>(Internals::kernel_of(machine));
}

}  // namespace rouse::core
