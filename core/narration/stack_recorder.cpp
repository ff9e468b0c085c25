#include "core/narration/stack_recorder.hpp"

#include <algorithm>
#include <set>

#include "core/guest/circumstances.hpp"
#include "core/memory/size_class.hpp"

namespace rouse::core {

StackRecorder::StackRecorder(Kernel& kernel, const Names& names, bool follows_allocations)
    : Observer(kernel), names_(names), follows_allocations_(follows_allocations) {
  kernel.process().on_allocation = [this](Address block) { on_allocation(block); };
}

StackRecorder::~StackRecorder() {
  circumstances.reports_allocations = false;
  kernel_.process().on_allocation = nullptr;
}

StackRecorder::Record StackRecorder::record_of(std::size_t thread, const Backtrace& backtrace) {
  std::vector<Address> code;
  for (const Frame& frame : backtrace) code.push_back(frame.code);
  const auto [entry, is_new] = ids_.try_emplace(std::move(code), static_cast<Id>(stacks_.size()));
  if (is_new) stacks_.push_back(&entry->first);
  return {thread, entry->second};
}

StackRecorder::Record StackRecorder::live_record(ThreadId id) {
  const layout::Slot slot =
      kernel_.process().expose_stack(kernel_.state().memory, layout::slot_of_thread(id));
  const Address stack_pointer = *pointer_to<Address>(layout::saved_context(slot));
  const Address depth = layout::top(slot) - stack_pointer;
  if (const Id known = trie_.find(depth, stack_pointer); known != no_id)
    return {number_of(id), known};
  const Backtrace backtrace = kernel_.process().live_backtrace(slot);
  const Record record = record_of(number_of(id), backtrace);
  if (const auto offsets = StackTrie::offsets_of(backtrace, stack_pointer))
    trie_.add(depth, stack_pointer, *offsets, record.stack);
  return record;
}

void StackRecorder::on_request(ThreadId thread, const Call& call) {
  if (call.op != Op::retire || static_cast<abi::Kind>(call.value) > abi::Kind::object) return;
  if (const bool initialises = call.other != 0; initialises) {
    destructions_.erase(call.object);
  } else {
    destructions_[call.object] =
        kernel_.process().is_direct() ? live_record(thread) : present(thread);
  }
}

void StackRecorder::on_spawn(ThreadId parent, ThreadId child, const Call& /*call*/) {
  if (numbers_.size() <= child) numbers_.resize(child + 1);
  numbers_[child] = spawns_.size();
  spawns_.push_back(kernel_.process().is_direct() ? live_record(parent) : present(parent));
}

/// Code also runs on copies of the state, and what it allocates there is no part of the run.
void StackRecorder::on_resume(ThreadId thread, Word /*input*/) {
  running_ = thread;
  ++runs_;
  circumstances.reports_allocations = follows_allocations_;
}

void StackRecorder::on_resumed(ThreadId /*thread*/, Id /*accesses*/) {
  circumstances.reports_allocations = false;
}

void StackRecorder::on_allocation(Address block) {
  Allocation& allocation = allocations_[block];
  const bool is_freed = SizeClass::holding(local_address(block)).tag(local_address(block)) == 0;
  allocation.free = is_freed ? live_record(running_) : Record{};
  if (is_freed) return;
  if (std::exchange(allocation.run, runs_) != runs_) allocation.before_run = allocation.latest;
  allocation.latest = live_record(running_);
}

std::optional<StackRecorder::Record> StackRecorder::spawn_of(std::size_t thread) const {
  return thread == 0 ? std::nullopt : std::optional{spawns_[thread]};
}

const StackRecorder::Allocation* StackRecorder::allocation_at(Address inside) const {
  if (!layout::in_heap(local_address(inside))) return nullptr;
  const auto found = allocations_.find(inside & ~(SizeClass::holding(inside).slot_size - 1));
  return found != allocations_.end() ? &found->second : nullptr;
}

std::optional<StackRecorder::Record> StackRecorder::allocation_of(Address inside,
                                                                  bool is_older_than_run) const {
  const Allocation* allocation = allocation_at(inside);
  if (allocation == nullptr) return std::nullopt;
  const Record& record =
      is_older_than_run && allocation->run == runs_ ? allocation->before_run : allocation->latest;
  return record.stack != no_id ? std::optional{record} : std::nullopt;
}

std::optional<StackRecorder::Record> StackRecorder::free_of(Address inside) const {
  const Allocation* allocation = allocation_at(inside);
  if (allocation == nullptr || allocation->free.stack == no_id) return std::nullopt;
  return allocation->free;
}

std::optional<StackRecorder::Record> StackRecorder::destruction_of(Address object) const {
  const auto found = destructions_.find(object);
  return found != destructions_.end() ? std::optional{found->second} : std::nullopt;
}

CallStack StackRecorder::call_stack(CallStack::Role role, const Record& record,
                                    std::string action) const {
  return {role, names_.threads()[record.thread].name,
          kernel_.symbols().frames_of(*stacks_[record.stack]), std::move(action)};
}

Location StackRecorder::start_of(std::size_t thread) const {
  for (auto spawn = spawn_of(thread); spawn; spawn = spawn_of(spawn->thread)) {
    for (const StackFrame& frame : call_stack(CallStack::Role::spawn, *spawn).frames) {
      if (frame.is_users) return frame.location;
    }
  }
  return {};
}

void StackRecorder::add_spawns(const std::vector<std::size_t>& threads,
                               std::vector<CallStack>& stacks) const {
  for (const std::size_t thread : std::set(threads.begin(), threads.end())) {
    if (const std::optional<Record> spawn = spawn_of(thread)) {
      stacks.push_back(call_stack(CallStack::Role::spawn, {thread, spawn->stack},
                                  names_.threads()[spawn->thread].name + " starts"));
    }
  }
}

}  // namespace rouse::core
