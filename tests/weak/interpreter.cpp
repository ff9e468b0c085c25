// Runs a generated program on real atomics. This is the checked code.

#include <rouse/rouse.hpp>

#include "program.hpp"

namespace {

using weak::Code;

template <class Atomic>
class World {
 public:
  void run(const weak::Program& program) {
    std::array<rouse::Thread, weak::most_threads> threads{};
    for (int id = 0; id < weak::most_threads && program.threads[id].size > 0; ++id)
      threads[id] = rouse::spawn("t", [&, id] { values_[id] = values_of(program.threads[id]); });
    for (int id = 0; id < weak::most_threads && program.threads[id].size > 0; ++id)
      threads[id].join();
    std::string text;
    for (const std::uint64_t values : values_) text += weak::digits_of(values) + " ";
    std::uint64_t last = weak::no_values;
    for (const Atomic& atomic : atomics_)
      last = weak::with_value(last, atomic.load(std::memory_order_relaxed));
    rouse::outcome(text + weak::digits_of(last));
  }

 private:
  static constexpr int nothing = -1;

  std::uint64_t values_of(const weak::Thread& thread) {
    std::uint64_t values = weak::no_values;
    for (int at = 0; at < thread.size; ++at) {
      const int value = execute(thread.code[at]);
      if (value != nothing) values = weak::with_value(values, value);
      if (value == 0 && thread.code[at].guards_next) ++at;
    }
    return values;
  }

  int execute(const weak::Instruction& at) {
    Atomic& atomic = atomics_[at.object];
    int expected = at.expected;
    switch (at.code) {
      case Code::load:
        return atomic.load(at.order);
      case Code::store:
        return atomic.store(at.value, at.order), nothing;
      case Code::add:
        return atomic.fetch_add(at.value, at.order);
      case Code::exchange:
        return atomic.exchange(at.value, at.order);
      case Code::compare_exchange:
        return atomic.compare_exchange_strong(expected, at.value, at.order, at.failure), expected;
      case Code::fence:
        if (at.order != std::memory_order_relaxed) std::atomic_thread_fence(at.order);
        return nothing;
      case Code::await:
        while (atomic.load(at.order) != expected) {
        }
        return nothing;
      case Code::read:
        return variable_;
      case Code::write:
        return variable_ = at.value, nothing;
      case Code::lock:
        return mutex_.lock(), nothing;
      case Code::unlock:
        return mutex_.unlock(), nothing;
    }
    return nothing;
  }

  std::array<Atomic, weak::atomic_count> atomics_{};
  int variable_ = 0;
  rouse::Mutex mutex_;
  std::array<std::uint64_t, weak::most_threads> values_{};
};

}  // namespace

ROUSE_SCENARIO("interpreter", "") {
  // The program lies in the harness's memory, which no run changes.
  const auto address = rouse::abi::call(rouse::abi::Op::param, 0, 0, INT64_MAX, "program");
  const auto& program = *reinterpret_cast<const weak::Program*>(address);  // NOLINT(*-int-to-ptr)
  if (program.uses_own_atomics) return World<rouse::Atomic<int>>().run(program);
  World<std::atomic<int>>().run(program);
}
