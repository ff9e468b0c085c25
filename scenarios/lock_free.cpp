#include <array>
#include <atomic>
#include <rouse/rouse.hpp>

#include "variants.hpp"

namespace {

constexpr const char* topic = "Weak memory";

enum class Fences { missing, present };

/// One writer. The count is odd while it writes.
struct Seqlock {
  rouse::Atomic<int> count{0, "count"};
  rouse::Atomic<int> low{0, "low"};
  rouse::Atomic<int> high{0, "high"};

  void write(int value) {
    const int start = count.load(std::memory_order_relaxed);
    count.store(start + 1, std::memory_order_relaxed);
    if (variant::is(Fences::present)) std::atomic_thread_fence(std::memory_order_release);
    low.store(value, std::memory_order_relaxed);
    high.store(value, std::memory_order_relaxed);
    count.store(start + 2, std::memory_order_release);
  }
  [[nodiscard]] std::array<int, 2> read() const {
    for (;;) {
      const int start = count.load(std::memory_order_acquire);
      const int first = low.load(std::memory_order_relaxed);
      const int second = high.load(std::memory_order_relaxed);
      if (variant::is(Fences::present)) std::atomic_thread_fence(std::memory_order_acquire);
      if (start % 2 == 0 && count.load(std::memory_order_relaxed) == start) return {first, second};
    }
  }
};

void read_while_writing() {
  const int writes = rouse::param("writes", 1, 1);
  Seqlock lock;
  auto writer = rouse::spawn("writer", [&] {
    for (int value = 1; value <= writes; ++value) lock.write(value);
  });
  auto readers = rouse::spawn_n("reader", rouse::param("readers", 1, 1), [&] {
    const std::array<int, 2> halves = lock.read();
    rouse::check(halves[0] == halves[1], "the halves are from different writes");
  });
}

/// Chase and Lev's, over tasks that are numbered from 0. Both ends return -1 for none.
struct Deque {
  const int size = rouse::param("tasks", 2, 1);
  rouse::Atomic<int> top{0, "top"};
  rouse::Atomic<int> bottom{size, "bottom"};

  bool claim(int first) { return top.compare_exchange_strong(first, first + 1); }

  int pop() {
    const int last = bottom.load(std::memory_order_relaxed) - 1;
    bottom.store(last, std::memory_order_relaxed);
    if (variant::is(Fences::present)) std::atomic_thread_fence(std::memory_order_seq_cst);
    const int first = top.load(std::memory_order_relaxed);
    if (first < last) return last;
    const bool has_won = first == last && claim(first);
    bottom.store(last + 1, std::memory_order_relaxed);
    return has_won ? last : -1;
  }
  int steal() {
    const int first = top.load(std::memory_order_acquire);
    std::atomic_thread_fence(std::memory_order_seq_cst);
    return first < bottom.load(std::memory_order_acquire) && claim(first) ? first : -1;
  }
};

void pop_and_steal() {
  Deque deque;
  int popped = -1;
  int last_stolen = -1;
  auto owner = rouse::spawn("owner", [&] { popped = deque.pop(); });
  auto thief = rouse::spawn("thief", [&] {
    for (int task = deque.steal(); task >= 0; task = deque.steal()) last_stolen = task;
  });
  owner.join();
  thief.join();
  rouse::check(popped < 0 || popped != last_stolen, "a task was taken twice");
}

/// A node is named by its number. One reader announces the node that it is about to use.
struct Hazards {
  rouse::Atomic<int> current{1, "current"};
  rouse::Atomic<int> hazard{0, "hazard"};
  rouse::Atomic<int> freed{0, "freed"};

  int protect() {
    for (;;) {
      const int node = current.load(std::memory_order_acquire);
      hazard.store(node, std::memory_order_release);
      if (variant::is(Fences::present)) std::atomic_thread_fence(std::memory_order_seq_cst);
      if (current.load(std::memory_order_acquire) == node) return node;
    }
  }
  void replace(int node) {
    const int old = current.exchange(node, std::memory_order_acq_rel);
    std::atomic_thread_fence(std::memory_order_seq_cst);
    if (hazard.load(std::memory_order_acquire) != old) freed.store(old, std::memory_order_relaxed);
  }
};

void use_while_replacing() {
  Hazards nodes;
  int in_use = 0;
  auto reader = rouse::spawn("reader", [&] { in_use = nodes.protect(); });
  auto writer = rouse::spawn("writer", [&] { nodes.replace(2); });
  reader.join();
  writer.join();
  rouse::check(nodes.freed.load() != in_use, "a node was freed while it was protected");
}

enum class Drop { releases, both };

struct Counted {
  const int owners = rouse::param("owners", 2, 1);
  rouse::Atomic<int> references{owners, "references"};
  rouse::Atomic<int> uses{0, "uses"};

