#include <random>

#include "program.hpp"

namespace weak {
namespace {

constexpr auto relaxed = std::memory_order_relaxed;
constexpr auto acquire = std::memory_order_acquire;
constexpr auto release = std::memory_order_release;
constexpr auto acq_rel = std::memory_order_acq_rel;
constexpr auto seq_cst = std::memory_order_seq_cst;

class Generator {
 public:
  explicit Generator(std::uint64_t seed) : random_(seed) {}

  Program program() {
    Program made;
    made.uses_own_atomics = below(4) == 0;
    // Few of the programs that are drawn freely have a cycle for an order to forbid.
    if (below(2) == 0) {
      add_ring(made);
    } else {
      for (int id = 0; id < thread_count_; ++id) {
        for (int left = 1 + below(thread_count_ == 2 ? 4 : 6 - thread_count_); left > 0; --left)
          made.threads[id].add(below(6) == 0 ? fence() : access(below(object_count_)));
      }
    }
    if (below(5) == 0) add_plain_accesses(made);
    if (below(8) == 0) add_locks(made);
    return made;
  }

 private:
  int below(int bound) { return static_cast<int>(random_() % bound); }
  template <class Item>
  Item one_of(std::initializer_list<Item> items) {
    return items.begin()[below(static_cast<int>(items.size()))];
  }
  std::memory_order order(std::initializer_list<std::memory_order> weaker) {
    return below(100) < seq_cst_percent_ ? seq_cst : one_of(weaker);
  }

  Instruction fence() { return {Code::fence, order({acquire, release, acq_rel, seq_cst})}; }

  Instruction access(int object) {
    Instruction made{one_of({Code::load, Code::load, Code::load, Code::load, Code::store,
                             Code::store, Code::store, Code::store, Code::add, Code::exchange,
                             Code::compare_exchange, Code::compare_exchange})};
    made.object = object;
    made.value = below(6) == 0 ? below(2) : ++last_values_[object];
    made.expected = below(2);
    made.order = made.code == Code::load
                     ? order({relaxed, relaxed, acquire, acquire, std::memory_order_consume})
                 : made.code == Code::store ? order({relaxed, release})
                                            : order({relaxed, acquire, release, acq_rel});
    made.failure = order({relaxed, acquire});
    made.guards_next = below(8) == 0;
    if (made.code == Code::load && last_values_[object] > 0 && below(12) == 0) {
      made.code = Code::await;
      made.expected = last_values_[object];
    }
    return made;
  }

  /// Each thread begins at the atomic where the one before it ends.
  void add_ring(Program& made) {
    int object = 0;
    for (int id = 0; id < thread_count_; ++id) {
      Thread& thread = made.threads[id];
      thread.add(access(object));
      if (thread_count_ > 2 && id + 1 < thread_count_ && below(4) == 0) continue;
      if (below(3) == 0) thread.add(fence());
      if (thread_count_ < 4 && below(4) == 0) thread.add(access(below(object_count_)));
      object = id + 1 == thread_count_ ? 0 : (object + 1) % object_count_;
      thread.add(access(object));
    }
  }

  static void insert(Thread& thread, int at, const Instruction& instruction) {
    thread.add({});
    for (int i = thread.size - 1; i > at; --i) thread.code[i] = thread.code[i - 1];
    thread.code[at] = instruction;
  }

  /// A message: whether it races depends on what lies between.
  void add_plain_accesses(Program& made) {
    insert(made.threads[0], 0, {Code::write, relaxed, 0, 1});
    Thread& reader = made.threads[thread_count_ - 1];
    const bool has_fence = below(3) == 0;
    for (int at = 0; at < reader.size; ++at) {
      if (reader.code[at].code != Code::load || !has_fence) continue;
      reader.code[at].code = Code::await;
      reader.code[at].expected = std::min(1, last_values_[reader.code[at].object]);
      reader.add({Code::read});
      return;
    }
    reader.code[reader.size - 1].guards_next = true;
    reader.add({Code::read});
  }

  void add_locks(Program& made) {
    for (int id = 0; id < 2; ++id) {
      Thread& thread = made.threads[id];
      const int first = below(thread.size);
      const int last = first + below(thread.size - first);
      for (Instruction& instruction : thread.code) instruction.guards_next = false;
      insert(thread, last + 1, {Code::unlock});
      insert(thread, first, {Code::lock});
    }
  }

  std::mt19937_64 random_;
  int thread_count_ = one_of({2, 2, 2, 3, 3, 3, 4});
  int object_count_ = one_of({1, 2, 2, 2, 2, 3, 3});
  int seq_cst_percent_ = one_of({0, 20, 50, 75, 90});
  std::array<int, atomic_count> last_values_{};
};

std::string describe(const Instruction& at) {
  constexpr std::array codes{"load",  "store", "add",   "exchange", "cas",   "fence",
                             "await", "read",  "write", "lock",     "unlock"};
  constexpr std::array orders{"rlx", "con", "acq", "rel", "acq_rel", "sc"};
  std::string text = codes[static_cast<int>(at.code)];
  if (at.code > Code::await) return text;
  if (at.code != Code::fence) text += std::string(" ") + "xyz"[at.object];
  if (at.code == Code::compare_exchange || at.code == Code::await)
    text += " " + std::to_string(at.expected);
  if (at.code > Code::load && at.code < Code::fence) text += " " + std::to_string(at.value);
  text += std::string(" ") + orders[static_cast<int>(at.order)];
  if (at.code == Code::compare_exchange)
    text += std::string(" ") + orders[static_cast<int>(at.failure)];
  return at.guards_next ? text + " ?" : text;
}

}  // namespace

Program generate(std::uint64_t seed) { return Generator(seed).program(); }

std::string describe(const Program& program) {
  std::string text;
  for (const Thread& thread : program.threads) {
    for (int at = 0; at < thread.size; ++at)
      text += (at > 0 ? "; " : text.empty() ? "" : "  ||  ") + describe(thread.code[at]);
  }
  return text;
}

}  // namespace weak
