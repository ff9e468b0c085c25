// Seeded programs. Each leans to one family of primitives, so that its threads really interact.

#include <random>
#include <vector>

#include "program.hpp"

namespace differential {
namespace {

using Block = std::vector<Instruction>;
enum class Family { monitors, atomics, locks, semaphores, timers, loops, everything, count };

class Generator {
 public:
  explicit Generator(std::uint64_t seed) : random_(seed) {}

  Case generate() {
    family_ = static_cast<Family>(below(static_cast<int>(Family::count)));
    rules_ = {one_in(2) ? 0 : below(4),
              one_in(2) ? 0 : 1 + below(2),
              one_in(3),
              one_in(4),
              one_in(2),
              below(3)};
    is_racy_ = one_in(5) && family_ != Family::loops;
    is_relaxed_ = family_ == Family::atomics && one_in(2);
    Program program;
    program.thread_count = one_in(3) ? 2 : family_ == Family::atomics && one_in(4) ? 4 : 3;
    program.permits = below(3);
    program.loops = family_ == Family::loops;
    program.has_interrupts = has_interrupts_ = family_ == Family::everything && one_in(3);
    for (thread_ = 0; thread_ < program.thread_count; ++thread_) {
      Block code;
      for (int blocks = program.thread_count == 2 ? 2 + below(2) : 1 + below(2); blocks > 0;
           --blocks) {
        const Block next = block();
        if (code.size() + next.size() <= most_instructions)
          code.insert(code.end(), next.begin(), next.end());
      }
      ThreadCode& thread = program.threads[thread_];
      for (const Instruction& instruction : code) thread.code[thread.size++] = instruction;
    }
    if (!has_interrupts_ && one_in(2)) {
      program.spawning = one_in(2) ? Spawning::alike_in_group : Spawning::alike_pthreads;
      if (program.thread_count == 2 && program.threads[1].size <= 6) ++program.thread_count;
      for (int id = 2; id < program.thread_count; ++id) program.threads[id] = program.threads[1];
    }
    program.main_takes_part = !has_interrupts_ && one_in(2);
    return {program, rules_};
  }

 private:
  int below(int count) { return static_cast<int>(random_() % count); }
  bool one_in(int count) { return below(count) == 0; }
  static Instruction make(Code code, int object = 0, int count = 0, bool is_relaxed = false) {
    return {code, static_cast<std::uint8_t>(object), static_cast<std::uint8_t>(count), is_relaxed};
  }
  template <class... Codes>
  Code any(Codes... codes) {
    return std::array{codes...}[below(sizeof...(codes))];
  }

  Block block() {
    Family family = family_ == Family::everything ? static_cast<Family>(below(5)) : family_;
    if (has_interrupts_ && thread_ > 0 && one_in(3)) return {make(Code::interrupt, below(thread_))};
    if (is_racy_ && one_in(4) && family != Family::loops)
      return {make(any(Code::read, Code::add), below(2))};
    if (family == Family::loops) return looping_block();
    if (one_in(12)) return {make(Code::choose), make(Code::skip_if_zero, 0, 1), atomic()};
    if (one_in(20)) return {atomic(), make(Code::check)};
    if (one_in(6)) family = Family::atomics;
    if (family == Family::monitors) return one_in(8) ? Block{notification()} : monitor_call(false);
    if (family == Family::atomics) return atomic_block();
    if (family == Family::locks) return locked_block(any(Code::lock, Code::lock, Code::try_lock));
    if (family == Family::semaphores) return semaphore_block(any(Code::acquire, Code::try_acquire));
    return timed_block();
  }

  Instruction atomic() {
    const Code code = any(Code::load, Code::load, Code::store, Code::store, Code::fetch_add,
                          Code::compare_exchange, one_in(4) ? Code::weak_exchange : Code::load);
    return make(code, below(2), below(2) + (code == Code::store ? 1 : 0), is_relaxed_ && one_in(2));
  }

  /// Thread 0 publishes variable 1 through atomic 0, and the others may pick it up.
  Block atomic_block() {
    if (family_ != Family::atomics || !one_in(3))
      return one_in(2) ? Block{atomic()} : Block{atomic(), atomic()};
    const auto relaxed = [&] { return is_relaxed_ && one_in(2); };
    const Instruction fence = make(is_relaxed_ && one_in(2) ? Code::fence : Code::yield);
    if (thread_ == 0) return {make(Code::add, 1), fence, make(Code::store, 0, 1, relaxed())};
    if (one_in(3)) return {make(Code::spin, 0, 0, relaxed()), fence, make(Code::read, 1)};
    return {make(Code::load, 0, 0, relaxed()), make(Code::skip_if_zero, 0, 2), fence,
            make(Code::read, 1)};
  }