  void use() { uses.fetch_add(1, std::memory_order_relaxed); }
  /// Returns whether the caller was the last owner.
  bool drop() {
    int before = 0;
    if (variant::is(Drop::releases)) before = references.fetch_sub(1, std::memory_order_release);
    if (variant::is(Drop::both)) before = references.fetch_sub(1, std::memory_order_acq_rel);
    return before == 1;
  }
};

void use_and_drop() {
  Counted object;
  auto owners = rouse::spawn_n("owner", object.owners, [&] {
    object.use();
    if (!object.drop()) return;
    const int uses = object.uses.load(std::memory_order_relaxed);
    rouse::check(uses == object.owners, "the last owner cleans up before a use is over");
  });
}

}  // namespace

ROUSE_SCENARIO("seqlock", "A reader accepts half of a write", .topic = topic,
               .lesson =
                   "A release holds back what comes before it, and an acquire what comes after. A "
                   "seqlock also needs the opposite: the odd count ahead of the data, and the data "
                   "ahead of the second look at the count.",
               .fix = "seqlock-fixed", .defaults = "--memory-model c11",
               .expect = {{"assertion"}, {"ok", "--memory-model sc"}}) {
  variant::pick(Fences::missing);
  read_while_writing();
}

ROUSE_SCENARIO("seqlock-fixed", "Fences tie the data to the count", .topic = topic,
               .lesson =
                   "A reader that has read any new data acquires the writer's fence through its "
                   "own. It then cannot miss the odd count, and tries again.",
               .defaults = "--memory-model c11",
               .expect = {{"ok"}, {"ok", "--set writes=2 --set readers=2"}}) {
  variant::pick(Fences::present);
  read_while_writing();
}

ROUSE_SCENARIO(
    "work-stealing", "The owner and a thief take the same task", .topic = topic,
    .lesson =
        "The owner lowers the bottom and reads the top, while the thief moves the top "
        "and reads the bottom. If each sees the other's old value, the owner thinks that "
        "there are tasks to spare and does not compete for the last one.",
    .fix = "work-stealing-fixed", .defaults = "--memory-model c11",
    .expect = {{"assertion"}, {"ok", "--memory-model sc"}}) {
  variant::pick(Fences::missing);
  pop_and_steal();
}

ROUSE_SCENARIO("work-stealing-fixed", "A seq_cst fence at each end", .topic = topic,
               .lesson =
                   "The two fences come in one order or the other, so at least one side sees what "
                   "the other has done. A fence on one side alone orders nothing.",
               .defaults = "--memory-model c11", .expect = {{"ok"}, {"ok", "--set tasks=4"}}) {
  variant::pick(Fences::present);
  pop_and_steal();
}

ROUSE_SCENARIO("hazard-pointer", "A protected node is freed", .topic = topic,
               .lesson =
                   "The reader announces a node and checks that it is still current. With only "
                   "release and acquire, the check can overtake the announcement: the writer finds "
                   "no hazard, and the reader finds no change.",
               .fix = "hazard-pointer-fixed", .defaults = "--memory-model c11",
               .expect = {{"assertion"}, {"ok", "--memory-model sc"}}) {
  variant::pick(Fences::missing);
  use_while_replacing();
}

ROUSE_SCENARIO("hazard-pointer-fixed", "A fence between the announcement and the check",
               .topic = topic,
               .lesson =
                   "Now either the writer sees the hazard and keeps the node, or the reader sees "
                   "the new node and starts again. This fence is what hazard pointers cost.",
               .defaults = "--memory-model c11", .expect = {{"ok"}}) {
  variant::pick(Fences::present);
  use_while_replacing();
}

ROUSE_SCENARIO("reference-count", "The last owner cleans up too soon", .topic = topic,
               .lesson =
                   "The count itself is exact under any order. But the last owner must also see "
                   "what the others did with the object, and their releases reach only a thread "
                   "that acquires.",
               .fix = "reference-count-fixed", .defaults = "--memory-model c11",
               .expect = {{"assertion"}, {"ok", "--memory-model sc"}}) {
  variant::pick(Drop::releases);
  use_and_drop();
}

ROUSE_SCENARIO("reference-count-fixed", "Each drop releases and acquires", .topic = topic,
               .lesson =
                   "The drops form one chain of updates, so the last acquires all the earlier "
                   "ones. An acquire fence in the last owner alone would do as well.",
               .defaults = "--memory-model c11", .expect = {{"ok"}, {"ok", "--set owners=4"}}) {
  variant::pick(Drop::both);
  use_and_drop();
}
