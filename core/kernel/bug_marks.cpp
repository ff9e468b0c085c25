#include "core/kernel/bug_marks.hpp"

#include <algorithm>
#include <set>

#include "core/base/text.hpp"
#include "core/image/code_origins.hpp"
#include "core/image/lasting_sites.hpp"
#include "core/kernel/kernel.hpp"
#include "core/memory/size_class.hpp"

namespace rouse::core {
namespace {

using Area = RacePlace::Area;
using Reach = RacePlace::Reach;

/// Stands for a variable whose extent is unknown.
constexpr Address stretch_size = 1024;

/// The holder of the mutex that the thread waits for. It is the thread's own id if it waits for
/// none, and no_thread if the holder has finished.
ThreadId holder_awaited_by(Kernel& kernel, ThreadId id) {
  const Thread& thread = kernel.state().threads[id];
  const Hold* hold =
      thread.phase == Phase::contending ? kernel.rules<Locks>().hold_on(thread.queue) : nullptr;
  return hold != nullptr ? hold->owner : id;
}

bool is_on_lock_cycle(Kernel& kernel, ThreadId id) {
  if (kernel.state().threads[id].phase != Phase::contending || kernel.can_run(id)) return false;
  ThreadId at = id;
  for (std::size_t left = kernel.state().threads.size(); left > 0 && at != no_thread; --left) {
    at = holder_awaited_by(kernel, at);
    if (at == id) return true;
  }
  return false;
}

Area area_of(Address address) {
  address = local_address(address);
  return layout::in_heap(address)    ? Area::heap
         : layout::in_stack(address) ? Area::stacks
                                     : Area::globals;
}

/// A block that has been freed no longer has a size, and gets that of its slot.
Range block_at(Kernel& kernel, Address address) {
  const SizeClass size_class = SizeClass::holding(address);
  const Address begin = address & ~(size_class.slot_size - 1);
  const std::size_t tag =
      kernel.process()
          .read<SizeClass::Tag>(kernel.state().memory, size_class.tag_address(address))
          .value_or(0);
  return {begin, begin + (tag != 0 ? tag - 1 : size_class.slot_size)};
}

bool is_alike_block(Kernel& kernel, const RacePlace& place, Address address) {
  const std::size_t slot_size = SizeClass::holding(address).slot_size;
  if (slot_size != SizeClass::holding(place.object).slot_size) return false;
  if (place.reach == Reach::alike_bytes && address % slot_size != place.offset) return false;
  const std::size_t size = block_at(kernel, address).size();
  return size == place.size || size == slot_size || place.size == slot_size;
}

Address word_at(Kernel& kernel, Address address) {
  return kernel.process().read<Address>(kernel.state().memory, address).value_or(0);
}

/// Empty unless the frame that holds the address keeps its place where a call leaves it on x86-64.
RacePlace::Owner owner_of_local(Kernel& kernel, Address address) {
  const std::vector<Image>& images = kernel.process().program().images;
  const auto thread = static_cast<ThreadId>(layout::slot_at(address) - 1);
  if (thread >= kernel.state().threads.size() || !kernel.state().threads[thread].is_live())
    return {};
  for (const Frame& frame : kernel.backtrace_of(thread)) {
    const Image* image = image_at(images, frame.code);
    if (image == nullptr || address < frame.stack_pointer || address >= frame.caller_stack_pointer)
      continue;
    const Range function = function_around(*image, frame.code);
    const Address word = frame.stack_pointer - sizeof(Address);
    if (function.contains(word_at(kernel, word)))
      return {word, saved_address(function.begin, images), function.size()};
  }
  return {};
}

bool covers(Kernel& kernel, const RacePlace& place, Address address) {
  if (place.area != area_of(address)) return false;
  const std::vector<Image>& images = kernel.process().program().images;
  if (const RacePlace::Owner& owner = place.owner;
      owner.word != 0 &&
      word_at(kernel, owner.word) - address_from_saved(owner.function, images) >= owner.size)
    return false;
  // A race is known in every process that has the object.
  const Address object = in_process(address_from_saved(place.object, images), process_at(address));
  switch (place.reach) {
    case Reach::byte:
      return address == object + place.offset;
    case Reach::elements:
      return address - object < place.size && place.stride != 0 &&
             (address - object) % place.stride == place.offset;
    case Reach::object:
      return address - object < place.size;
    case Reach::area:
      return true;
    default:
      return place.area == Area::heap && is_alike_block(kernel, place, address);
  }
}

}  // namespace

std::string global_at(Kernel& kernel, Address address) {
  address = local_address(address);
  const Image* image = image_at(kernel.process().program().images, address);
  const std::string name = image != nullptr ? variable_at(*image, address).name : "";
  // C compilers number the static variables of functions.
  return name.substr(0, name.find('.'));
}

std::string key_of(Kernel& kernel, const Failure& failure) {
  if (failure.verdict == Verdict::deadlock) return key_of_deadlock(kernel);
  const std::string kind = std::string(to_string(failure.verdict)) + ": ";
  if (!failure.subject.empty()) return kind + failure.subject;
  const Backtrace backtrace =
      failure.backtrace.empty() ? kernel.backtrace_of(failure.thread) : failure.backtrace;
  // Programs often give up through one function of their own, whatever the cause.
  const bool gives_up = failure.sentence.find("{aborts}") != std::string::npos ||
                        (failure.backtrace.empty() && kernel.call_of(failure.thread).op == Op::end);
  return kind + failure.sentence + " at " + lasting_site(kernel.symbols(), backtrace, gives_up);
}

/// Which threads have piled up behind a deadlock depends on the schedule, so only those at its root
/// count: a cycle of locks, or else a lock whose holder is gone, or else the sleepers.
std::string key_of_deadlock(Kernel& kernel) {
  enum Rank : std::uint8_t { on_cycle, abandoned, asleep, behind_others, rank_count };
  std::array<std::vector<ThreadId>, rank_count> ranks;
  const std::vector<Thread>& threads = kernel.state().threads;
  for (ThreadId id = 0; id < threads.size(); ++id) {
    if (!threads[id].is_live() || kernel.can_run(id)) continue;
    const ThreadId holder = holder_awaited_by(kernel, id);
    ranks[is_on_lock_cycle(kernel, id)                        ? on_cycle
          : holder == no_thread                               ? abandoned
          : holder == id && kernel.call_of(id).op != Op::join ? asleep
                                                              : behind_others]
        .push_back(id);
  }
  const auto root = std::ranges::find_if_not(ranks, &std::vector<ThreadId>::empty) - ranks.begin();
  std::set<std::string> sites;
  for (const ThreadId id : root < rank_count ? ranks[root] : std::vector<ThreadId>{}) {
    const Address awaited = threads[id].phase == Phase::poised
                                ? static_cast<Address>(kernel.call_of(id).object)
                                : kernel.objects().address(threads[id].queue);
    // One function may wait on many conditions. Which locks make up a cycle is chance, though.
    const std::string name = root == abandoned || root == asleep ? global_at(kernel, awaited) : "";
    sites.insert(root == abandoned && !name.empty()
                     ? name
                     : name + " " + lasting_site(kernel.symbols(), kernel.backtrace_of(id)));
  }
  return "deadlock: " + join({sites.begin(), sites.end()}, " and ");
}

RacePlace place_of(Kernel& kernel, const Race& race) {
  const std::vector<Image>& images = kernel.process().program().images;
  const Address address = local_address(race.address());
  Range object;
  if (layout::in_heap(address)) object = block_at(kernel, race.address());
  object = {local_address(object.begin), local_address(object.end)};
  if (const Image* image = image_at(images, address)) object = variable_at(*image, address).extent;
  if (!object.contains(address)) {
    const Address begin = address / stretch_size * stretch_size;
    object = {begin, begin + stretch_size};
  }
  return {area_of(address),
          saved_address(object.begin, images),
          object.size(),
          address - object.begin,
          race.ends_a_life(),
          race.ends_a_life() ? Reach::object : Reach::byte,
          false,
          0,
          layout::in_stack(race.address()) && !race.ends_a_life() ? owner_of_local(kernel, address)
                                                                  : RacePlace::Owner{}};
}

bool is_known(Kernel& kernel, const Race& race) {
  return std::ranges::any_of(kernel.settings().known.races, [&](const RacePlace& place) {
    return place.ends_a_life == race.ends_a_life() && covers(kernel, place, race.address());
  });
}

std::optional<Race> part_to_report(Kernel& kernel, Race race) {
  // A run cannot go on in memory whose life has ended.
  if (race.earlier.ends_a_life()) return race;
  while (is_known(kernel, race)) {
    const Address next = (race.address() | (sizeof(Word) - 1)) + 1;
    if (race.ends_a_life() || next >= std::min(race.earlier.end(), race.later.end()))
      return std::nullopt;
    for (Access* access : {&race.earlier, &race.later})
      *access = {next, static_cast<std::uint32_t>(access->end() - next), access->kind};
  }
  return race;
}

}  // namespace rouse::core