  Instruction notification() {
    return make(any(Code::signal, Code::signal, Code::broadcast), one_in(4) ? 1 : 0);
  }

  // A critical section is one step, so nothing may be able to tell the moments inside one apart: it
  // has one notification at most, and asks who waits only if nobody can leave unasked.
  Block monitor_call(bool is_timed) {
    Block code{make(Code::lock)};
    if (thread_ > 0 && !one_in(3)) {
      code.push_back(is_timed ? make(Code::timed_wait, 0, 1 + below(2))
                              : make(any(Code::wait_if, Code::wait_while), one_in(6) ? 1 : 0));
      code.push_back(make(any(Code::read, Code::clear, Code::add)));
    } else {
      code.push_back(make(Code::add));
    }
    if (one_in(6)) code.push_back(atomic());
    if (rules_.spurious == 0 && family_ == Family::monitors && one_in(4))
      code.push_back(make(Code::is_empty));
    if (!one_in(5)) code.push_back(notification());
    if (one_in(3)) code.push_back(make(Code::read));
    code.push_back(make(Code::unlock));
    return code;
  }

  Block locked_block(Code take) {
    const int lock = below(2);
    Block inside{make(any(Code::add, Code::read), is_racy_ ? below(2) : lock)};
    if (one_in(4)) inside.push_back(atomic());
    if (one_in(4))
      inside.insert(inside.end(), {make(Code::lock, 1 - lock), make(Code::add, 1 - lock),
                                   make(Code::unlock, 1 - lock)});
    inside.push_back(make(Code::unlock, lock));
    inside.insert(inside.begin(), make(take, lock, static_cast<int>(inside.size())));
    return inside;
  }

  Block semaphore_block(Code take) {
    if (one_in(3)) return {make(Code::release)};
    return {make(take, 0, 2), is_racy_ && one_in(2) ? make(Code::add, 1) : atomic(),
            make(Code::release)};
  }

  Block timed_block() {
    if (one_in(3)) return monitor_call(true);
    Block code = one_in(2)   ? Block{make(Code::sleep, 0, 1 + below(2)), atomic()}
                 : one_in(2) ? locked_block(Code::timed_lock)
                             : semaphore_block(Code::timed_acquire);
    // A timer starts within the step before it, so that step must do nothing else.
    code.insert(code.begin(), make(Code::yield));
    return code;
  }

  Block looping_block() {
    Block code = one_in(2)   ? monitor_call(false)
                 : one_in(2) ? locked_block(Code::lock)
                 : one_in(2) ? Block{make(Code::acquire), make(Code::release)}
                 : one_in(2) ? Block{make(Code::spin)}
                             : Block{make(Code::store, 0, below(2))};
    if (one_in(2)) {
      code.insert(code.begin(), make(Code::hope));
      code.push_back(make(Code::reach));
    }
    return code;
  }

  std::mt19937_64 random_;
  Family family_ = Family::everything;
  Rules rules_;
  int thread_ = 0;
  bool is_racy_ = false;
  bool is_relaxed_ = false;
  bool has_interrupts_ = false;
};

}  // namespace

Case generate(std::uint64_t seed) { return Generator(seed).generate(); }

std::string describe(const Program& program) {
  constexpr std::array names{"lock",
                             "unlock",
                             "try_lock",
                             "timed_lock",
                             "wait_if",
                             "wait_while",
                             "timed_wait",
                             "signal",
                             "broadcast",
                             "is_empty",
                             "read",
                             "add",
                             "clear",
                             "load",
                             "store",
                             "fetch_add",
                             "compare_exchange",
                             "weak_exchange",
                             "fence",
                             "spin",
                             "acquire",
                             "try_acquire",
                             "timed_acquire",
                             "release",
                             "sleep",
                             "yield",
                             "choose",
                             "interrupt",
                             "skip_if_zero",
                             "check",
                             "hope",
                             "reach"};
  std::string text = "permits " + std::to_string(program.permits) +
                     (program.loops ? ", for ever" : "") +
                     (program.main_takes_part ? ", main is first" : "") + ", spawning " +
                     std::to_string(static_cast<int>(program.spawning));
  for (int id = 0; id < program.thread_count; ++id) {
    text += "\n  ";
    const ThreadCode& thread = program.threads[id];
    for (int i = 0; i < thread.size; ++i) {
      const Instruction& at = thread.code[i];
      text.append(names[static_cast<int>(at.code)]).append(at.is_relaxed ? "~(" : "(");
      text.append(std::to_string(at.object))
          .append(",")
          .append(std::to_string(at.count))
          .append(") ");
    }
  }
  return text;
}

}  // namespace differential
