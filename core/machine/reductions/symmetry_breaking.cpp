#include "core/machine/reductions/symmetry_breaking.hpp"

#include <algorithm>
#include <array>
#include <numeric>

#include "core/guest/access_list.hpp"

namespace rouse::core {
namespace {

bool is_image(const Request& image, const Request& own, const Renaming& renaming) {
  const auto renamed = [&](Word word) { return static_cast<Word>(renaming.of_word(word)); };
  return image.op == own.op && image.object == renamed(own.object) &&
         image.other == renamed(own.other) && image.value == renamed(own.value) &&
         image.text == renaming.of_word(own.text) && image.length == own.length;
}

}  // namespace

void SymmetryBreaking::on_move() {
  arguments_.clear();
  prologues_.clear();
  was_alone_ = kernel_.state().slices.threads.has_only(0);
}

void SymmetryBreaking::on_spawn(ThreadId parent, ThreadId child, const Call& call) {
  if (parent == 0) arguments_[child] = call.object;
  prologues_[child];
}

void SymmetryBreaking::on_resume(ThreadId thread, Word input) {
  const State& state = kernel_.state();
  latest_ = {state.memory, layout::slot_of_thread(thread), input,
             state.slices.threads.has_only(thread)};
}

void SymmetryBreaking::on_resumed(ThreadId thread, Id accesses) {
  if (kernel_.state().slices.twins.have_started != 0 && is_new_run()) untested_.push_back(latest_);
  const std::span<const Access> list = kernel_.process().accesses_and_allocations(accesses);
  for (auto& [id, prologue] : prologues_) {
    if (id == thread) prologue.requests.push_back(kernel_.call_of(id));
    std::vector<Access>& own = id == thread ? prologue.accesses : prologue.accesses_of_main;
    if (id == thread || thread == 0) own.insert(own.end(), list.begin(), list.end());
  }
}

bool SymmetryBreaking::is_new_run() {
  const Id number = kernel_.process().last_run();
  if (number >= known_.is_tested.size()) known_.is_tested.resize(2 * number + 1);
  const bool is_new = !known_.is_tested[number];
  known_.is_tested[number] = true;
  return is_new;
}

bool SymmetryBreaking::end_step(Move move) {
  constexpr std::size_t most_tests = 200'000;
  Slices::TwinOrder& twins = kernel_.edit_state().slices.twins;
  if (move.thread < Slices::TwinOrder::id_limit) twins.unmoved &= ~(1U << move.thread);
  // A run that fails has no image to test, and the search ends with it.
  if (kernel_.failure()) untested_.clear();
  for (; !untested_.empty(); untested_.pop_front()) {
    if (++known_.tests > most_tests || !test(Run{untested_.front()})) return false;
  }
  return twins.have_started != 0 || !was_alone_ || arguments_.empty() || !kernel_.is_running() ||
         start_twins();
}

bool SymmetryBreaking::start_twins() {
  const Twins twins = suggest_twins(kernel_, arguments_);
  if (twins.threads.empty()) return true;
  if (known_.twins.threads.empty()) adopt(twins);
  if (twins.threads != known_.twins.threads) return false;
  for (Renaming& renaming : known_.generators) {
    if (!have_alike_prologues(renaming) || !are_alike_now(renaming)) return false;
  }
  for (const auto& [id, prologue] : prologues_) {
    std::vector<Access>& known = known_.unordered[id];
    std::vector<Access> all = known;
    all.insert(all.end(), prologue.accesses_of_main.begin(), prologue.accesses_of_main.end());
    normalise(all);
    if (std::exchange(known, all) != all) known_.is_tested.clear();
  }
  Slices::TwinOrder& order = kernel_.edit_state().slices.twins;
  order.have_started = 1;
  order.unmoved = static_cast<Id>(twins.mask());
  return true;
}

void SymmetryBreaking::adopt(const Twins& twins) {
  OwnedMemory& memory = kernel_.process().memory();
  known_.twins = twins;
  std::vector<std::size_t> exchange(twins.threads.size());
  std::iota(exchange.begin(), exchange.end(), 0);
  std::vector<std::size_t> rotation = exchange;
  std::swap(exchange[0], exchange[1]);
  std::rotate(rotation.begin(), rotation.begin() + 1, rotation.end());
  for (const auto& images : std::set{exchange, rotation})
    known_.generators.emplace_back(memory, twins, images, known_.pinned);

  const Snapshot& own = kernel_.state().memory;
  std::vector<Address> unlike;
  for (Renaming& renaming : known_.generators) {
    const Snapshot image = renaming.of_snapshot(own);
    for (Id page = 0; page < memory.page_count(); ++page) {
      const Range bytes = memory.bytes_of({page, Piece::whole, 0});
      const bool is_a_twins =
          layout::arena.contains(bytes.begin) &&
          std::ranges::count(twins.threads, layout::slot_at(bytes.begin) - 1) > 0;
      if (is_a_twins || memory.content(own, page) == memory.content(image, page)) continue;
      for (Address word = bytes.begin; word < bytes.end; word += sizeof word) {
        if (memory.word_at(own, word) != memory.word_at(image, word)) unlike.push_back(word);
      }
    }
  }
  while (!unlike.empty()) {
    const Address word = unlike.back();
    unlike.pop_back();
    if (!known_.pinned.insert(word).second) continue;
    for (const Renaming& renaming : known_.generators) unlike.push_back(renaming.of_word(word));
  }
}

bool SymmetryBreaking::have_alike_prologues(const Renaming& renaming) {
  const auto is_renamed = [&](const Request& image, const Request& own) {
    return is_image(image, own, renaming) && !names_an_unlike_word(own);
  };
  for (auto& [id, own] : prologues_) {
    Prologue& image = prologues_.at(renaming.of_slot(layout::slot_of_thread(id)) - 1);
    normalise(image.accesses);
    if (!std::ranges::equal(image.requests, own.requests, is_renamed) ||
        image.accesses != renaming.of_accesses(own.accesses))
      return false;
  }
  return is_renamed(kernel_.call_of(0), kernel_.call_of(0));
}

bool SymmetryBreaking::are_alike_now(Renaming& renaming) {
  const State& state = kernel_.state();
  for (const Hold& hold : state.holds) {
    const Address lock = kernel_.objects().address(hold.lock);
    if (renaming.of_word(lock) != lock) return false;
  }
  StackClasses& classes = kernel_.process().analysis()->stack_classes;
  Snapshot image = renaming.of_snapshot(state.memory);
  for (const ThreadId id : known_.twins.threads) {
    const layout::Slot slot = layout::slot_of_thread(id);
    if (classes.class_of(image, slot) != classes.class_of(state.memory, slot)) return false;
    image.set(region_of_slot(slot), state.memory[region_of_slot(slot)]);
  }
  return image == state.memory;
}

bool SymmetryBreaking::meets_spawner(const Run& run, const Result& result) const {
  const auto unordered = known_.unordered.find(run.slot - 1);
  return unordered != known_.unordered.end() &&
         std::ranges::any_of(unordered->second, [&](const Access& earlier) {
           return std::ranges::any_of(
               result.accesses, [&](const Access& later) { return earlier.conflicts_with(later); });
         });
}

SymmetryBreaking::Result SymmetryBreaking::make(const Run& run) {
  Process& process = kernel_.process();
  Result result{run.before, {}, false, {}, {}};
  Touches* const log = process.log_touches_in(&result.touches);
  result.request = process.request(process.resume(result.after, run.slot, run.input));
  process.log_touches_in(log);
  result.went_round = process.went_round();
  const std::span<const Access> accesses =
      process.accesses_and_allocations(process.last_accesses());
  result.accesses.assign(accesses.begin(), accesses.end());
  return result;
}

bool SymmetryBreaking::is_in_object(Address word) const {
  return std::ranges::any_of(
      known_.generators, [&](const Renaming& renaming) { return renaming.of_word(word) != word; });
}

/// The kernel reads the words that a request names, and its steps are not repeated in the image.
bool SymmetryBreaking::names_an_unlike_word(const Request& request) const {
  return std::ranges::any_of(std::array{request.object, request.other}, [&](Address named) {
    const Address word = named & ~(sizeof(Address) - 1);
    return known_.pinned.contains(word) && is_in_object(word);
  });
}

bool SymmetryBreaking::test(const Run& run) {
  // A new thread's argument is no word of memory, and so has no image.
  if (run.before[region_of_slot(run.slot)] == 0) return false;
  const Result own = make(run);
  if (meets_spawner(run, own) || names_an_unlike_word(own.request)) return false;
  for (const MemoryTouch& touch : own.touches.list) {
    // The twins may read such words of their objects, which must therefore stay as they are.
    if (touch.changes != 0 && !run.is_alone && known_.pinned.contains(touch.begin) &&
        is_in_object(touch.begin))
      return false;
  }
  for (Renaming& renaming : known_.generators) {
    const Run mirrored{renaming.of_snapshot(run.before), renaming.of_slot(run.slot), run.input,
                       run.is_alone};
    const Result image = make(mirrored);
    if (is_new_run()) untested_.push_back(mirrored);
    if (!has_image_in(image, own, run, renaming)) return false;
  }
  return true;
}

bool SymmetryBreaking::has_image_in(const Result& image, const Result& own, const Run& run,
                                    Renaming& renaming) {
  if (!is_image(image.request, own.request, renaming) || image.went_round != own.went_round ||
      !are_equivalent(renaming.of_snapshot(own.after), image.after, renaming.of_slot(run.slot)))
    return false;
  std::vector<Access> accesses = image.accesses;
  normalise(accesses);
  if (!run.is_alone && accesses != renaming.of_accesses(own.accesses)) return false;
  std::set<Address> words;
  for (const MemoryTouch& touch : own.touches.list)
    words.insert(known_.pinned.contains(touch.begin) ? touch.begin : renaming.of_word(touch.begin));
  // A run's own stack is all in its key.
  return std::ranges::all_of(image.touches.list, [&](const MemoryTouch& touch) {
    const bool is_constant =
        !run.is_alone && known_.pinned.contains(touch.begin) && is_in_object(touch.begin);
    return layout::stack(renaming.of_slot(run.slot)).contains(touch.begin) ||
           (touch.size == sizeof(Address) && (is_constant || words.contains(touch.begin)));
  });
}

/// They may differ in the dead bytes of that stack.
bool SymmetryBreaking::are_equivalent(Snapshot first, const Snapshot& second, layout::Slot slot) {
  StackClasses& classes = kernel_.process().analysis()->stack_classes;
  if (classes.class_of(first, slot) != classes.class_of(second, slot)) return false;
  first.set(region_of_slot(slot), second[region_of_slot(slot)]);
  return first == second;
}

}  // namespace rouse::core
