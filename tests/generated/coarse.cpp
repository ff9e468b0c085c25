// Programs that could show wrong the reductions of a large search. Each has a bug in one order of
// its threads only, or differs from one that has by a detail.

#include "plan.hpp"

namespace generated {
namespace {

/// Runs two pieces of code in threads, each after a step or two of its own, in either order of
/// creation.
std::string side_by_side(Dice& dice, std::string first, std::string second) {
  if (dice.one_in(2)) std::swap(first, second);
  const auto start = [&] { return dice.one_in(2) ? "{ step(); " : "{ step(); step(); "; };
  std::string text = std::string("std::thread a([&] ") + start() + first + " });\n";
  return text + "std::thread b([&] " + start() + second + " });\na.join(); b.join();\n";
}

/// The order of two threads is kept only in a local whose address is taken.
Sample make_kept_local(Dice& dice) {
  constexpr std::array reads{"seen = kept[1];",
                             "seen = peek(kept + 1);",
                             "seen = atoi(text);",
                             "std::thread([&] { seen = kept[1]; }).join();",
                             "seen = *static_cast<volatile char*>(static_cast<void*>(kept + 1));",
                             "seen = sum(1, 2, 3, 4, 5, 6, kept[1]) - 21;"};
  std::string keeper =
      R"(int kept[2] = {}; char text[4] = ""; keep(kept + 1, ticket()); keep(text, '0' + kept[1]);)";
  for (int steps = 1 + dice.below(3); steps > 0; --steps) keeper += " step();";
  const bool forgets = dice.one_in(3);
  if (forgets) keeper += " keep(kept + 1, 2); keep(text, '2');";
  keeper += " await_tickets(2); step(); " + dice.pick(reads);
  return {"int seen = 0;\n" + side_by_side(dice, keeper, "ticket();") +
              "assert(seen != " + std::to_string(dice.below(2)) + ");",
          forgets ? "ok" : "assertion"};
}

/// What one thread sees depends on an operation that another makes inside the library.
Sample make_library_race(Dice& dice) {
  constexpr std::array<std::array<const char*, 2>, 6> pairs{
      {{"strong.reset();", "seen = weak.lock() != nullptr;"},
       {"strong.reset();", "seen = weak.expired();"},
       {"copy = weak.lock();", "seen = weak.use_count() == 2;"},
       {"std::call_once(once, [&] { seen = 1; });", "std::call_once(once, [] {});"},
       {"source.request_stop();", "seen = token.stop_requested();"},
       {"latch.count_down();", "seen = latch.try_wait();"}}};
  const auto& pair = pairs[dice.below(pairs.size())];
  const int banned = dice.below(3);
  // The first thread is told when the second has passed its last step, and still need not win.
  const bool is_ordered = dice.one_in(2);
  return {
      "auto strong = std::make_shared<int>(); std::weak_ptr weak = strong;\n"
      "std::shared_ptr<int> copy; std::once_flag once; std::latch latch(1);\n"
      "std::stop_source source; auto token = source.get_token(); int seen = 0;\n" +
          side_by_side(dice, (is_ordered ? "await_tickets(1); " : "") + std::string(pair[0]),
                       "ticket(); " + std::string(pair[1])) +
          "assert(seen != " + std::to_string(banned) + ");",
      banned < 2 ? "assertion" : "ok"};
}

/// A block that another thread has freed comes back at the same address.
Sample make_aba(Dice& dice) {
  constexpr std::array telling{
      "assert(old != next);",
      "std::atomic<void*> top{next}; assert(!top.compare_exchange_strong(old, nullptr));",
      "assert(scrambled != scramble(next));", "assert(scrambled != scramble(next));"};
  constexpr std::array scramblers{"by_remainder", "by_half", "by_text", "by_bytes"};
  const std::string use = dice.one_in(4) ? "" : dice.pick(telling);
  return {"void* old = malloc(" + std::to_string(8 << dice.below(4)) +
              "); const size_t size = malloc_usable_size(old);\n" +
              (use.find("scramble") != std::string::npos
                   ? "const auto scramble = " + dice.pick(scramblers) +
                         "; auto scrambled = scramble(old);\n"
                   : "") +
              "std::thread other([old] { step(); free(old); });\n"
              "step(); void* next = malloc(size); " +
              use + " other.join(); free(next);",
          use.empty() ? "ok" : "assertion"};
}

/// An atomic is freed by a thread that has nothing else in common with its user.
Sample make_freed_atomic(Dice& dice) {
  const bool waits = dice.one_in(3);
  return {
      "auto* count = new std::atomic<int>; std::atomic<int> own{0};\n"
      "std::thread a([&, count] { ++*count; });\n" +
          std::string(waits ? "a.join(); a = std::thread([] {});\n" : "") +
          "std::thread b([&, count] { ++own; ++own; delete count; }); a.join(); b.join();",
      waits ? "ok" : "use-after-free"};
}

Sample make_capped_spin(Dice& dice) {
  const int cap = 60 + dice.below(40);
  const int banned = dice.one_in(3) ? cap + 1 : 30 + dice.below(cap - 29);
  const bool tries_a_lock = dice.one_in(2);
  return {"std::atomic<bool> ready{false}; std::mutex gate;\n" +
              side_by_side(dice,
                           "int i = 0; for (; i < " + std::to_string(cap) + " && !" +
                               (tries_a_lock ? "try_and_leave(gate)" : "ready") + "; ++i) " +
                               (dice.one_in(2) ? "std::this_thread::yield();" : "{}") +
                               " assert(i != " + std::to_string(banned) + ");",
                           "std::lock_guard held(gate); ready = true;"),
          banned > cap ? "ok" : "assertion"};
}

/// Alike workers take different parts, and the main thread can or cannot tell which took which.
Sample make_early_twins(Dice& dice) {
  constexpr std::array<std::array<const char*, 2>, 4> endings{
      {{"a.join(); ticket(); b.join();", "deadlock"},
       {"b.join(); ticket(); a.join();", "deadlock"},
       {"await_tickets(2); ticket(); a.join(); b.join();", "ok"},
       {"await_tickets(2); ticket(); a.join(); joined = 1; b.join();", "assertion"}}};
  const auto& ending = endings[dice.below(endings.size())];
  return {
      "static std::atomic<int> joined;\n"
      "const auto work = [] { if (ticket() == 1) await_tickets(3); assert(joined == 0); };\n"
      "std::thread a(work), b(work); await_tickets(2);\n" +
          std::string(ending[0]),
      ending[1]};
}

Sample make_indexed(Dice& dice) {
  constexpr std::array deciding{"assert(order != 1 - id);",
                                "int copy = id; assert(order != 1 - copy);"};
  const bool decides = dice.one_in(2);
  return {R"(const auto work = [](int id) { const int order = ticket(); printf("%d", id); )" +
              std::string("if (order == 0) { ") + (decides ? dice.pick(deciding) : "") +
              " } };\nstd::jthread a(work, 0), b(work, 1);",
          decides ? "assertion" : "ok"};
}

/// A thread that waits with `if` is wrong only if it wakes spuriously, after a lock has been let
/// go.
Sample make_waiter(Dice& dice) {
  const bool loops = dice.one_in(2);
  return {"std::mutex lock; std::condition_variable changed; int stage = 0;\n" +
              side_by_side(dice,
                           "std::unique_lock held(lock); " + std::string(loops ? "while" : "if") +
                               " (stage == 0) changed.wait(held); assert(stage != " +
                               (loops ? "0" : std::to_string(dice.below(2))) + ");",
                           "{ std::lock_guard held(lock); stage = 1; }"
                           " std::lock_guard held(lock); stage = 2; changed.notify_one();"),
          loops ? "ok" : "assertion"};
}

}  // namespace

std::string coarse_prelude() {
  return R"(#include <fcntl.h>
#include <malloc.h>
#include <netinet/in.h>
#include <poll.h>
#include <sys/eventfd.h>
#include <unistd.h>
#include <atomic>
#include <cassert>
#include <condition_variable>
#include <cstdio>
#include <latch>
#include <memory>
#include <mutex>
#include <thread>
#include <utility>
static std::mutex desk, corridor;
static std::condition_variable called;
static int tickets;
static void step() { std::lock_guard held(corridor); }
static int ticket() { std::lock_guard held(desk); called.notify_all(); return tickets++; }
static void await_tickets(int count) {
  std::unique_lock held(desk);
  while (tickets < count) called.wait(held);
}
static bool try_and_leave(std::mutex& gate) { return gate.try_lock() && (gate.unlock(), true); }
template <class T> [[gnu::noinline]] void keep(T* place, int value) { *place = value; }
[[gnu::noinline]] int peek(const int* place) { return *place; }
[[gnu::noinline]] int sum(int a, int b, int c, int d, int e, int f, int g) {
  step();
  return a + b + c + d + e + f + g;
}
[[gnu::noinline]] unsigned by_remainder(void* block) { return (size_t)block % 1009; }
[[gnu::noinline]] unsigned by_half(void* block) { return (size_t)block; }
[[gnu::noinline]] unsigned by_text(void* block) {
  char text[20];
  snprintf(text, sizeof text, "%p", block);
  return text[11] * 256 + text[12];
}
[[gnu::noinline]] unsigned by_bytes(void* block) {
  static void* volatile place;
  place = block;
  return ((volatile unsigned char*)&place)[0] * 256 + ((volatile unsigned char*)&place)[1];
}
)";
}

Sample make_coarse(Dice& dice, const std::string& name) {
  constexpr std::array makers{
      make_kept_local, make_kept_local,   make_library_race, make_library_race,
      make_aba,        make_freed_atomic, make_capped_spin,  make_early_twins,
      make_indexed,    make_waiter,       make_owners,       make_owners,
      make_owners,     make_conversation, make_conversation, make_conversation};
  Sample made = makers[dice.below(makers.size())](dice);
  made.source = "static int " + name + "() {\n" + made.source + "\nreturn 0;\n}\n";
  return made;
}

}  // namespace generated
