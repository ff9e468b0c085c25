#include "core/guest/access_log.hpp"

#include <algorithm>
#include <utility>

#include "core/guest/circumstances.hpp"
#include "core/guest/inspection.hpp"
#include "core/guest/plain_points.hpp"
#include "core/platform/poison.hpp"
#include "core/platform/processor.hpp"
#include "core/platform/thread_storage.hpp"
#include "core/platform/translator.hpp"

namespace rouse::core {
namespace {

using abi::word;

/// A thread that reads this often, with no write and no new address, may be spinning on a plain
/// variable, and is made to yield. If it is not spinning, the extra scheduling point does no harm.
constexpr std::size_t idle_reads_per_step = 100'000;
/// Reads that the filter takes are not counted. So a long loop closes the filter now and then,
/// until it has shown progress or has read this often.
constexpr std::size_t idle_reads_in_long_loop = 2000;
constexpr std::size_t accesses_that_show_progress = 64;

bool checks_lifetimes() { return circumstances.edition.has(Check::variable_lifetimes); }

Request named(Op op, const Access& access, Word other, Word value, std::string_view text) {
  return {op, word(access.begin), other, value, address_of(text.data()), text.size()};
}

/// A modelled function announces its writes as spans, and must not be interrupted.
bool can_be_interrupted(const access_hooks::ObservedAccess& observed) {
  const Access& access = observed.access;
  if (!processor::has_translator || observed.is_resumed || !access.writes() || !access.is_plain() ||
      (observed.is_announced ? observed.is_span : observed.maker == Maker::host))
    return false;
  return plain_points::outlives_process(access.begin) ||
         (plain_points::at_volatile_writes && observed.is_volatile &&
          !layout::stack(running_slot).contains(access.begin));
}

}  // namespace

AccessLog::AccessLog(const Program& program, OwnedMemory& memory)
    : program_(program), lanes_(program), checks_(program, memory, extents_) {
  access_hooks::listen(
      [](void* log, const ObservedAccess& observed)
          __attribute__((flatten)) { return static_cast<AccessLog*>(log)->on_access(observed); },
      this);
}

void AccessLog::begin_run(layout::Slot slot, const Snapshot* running, std::optional<Access> sought,
                          Address stack_pointer) {
  running_ = running;
  sought_ = sought;
  first_stack_pointer_ = stack_pointer;
  // A run that a limit has stopped leaves its lines behind.
  filtered_.flush();
  accesses_.clear();
  running_slot = slot;
  SimdLanes::begin_run();
  reopen_filter();
  spins_.begin_run();
  idle_reads_ = 0;
  access_hooks::forget_announcements();
  translator::begin_run();
  checks_.begin_run(running);
}

std::span<const Access> AccessLog::end_run(Address stack_pointer, bool finishes) {
  const Range stack = layout::stack(running_slot);
  spins_.end_run();
  filtered_.flush();
  highest_return_ = translator::take_highest_return();
  if (program_.is_instrumented && stack.contains(stack_pointer) && checks_lifetimes()) {
    // Records the end of every frame that the run popped or pushed. Whatever it did further down
    // the stack is covered by this.
    const Address low =
        first_stack_pointer_ != 0 ? std::min(first_stack_pointer_, stack_pointer) : stack_pointer;
    const Address high = finishes ? stack.end
                         : first_stack_pointer_ != 0 && !program_.switches_stacks
                             ? std::max(first_stack_pointer_, highest_return_)
                             : low;
    if (high > low) accesses_.add({low, static_cast<std::uint32_t>(high - low), AccessKind::leave});
  }
  return accesses_.finish({stack.begin, finishes ? stack.end : stack_pointer},
                          running_ == nullptr || circumstances.is_narrated);
}

bool AccessLog::is_checked_global(const ObservedAccess& observed) {
  const Address address = observed.access.begin;
  if (filtered_.is_wholly_checked(address)) return true;
  const bool is_librarys_write = observed.maker != Maker::program && observed.access.writes();
  const auto is_in = [&](const std::vector<Range>& ranges) {
    return std::any_of(ranges.begin(), ranges.end(),
                       [&](const Range& range) { return range.contains(address); });
  };
  return is_in(program_.globals) &&
         (!is_in(program_.unchecked) || (!is_librarys_write && is_in(program_.standard_streams)));
}

std::optional<Request> AccessLog::on_access(const ObservedAccess& observed) {
  const Access& access = observed.access;
  if (access.size == 0 || (access.kind == AccessKind::leave && !checks_lifetimes()))
    return std::nullopt;
  if (access.kind == AccessKind::destroy) return on_destruction(observed);
  if (observed.maker != Maker::host) ++accesses_seen_;
  if (access_filter::is_closed && ++irrelevant_in_long_loop_ > accesses_that_show_progress)
    reopen_filter();
  if (auto failure = checks_.check(observed)) return failure;
  // The bytes that the access filter forbids are about to change.
  if (access.kind == AccessKind::free ||
      (access.kind == AccessKind::extent && layout::in_heap(access.begin)))
    filtered_.flush({access.begin, access.end()});
  if (access.kind == AccessKind::extent) return std::nullopt;
  if (!layout::arena.contains(access.begin) && !is_checked_global(observed) &&
      !layout::file_contents.contains(access.begin)) {
    admit(observed);
    return std::nullopt;
  }
  if (!program_.is_instrumented || *pointer_to<int>(layout::thread_data(running_slot)) > 0) {
    admit(observed);
    return std::nullopt;
  }
  if (access.kind == AccessKind::allocate) return note_allocation(access);
  if (auto failure = simd_marks.depth > 0 ? lanes_.check(observed) : std::nullopt) return failure;
  note_intent(observed);
  if (access.writes()) spins_.note_write();
  if (access.kind == AccessKind::machine_read && words_.is_atomic(access) && spins_.skips(observed))
    return std::nullopt;
  if (auto step = observed.is_update    ? split_update(observed)
                  : observed.is_resumed ? std::nullopt
                                        : step_for(observed))
    return step;
  if ((plain_points::at_shared_writes || plain_points::at_volatile_writes) &&
      can_be_interrupted(observed)) [[unlikely]]
    return Request{plain_points::point, 0, 0, 0, 0, 0};
  Access meant = access;
  if (access.is_machines() && words_.is_atomic(access))
    meant.kind = access.writes() ? AccessKind::atomic_write : AccessKind::atomic_read;
  if (sought_ && sought_->kind == meant.kind && sought_->overlaps(access))
    return named(Op::trapped, access, 0, 0, {});
  return meant.is_plain() && words_.is_racing(access) ? std::nullopt : record(observed, meant);
}

/// A static or a thread-local object is left as it is, since programs do use those at exit.
[[gnu::noinline]] std::optional<Request> AccessLog::on_destruction(ObservedAccess observed) {
  const Access& object = observed.access;
  const bool is_allocated = layout::in_heap(object.begin) && inspected_tag(object.begin) != 0;
  if (!poison::is_reported ||
      !(is_allocated || extents_.is_in_frame(object.begin, {observed.code, observed.stack_pointer,
                                                            observed.frame_pointer})))
    return std::nullopt;
  observed.access.kind = AccessKind::write;
  const std::optional<Request> request = on_access(observed);
  if (request) return request;
  translator::note_inspection({object.begin, object.end()});
  poison::fill({object.begin, object.end()}, poison::ended);
  return std::nullopt;
}

std::optional<Request> AccessLog::note_allocation(const Access& block) {
  if (sought_ && sought_->kind == block.kind && sought_->overlaps(block))
    return named(Op::trapped, block, 0, 0, {});
  accesses_.add(block);
  return std::nullopt;
}

void AccessLog::note_intent(const ObservedAccess& observed) {
  const Access& access = observed.access;
  if (access.is_machines()) words_.note_machine_code();
  if (observed.is_volatile) words_.note_volatile(access);
  if (!observed.is_announced && access.is_atomic() && observed.maker == Maker::program)
    words_.note_locked(access);
  if (observed.is_excused || *pointer_to<std::uint8_t>(layout::excuses(running_slot)) > 0)
    words_.excuse(access);
}

std::optional<Request> AccessLog::step_for(const ObservedAccess& observed) const {
  const Access& access = observed.access;
  namespace flag = abi::flag;
  if (!observed.is_announced && access.is_atomic()) {
    if (observed.maker == Maker::library) return named(Op::access, access, access.size, 0, "count");
    return named(Op::access, access, access.size,
                 flag::fenced | (observed.maker == Maker::prebuilt ? flag::unless_alone : 0),
                 "update");
  }
  if (access.is_machines() && words_.is_atomic(access)) {
    const auto step = [&](Word use, std::string_view name) {
      return named(Op::access, access, access.size, use | flag::unless_alone, name);
    };
    return access.writes() ? step(flag::write_only, "store") : step(flag::read_only, "load");
  }
  if (!access.is_plain() || !words_.is_racing(access)) return std::nullopt;
  const Word order = words_.has_known_race(access) ? flag::no_acquire | flag::no_release : 0;
  return named(Op::access, access, access.size, order | (access.writes() ? 0 : flag::read_only),
               access.writes() ? "write" : "read");
}

/// An unlocked instruction that reads and writes a shared word, such as `inc`, is not atomic, and
/// so takes two steps. The first saves the value that it reads. The second puts that value back and
/// runs the instruction, which loses any update in between.
std::optional<Request> AccessLog::split_update(const ObservedAccess& observed) const {
  ObservedAccess half = observed;
  const Access& access = observed.access;
  if (!step_for(observed)) return std::nullopt;
  if (access.is_atomic() || access.size > sizeof(Address))
    return observed.is_resumed ? std::nullopt : step_for(observed);
  auto& [place, value] = *pointer_to<std::array<Address, 2>>(layout::half_update(running_slot));
  if (!observed.is_resumed) {
    half.access.kind = access.is_machines() ? AccessKind::machine_read : AccessKind::read;
    return step_for(half);
  }
  if (std::exchange(place, 0) == access.begin) {
    processor::move_bytes(pointer_to(access.begin), &value, access.size);
    value = 0;
    return std::nullopt;
  }
  place = access.begin;
  processor::move_bytes(&value, pointer_to(access.begin), access.size);
  std::optional<Request> store = step_for(observed);
  if (words_.is_atomic(access)) store->value |= abi::flag::unlocked;
  return store;
}

std::optional<Request> AccessLog::record(const ObservedAccess& observed, const Access& access) {
  if (!observed.is_excused && admit(observed)) return std::nullopt;
  const bool is_new = accesses_.add(access);
  // Some accesses do not count towards a forced yield. A loop's own spills and calls are no sign of
  // progress, and inside the C library the fiber may hold a real lock. A long loop may be waiting
  // for a lock that is a local variable, though.
  const bool may_poll = access_filter::is_closed && access.kind == AccessKind::machine_read;
  if (!observed.is_announced && !may_poll &&
      (observed.maker == Maker::host || layout::stack(running_slot).contains(access.begin)))
    return std::nullopt;
  // A write usually shows progress. An endless loop needs a scheduling point whatever it writes.
  if (sought_ || !is_spinning(access, is_new, access.writes() && !translator::has_round()))
    return std::nullopt;
  return Request{Op::yield, 0, 0, 0, 0, 0};
}

/// A run that seeks an access, or that may be a spin to cut, must see each one.
bool AccessLog::admit(const ObservedAccess& observed) {
  return processor::has_translator && program_.is_instrumented && !sought_ &&
         !spins_.awaits_write() && filtered_.admit(observed);
}

bool AccessLog::is_spinning(const Access& access, bool is_new, bool shows_progress) {
  idle_reads_ = is_new || shows_progress ? 0 : idle_reads_ + 1;
  if (!access_filter::is_closed) return idle_reads_ >= idle_reads_per_step;
  irrelevant_in_long_loop_ = 0;
  // The list of accesses forgets one address for another that lies near it.
  if (is_new) new_in_long_loop_.insert(access.begin);
  if (shows_progress || new_in_long_loop_.size() > accesses_that_show_progress) reopen_filter();
  return ++idle_in_long_loop_ >= idle_reads_in_long_loop;
}

void AccessLog::reopen_filter() {
  new_in_long_loop_.clear();
  idle_in_long_loop_ = irrelevant_in_long_loop_ = 0;
  access_filter::is_closed = false;
  access_filter::select_table();
}

}  // namespace rouse::core
