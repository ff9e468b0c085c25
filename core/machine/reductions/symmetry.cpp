#include "core/machine/reductions/symmetry.hpp"

#include <algorithm>
#include <bit>

#include "core/machine/internals.hpp"

namespace rouse::core {

namespace {

/// Runs the main thread on from a join, through the atomics and frees that a jthread's destructor
/// makes, and returns its next other request. Those are as harmless as plain accesses if no spawned
/// thread touches their bytes. Returns null if it frees another thread's block, or makes too many
/// requests.
const Call* request_after_join(Kernel& kernel, Snapshot& memory, std::vector<Id>& accesses) {
  constexpr std::size_t most_requests = 32;
  constexpr layout::Slot main_slot = layout::slot_of_thread(0);
  Process& process = kernel.process();
  for (accesses.clear(); accesses.size() < most_requests;) {
    const Call& call = kernel.objects().call(process.resume(memory, main_slot, 0));
    const auto frees_for_another = [](const Access& access) {
      return access.kind == AccessKind::free && layout::slot_at(access.begin) != main_slot;
    };
    if (std::ranges::any_of(process.accesses(accesses.emplace_back(process.last_accesses())),
                            frees_for_another))
      break;
    const bool is_atomic =
        call.op == Op::access && call.other != 0 && !call.has(abi::flag::attempt | abi::flag::peek);
    if (!is_atomic && call.op != Op::commit && call.op != Op::may_fail && call.op != Op::self)
      return &call;
  }
  return nullptr;
}

}  // namespace

void Symmetry::add(Word value) {
  const layout::Slot slot = layout::slot_of_thread(thread_);
  const auto address = static_cast<Address>(value);
  const bool is_own = layout::arena.contains(address) && layout::slot_at(address) == slot;
  words_.push_back(is_own ? 1 : 0);
  words_.push_back(is_own ? static_cast<Word>(address - layout::top(slot)) : value);
}

void Symmetry::add_stack(ThreadId id) {
  Kernel& kernel = Internals::kernel_of(machine_);
  const layout::Slot slot = layout::slot_of_thread(id);
  const Snapshot& memory = kernel.state().memory;
  if (memory[region_of_thread(id)] == 0) return;
  Process& process = kernel.process();
  if (Internals::of(machine_).is_coarse() && machine_.settings().clears_dead_values)
    return words_.push_back(process.analysis()->stack_classes.class_of(memory, slot));
  const Address bottom = process.read<Address>(memory, layout::saved_context(slot)).value_or(0);
  if (!layout::stack(slot).contains(bottom)) return add(memory[region_of_thread(id)]);
  std::vector<Word> stack((layout::top(slot) - bottom) / sizeof(Word));
  process.read(memory, bottom, std::as_writable_bytes(std::span{stack}));
  for (std::size_t i = 0; i < stack.size(); ++i) {
    if (stack[i] == 0) continue;
    words_.push_back(static_cast<Word>(stack.size() - i));
    add(stack[i]);
  }
}

Id Symmetry::shape_of(ThreadId id) {
  Kernel& kernel = Internals::kernel_of(machine_);
  const State& state = kernel.state();
  Thread thread = state.threads[id];
  if (thread.phase == Phase::unused) return 0;
  thread_ = id;
  words_.clear();
  const auto add_object = [&](ObjectId object) {
    add(static_cast<Word>(kernel.objects().address(object)));
  };
  if (thread.is_live()) {
    const Call& call = kernel.call_of(id);
    for (const Word field : {abi::word(call.op), call.object, call.other, call.value,
                             abi::word(call.text), abi::word(call.length)})
      add(field);
    add_object(thread.queue);
  }
  thread.request = thread.queue = 0;
  if (thread.fate != Fate::joined_with_group) thread.group = 0;
  const auto fields = std::bit_cast<std::array<Word, sizeof(Thread) / sizeof(Word)>>(thread);
  words_.insert(words_.begin(), fields.begin(), fields.end());
  for (const Hold& hold : state.holds) {
    if (hold.owner != id) continue;
    words_.push_back(-1 - Word{hold.levels});
    add_object(hold.lock);
  }
  add_stack(id);
  return shapes_.intern(words_);
}

JoinRun Symmetry::join_run() {
  Kernel& kernel = Internals::kernel_of(machine_);
  const State& state = kernel.state();
  if (state.threads[0].phase != Phase::poised || state.slices.properties.in_scope != 0 ||
      state.slices.threads.present == everybody)
    return {};
  Snapshot memory = state.memory;
  JoinRun run;
  const auto joins_another = [&](const Call& call) {
    return call.op == Op::join && call.object > 0 && call.object < 64 &&
           static_cast<std::size_t>(call.object) < state.threads.size() &&
           state.threads[call.object].fate == Fate::joined &&
           (run.threads & presence_bit(call.object)) == 0;
  };
  std::vector<Id> between;
  for (const Call* call = &kernel.call_of(0); call != nullptr && joins_another(*call);) {
    run.accesses.insert(run.accesses.end(), between.begin(), between.end());
    run.threads |= presence_bit(call->object);
    // What follows the last join may count on the threads' work, and loop for ever without it.
    if ((state.slices.threads.present & ~run.threads) == presence_bit(0)) break;
    call = request_after_join(kernel, memory, between);
  }
  return std::popcount(run.threads) > 1 ? run : JoinRun{};
}

ThreadMask Symmetry::next_joined() {
  Kernel& kernel = Internals::kernel_of(machine_);
  if (kernel.state().threads[0].phase != Phase::poised) return 0;
  const Call& call = kernel.call_of(0);
  return call.op == Op::join ? presence_bit(static_cast<ThreadId>(call.object)) : 0;
}

ThreadMask Symmetry::present() {
  return Internals::kernel_of(machine_).state().slices.threads.present;
}

bool Symmetry::workers_conflict_with(Id accesses) {
  return Internals::kernel_of(machine_).rules<Accesses>().races().workers_conflict_with(accesses);
}

void Symmetry::add_symmetric(ThreadMask threads) {
  Internals::kernel_of(machine_).rules<Accesses>().races().add_symmetric(threads);
}

ThreadMask Symmetry::distinguishable() {
  return know_their_ids() | Internals::of(machine_).process.escaped();
}

ThreadMask Symmetry::know_their_ids() {
  return Internals::kernel_of(machine_).rules<Threads>().know_their_ids();
}

bool Symmetry::workers_name_threads() {
  return Internals::kernel_of(machine_).rules<Threads>().workers_name_threads();
}

}  // namespace rouse::core
