// Runs a generated program on rouse's primitives. This is the checked code.

#include <pthread.h>

#include <algorithm>
#include <array>
#include <atomic>
#include <chrono>
#include <rouse/rouse.hpp>

#include "program.hpp"

namespace {

using differential::Code;
using differential::Instruction;
using differential::Program;
using std::chrono::seconds;

struct World {
  const Program& program;
  std::array<rouse::Mutex, 2> locks{};
  std::array<rouse::Condition, 2> conditions{{{locks[0]}, {locks[0]}}};
  rouse::Semaphore semaphore{program.permits};
  std::array<std::atomic<int>, 2> atomics{};
  std::array<int, 2> variables{};
  std::array<int, differential::most_threads> seen{};
  std::array<rouse::Thread, differential::most_threads> threads{};
};

class Interpreter {
 public:
  Interpreter(World& world, int id) : world_(world), code_(world.program.threads[id]) {}

  int run() {
    for (int at = 0; at < code_.size; ++at) {
      const Instruction& instruction = code_.code[at];
      try {
        if (!execute(instruction)) at += instruction.count;
      } catch (const rouse::Interrupted&) {
        see(3);
      }
    }
    return seen_;
  }

 private:
  bool see(int value) {
    seen_ = differential::with_value(seen_, value, world_.program.loops);
    return value != 0;
  }

  /// Returns false to skip.
  bool execute(const Instruction& at) {
    rouse::Mutex& lock = world_.locks[at.object % 2];
    rouse::Condition& condition = world_.conditions[at.object % 2];
    int& variable = world_.variables[at.object % 2];
    switch (at.code) {
      case Code::lock:
        return lock.lock(), true;
      case Code::unlock:
        return lock.unlock(), true;
      case Code::try_lock:
        return see(lock.try_lock());
      case Code::timed_lock:
        return see(lock.try_lock_for(seconds(1)));
      case Code::wait_if:
        return world_.variables[0] != 0 || (condition.wait(), true);
      case Code::wait_while:
        return condition.wait([&] { return world_.variables[0] != 0; }), true;
      case Code::timed_wait:
        return see(condition.wait_for(seconds(at.count))), true;
      case Code::signal:
        return condition.signal(), true;
      case Code::broadcast:
        return condition.broadcast(), true;
      case Code::is_empty:
        return see(condition.empty()), true;
      case Code::read:
        return see(variable), true;
      case Code::add:
        return variable = (variable + 1) % 3, true;
      case Code::clear:
        return variable = 0, true;
      case Code::acquire:
        return world_.semaphore.acquire(), true;
      case Code::try_acquire:
        return see(world_.semaphore.try_acquire());
      case Code::timed_acquire:
        return see(world_.semaphore.try_acquire_for(seconds(2)));
      case Code::release:
        return world_.semaphore.release(), true;
      case Code::sleep:
        return rouse::sleep_for(seconds(at.count)), true;
      case Code::yield:
        return rouse::yield(), true;
      case Code::choose:
        return see(rouse::choose(2)), true;
      case Code::interrupt:
        return world_.threads[at.object].interrupt(), true;
      case Code::skip_if_zero:
        return seen_ % 4 != 0;
      case Code::check:
        return rouse::check(seen_ % 4 != 2), true;
      case Code::hope:
        return rouse::abi::call(rouse::abi::Op::enter_eventually), true;
      case Code::reach:
        return rouse::abi::call(rouse::abi::Op::leave_eventually), true;
      default:
        at.is_relaxed ? atomic<std::memory_order_relaxed>(at)
                      : atomic<std::memory_order_seq_cst>(at);
        return true;
    }
  }

  template <std::memory_order order>
  void atomic(const Instruction& at) {
    std::atomic<int>& word = world_.atomics[at.object];
    int expected = at.count;
    if (at.code == Code::load) see(word.load(order) % 3);
    if (at.code == Code::store) word.store(at.count, order);
    if (at.code == Code::fetch_add) see(word.fetch_add(1, order) % 3);
    if (at.code == Code::compare_exchange) see(word.compare_exchange_strong(expected, 2, order));
    if (at.code == Code::weak_exchange) see(word.compare_exchange_weak(expected, 2, order));
    if (at.code == Code::fence) std::atomic_thread_fence(std::memory_order_acq_rel);
    while (at.code == Code::spin && word.load(order) == 0) {
    }
  }

  World& world_;
  const differential::ThreadCode& code_;
  int seen_ = 0;
};

/// Runs a thread that does not know which one it is.
template <int code>
void* run_alike(void* argument) {
  World& world = *static_cast<World*>(argument);
  if (world.program.loops) rouse::forever([&] { Interpreter(world, code).run(); });
  const int seen = Interpreter(world, code).run();
  const rouse::detail::Unchecked unchecked;
  world.seen[0] = seen;
  std::sort(world.seen.begin(), world.seen.end());
  return nullptr;
}

void run_own(World& world, int id) {
  if (world.program.loops) rouse::forever([&] { Interpreter(world, id).run(); });
  world.seen[id] = Interpreter(world, id).run();
}

// Each starts the threads from `first` on, and has the main thread stand in for any before.

void spawn_one_by_one(World& world, int first, int count) {
  for (int id = first; id < count; ++id)
    world.threads[id] = rouse::spawn("t", [&world, id] { run_own(world, id); });
  if (first > 0) {
    rouse::yield();
    run_own(world, 0);
  }
  // From the last, since a thread may interrupt those before it.
  for (int id = count - 1; id >= first; --id) world.threads[id].join();
}

void spawn_group(World& world, int first, int count) {
  const auto odd_one = rouse::spawn_n("t", 1 - first, [&] { run_alike<0>(&world); });
  const auto others = rouse::spawn_n("twin", count - 1, [&] { run_alike<1>(&world); });
  if (first == 0) return;
  rouse::yield();
  run_alike<0>(&world);
}

void spawn_pthreads(World& world, int first, int count) {
  std::array<pthread_t, differential::most_threads> threads{};
  for (int id = first; id < count; ++id)
    pthread_create(&threads[id], nullptr, id == 0 ? run_alike<0> : run_alike<1>, &world);
  if (first > 0) {
    rouse::yield();
    run_alike<0>(&world);
  }
  for (int id = count - 1; id >= first; --id) pthread_join(threads[id], nullptr);
}

}  // namespace

ROUSE_SCENARIO("interpreter", "") {
  // The program lies in the harness's memory, which no run changes.
  const auto address = rouse::abi::call(rouse::abi::Op::param, 0, 0, INT64_MAX, "program");
  World world{*reinterpret_cast<const Program*>(address)};  // NOLINT(performance-no-int-to-ptr)
  constexpr std::array spawners{spawn_one_by_one, spawn_group, spawn_pthreads};
  spawners[static_cast<int>(world.program.spawning)](world, world.program.main_takes_part ? 1 : 0,
                                                     world.program.thread_count);
  std::string text;
  for (const int value : world.seen) text.append(std::to_string(value)).append(" ");
  rouse::outcome(text + std::to_string(world.variables[0] * 3 + world.variables[1]));
}
