#include "core/kernel/stop_flags.hpp"

#include <algorithm>

#include "core/image/rounds.hpp"
#include "core/kernel/kernel.hpp"
#include "core/kernel/rehearsal.hpp"
#include "core/platform/c_library.hpp"

namespace rouse::core {

bool is_programs_data(const Program& program, Address address) {
  address = local_address(address);
  if (layout::in_heap(address) || layout::in_stack(address) ||
      layout::file_contents.contains(address))
    return true;
  const Image* image = image_at(program.images, address);
  return image != nullptr && !c_library::is_cxx_runtime(*image) &&
         !c_library::is_llvm_runtime(*image) &&
         std::ranges::any_of(image->globals, [&](Range part) { return part.contains(address); });
}

void StopFlags::learn(ThreadId id) {
  Process& process = kernel_.process();
  State& state = kernel_.edit_state();
  if (!process.program().has_main) return;
  state.slices.awaits_outside_signal = 1;
  const bool is_direct = process.is_direct();
  if (is_direct) {
    process.complete(state.memory);
    process.end_direct_runs();
  }
  rehearse(id);
  if (is_direct) process.begin_direct_run(state.memory);
}

void StopFlags::rehearse(ThreadId id) {
  constexpr int most_requests = 200;
  constexpr std::size_t largest_flag = 16;
  Process& process = kernel_.process();
  const Call& call = kernel_.call_of(id);
  const bool has_handler = call.other != 0;
  Rehearsal rehearsal =
      has_handler
          ? Rehearsal(kernel_, id,
                      {static_cast<Address>(call.other), call.value >> abi::flag::size_shift})
          : Rehearsal(kernel_, id);
  if (!has_handler) rehearsal.advance_with(1);
  std::vector<Access> stores;
  for (int i = 0; i == 0 || (i < most_requests && rehearsal.advance()); ++i) {
    for (const Access& access : process.accesses(process.last_accesses())) {
      if (access.writes() && !access.ends_a_life() && access.size <= largest_flag &&
          is_programs_data(process.program(), access.begin))
        stores.push_back(access);
    }
  }
  for (const Access& store : stores) {
    if (std::ranges::count(flags_, store.begin, &Flag::begin) > 0) continue;
    Flag flag{store.begin, std::vector<std::byte>(store.size)};
    if (process.read(rehearsal.memory(), flag.begin, flag.value)) flags_.push_back(std::move(flag));
  }
}

void StopFlags::before_run(ThreadId id) {
  constexpr std::array pauses{Op::nap, Op::sleep, Op::disarm, Op::yield};
  is_in_wait_ = false;
  if (kernel_.state().threads[id].phase == Phase::starting ||
      std::ranges::count(pauses, kernel_.call_of(id).op) == 0 ||
      !kernel_.settings().edition.has(Check::waits_by_behaviour))
    return;
  const Backtrace backtrace = kernel_.backtrace_of(id);
  std::vector<Address> calls;
  for (const Frame& frame : backtrace) calls.push_back(frame.code);
  const auto [entry, is_new] = waits_.try_emplace(std::move(calls));
  if (is_new) entry->second = pauses_in_inner_wait(kernel_.process().program(), backtrace);
  is_in_wait_ = entry->second;
}

void StopFlags::check(ThreadId id, Op answered, Id accesses) {
  bool tests = false;
  for (const Access& access : kernel_.process().accesses(accesses)) {
    for (const Flag& flag : flags_) {
      if (flag.begin >= access.end() || access.begin >= flag.begin + flag.value.size()) continue;
      tests = tests || !access.writes();
      // The program has asked its threads to stop, so from here on they must.
      if (access.writes() && !access.ends_a_life() && is_set(flag) &&
          !kernel_.rules<Threads>().is_alone(id)) {
        kernel_.edit_state().slices.awaits_outside_signal = 0;
        return;
      }
    }
  }
  // A thread that wakes only to wait again is waiting for something else.
  if (!tests || is_in_wait_ || (answered == Op::wait && kernel_.call_of(id).op == Op::wait)) return;
  kernel_.observations().assumptions.note(Assumption::outside_signals);
  kernel_.rules<Threads>().go_round(id, Endless::until_signal);
}

bool StopFlags::is_set(const Flag& flag) {
  std::vector<std::byte> value(flag.value.size());
  return kernel_.process().read(kernel_.state().memory, flag.begin, value) && value == flag.value;
}

}  // namespace rouse::core
