#include "core/machine/instruments/data_survey.hpp"

#include <algorithm>
#include <bit>

#include "core/machine/internals.hpp"

namespace rouse::core {
namespace {

struct WordUse {
  /// The locks that were held at every touch.
  std::vector<ObjectId> guards;
  ThreadMask users = 0;
  bool has_changed = false;
};

struct DataUses {
  std::map<Address, WordUse> words;
  std::map<ObjectId, ThreadMask> locks;
};

bool is_in_main_stack(Address address) {
  constexpr layout::Slot main = layout::slot_of_thread(0);
  return layout::stack(main).contains(address) && address < layout::thread_pointer(main);
}

class UseObserver final : private Observer {
 public:
  UseObserver(Kernel& kernel, DataUses& uses) : Observer(kernel), uses_(uses) {
    kernel.process().log_touches_in(&touches_);
  }
  ~UseObserver() override { kernel_.process().log_touches_in(nullptr); }

 private:
  void on_resumed(ThreadId thread, Id /*accesses*/) override {
    const std::vector<MemoryTouch> touches = std::exchange(touches_.list, {});
    if (kernel_.state().slices.threads.has_only(thread)) return;
    std::vector<ObjectId> held;
    for (const Hold& hold : kernel_.state().holds) {
      if (hold.owner == thread) uses_.locks[held.emplace_back(hold.lock)] |= presence_bit(thread);
    }
    for (const MemoryTouch& touch : touches) {
      const bool may_be_cut =
          !layout::in_stack(touch.begin) || (thread != 0 && is_in_main_stack(touch.begin));
      if (may_be_cut && touch.size == sizeof(Address) && touch.begin % sizeof(Address) == 0)
        note(touch, thread, held);
    }
  }

  void note(const MemoryTouch& touch, ThreadId thread, const std::vector<ObjectId>& held) {
    WordUse& use = uses_.words.try_emplace(touch.begin, WordUse{held}).first->second;
    std::erase_if(use.guards, [&](ObjectId lock) { return std::ranges::count(held, lock) == 0; });
    use.users |= presence_bit(thread);
    use.has_changed |= touch.changes != 0;
  }

  DataUses& uses_;
  Touches touches_;
};

void append(DataPart& part, const DataPart& more) {
  part.words.insert(part.words.end(), more.words.begin(), more.words.end());
  part.locks.insert(part.locks.end(), more.locks.begin(), more.locks.end());
  part.users |= more.users;
}

class KernelDataSurvey final : public DataSurvey {
 public:
  explicit KernelDataSurvey(Machine& machine) : machine_(machine) {
    Internals::of(machine).process.trace_words();
  }

  void take(Move move, Chooser& chooser) override {
    const UseObserver observer(Internals::kernel_of(machine_), uses_);
    machine_.take(move, chooser);
  }

  [[nodiscard]] std::vector<DataPart> parts() const override {
    const Objects& objects = Internals::kernel_of(machine_).objects();
    // Each group has an address, so that neighbours are the first to be merged.
    std::map<Address, DataPart> groups;
    for (const auto& [lock, users] : uses_.locks)
      append(groups[objects.address(lock)], {{}, {lock}, users});
    for (const auto& [word, use] : uses_.words) {
      if (!use.has_changed) continue;
      const Address group = !use.guards.empty()              ? objects.address(use.guards.front())
                            : std::has_single_bit(use.users) ? std::countr_zero(use.users)
                                                             : word;
      append(groups[group], {{word}, {}, use.users});
    }
    const std::size_t merged = (groups.size() + most_data_parts - 1) / most_data_parts;
    std::vector<DataPart> parts;
    std::size_t count = 0;
    for (const auto& [address, group] : groups)
      append(count++ % merged == 0 ? parts.emplace_back() : parts.back(), group);
    return parts;
  }

 private:
  Machine& machine_;
  DataUses uses_;
};

}  // namespace

std::unique_ptr<DataSurvey> begin_data_survey(Machine& machine) {
  return std::make_unique<KernelDataSurvey>(machine);
}

}  // namespace rouse::core
