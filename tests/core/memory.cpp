// What a state holds, and that a remembered step covers all that it read.

#include <cerrno>
#include <cstdint>
#include <deque>
#include <map>
#include <memory>
#include <stdexcept>
#include <vector>

#include "support/exploring.hpp"

using namespace rouse;

namespace {

int global_count = 0;
thread_local int per_thread = 7;

/// The outcomes must not depend on whether steps are remembered.
template <class Body>
Outcomes both_ways(Body body) {
  Outcomes remembered = outcomes(body);
  CHECK(outcomes(body, "--spurious 0 --remember-steps off") == remembered);
  return remembered;
}

}  // namespace

TEST_CASE("containers and strings are part of the state") {
  CHECK(both_ways([] {
          Mutex lock;
          std::deque<std::string> log;
          std::map<int, std::string> last;
          spawn_n("t", 2, [&](int i) {
            std::lock_guard guard{lock};
            log.push_back(std::string(40, 'x') + std::to_string(i));
            last[0] = log.back().substr(40);
          }).join();
          outcome(log.front().back(), last);
        }) == Outcomes{"0 [0: 1]", "1 [0: 0]"});
}

TEST_CASE("globals, statics and the caller's own memory start afresh, and are left alone") {
  int local = 0;
  std::vector<int> on_heap{0};
  CHECK(both_ways([&] {
          static int runs = 0;
          Mutex lock;
          spawn_n("t", 2, [&](int i) {
            std::lock_guard guard{lock};
            global_count = global_count * 10 + i + 1;
            on_heap.push_back(++local);
          }).join();
          outcome(++runs, global_count, on_heap);
        }) == Outcomes{"1 12 [0, 1, 2]", "1 21 [0, 1, 2]"});
  CHECK(global_count + local == 0);
  CHECK(on_heap.size() == 1);
}

TEST_CASE("a disguised pointer into a worker's stack is followed") {
  CHECK(both_ways([] {
          Atomic<std::uintptr_t> tagged;
          Semaphore done;
          auto owner = spawn("owner", [&] {
            Atomic<int> value{1};
            tagged = ~reinterpret_cast<std::uintptr_t>(&value);
            value = 2;
            done.acquire();
            outcome(value.load());
          });
          while (tagged == 0) yield();
          // NOLINTNEXTLINE(performance-no-int-to-ptr)
          Atomic<int>& value = *reinterpret_cast<Atomic<int>*>(~tagged);
          value = value * 10;
          done.release();
        }) == Outcomes{"2", "10", "20"});
}

TEST_CASE("the stack of a finished thread is gone") {
  CHECK(headline([] {
          volatile int* volatile escaped = nullptr;
          spawn("t", [&] {
            volatile int local = 1;
            escaped = &local;
          }).join();
          outcome(*escaped + 0);
        }) == "use-after-free: main uses the stack of a thread that has finished");
}

TEST_CASE("thread_local, errno and exceptions in flight are per thread") {
  CHECK(both_ways([] {
          int* of_main = &per_thread;
          spawn_n("t", 2, [&](int i) {
            per_thread += i;
            errno = 100 + i;
            try {
              try {
                throw std::runtime_error(std::to_string(i));
              } catch (...) {
                yield();
                throw;
              }
            } catch (const std::runtime_error& error) {
              outcome(per_thread, errno, error.what(), *of_main);
            }
          }).join();
        }) == Outcomes{"7 100 0 7", "8 101 1 7"});
}

TEST_CASE("a loop that allocates and frees comes back to the same state") {
  const Result result = explore([] {
    auto threads = spawn_n("t", 2, [] {
      forever([] {
        auto block = std::make_unique<std::vector<int>>(3000, 1);
        yield();
        check(block->back() == 1);
      });
    });
  });
  CHECK(result.verdict == Verdict::ok);
  CHECK(result.states < 50);
}
