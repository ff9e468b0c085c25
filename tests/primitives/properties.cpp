#include <array>
#include <map>
#include <optional>
#include <queue>

#include "support/exploring.hpp"

using namespace rouse;

TEST_CASE("an invariant may be broken inside a critical section, but not at its release") {
  const auto body = [] {
    Mutex lock;
    Condition go{lock};
    int balance = 0;
    const Invariant settled{"settled", [&] { return balance == 0; }};
    auto waiter = spawn("waiter", [&] {
      std::lock_guard guard{lock};
      go.wait();
    });
    waiter.await_asleep();
    std::lock_guard guard{lock};
    balance = 1;
    go.signal();
    balance = 0;
  };
  CHECK(verdict(body) == Verdict::ok);
  CHECK(headline(body, "--semantics hoare") == "assertion: main breaks an invariant: settled");
}

TEST_CASE("an invariant is checked after each step without a lock, and only in its scope") {
  CHECK(verdict([] {
          Atomic<int> x;
          const Invariant small{"small", [&] { return x < 2; }};
          spawn_n("t", 2, [&] {
            ++x;
            --x;
          }).join();
        }) == Verdict::assertion);
  CHECK(verdict([] {
          Atomic<int> x;
          {
            const Invariant zero{"zero", [&] { return x == 0; }};
            yield();
          }
          x = 1;
          yield();
        }) == Verdict::ok);
}

TEST_CASE("a predicate's side effects are discarded, and it may not block") {
  CHECK(outcomes([] {
          int calls = 0;
          const Invariant counting{"counting", [&] { return ++calls == 1; }};
          yield();
          yield();
          outcome(calls);
        }) == Outcomes{"0"});
  CHECK(headline([] {
          Semaphore empty;
          const Invariant greedy{"greedy", [&] { return empty.acquire(), true; }};
          yield();
        }) == "error: the predicate of 'greedy' waits, chooses or spawns; it may only read");
}

TEST_CASE("Sometimes needs one run in which it holds") {
  const auto body = [] {
    const int wanted = param("wanted", 2);
    Atomic<int> inside;
    const Sometimes crowded{"crowded", [&] { return inside == wanted; }};
    spawn_n("t", 2, [&] {
      ++inside;
      --inside;
    }).join();
  };
  CHECK(verdict(body) == Verdict::ok);
  CHECK(headline(body, "--set wanted=3") == "unreached: no run ever reaches 'crowded'");
}

TEST_CASE("values are shown as a reader would write them") {
  std::queue<std::optional<double>> queue;
  queue.emplace(1.5);
  queue.emplace();
  CHECK(show(queue) == "[1.5, none]");
  CHECK(show(std::map<std::string, bool>{{"a", true}}) == "[a: true]");
  CHECK(show(std::array{&queue}) == "[non-null]");
}

namespace {

/// A register whose read may come from a copy that the write refreshes late.
void cached_register(bool refreshes_in_time) {
  Atomic<int> cache;
  Linearizable<int> history;
  auto writer = spawn("writer", [&] {
    const auto write = [&] {
      if (refreshes_in_time) cache = 1;
    };
    history.call("write(1)", write, [](int& model) { model = 1; });
    cache = 1;
  });
  outcome(history.call(
      "read()", [&] { return cache.load(); }, [](int& model) { return model; }));
}

}  // namespace

TEST_CASE("linearizability lets overlapping calls go either way, and respects real time") {
  CHECK(outcomes([] { cached_register(true); }) == Outcomes{"0", "1"});
  const Result stale = explore([] { cached_register(false); });
  CHECK(stale.message == "no order of the calls explains why main gets read() -> 0");
  CHECK(stale.text.find("  writer  [----]        write(1)\n"
                        "  main          [----]  read() -> 0\n") != std::string::npos);
}

TEST_CASE("a call that should block may not return early") {
  CHECK(verdict([] {
          Linearizable<int> permits;
          permits.call(
              "acquire()", [] {}, [](int& model) { --model; }, [](int model) { return model > 0; });
        }) == Verdict::non_linearizable);
}

TEST_CASE("a property sees the holders of a semaphore overlap") {
  const auto with_threads = [](int threads) {
    return rouse::explore([threads] {
             rouse::Semaphore permits{2};
             const rouse::Invariant spare{"a permit is spare",
                                          [&] { return permits.available() > 0; }};
             rouse::spawn_n("t", threads, [&] {
               permits.acquire();
               permits.release();
             }).join();
           })
        .verdict;
  };
  CHECK(with_threads(1) == rouse::Verdict::ok);
  CHECK(with_threads(2) == rouse::Verdict::assertion);
}
