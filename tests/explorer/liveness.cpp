#include <algorithm>
#include <random>
#include <shared_mutex>

#include "explorer/liveness/fairness.hpp"
#include "explorer/liveness/short_cycle.hpp"
#include "support/exploring.hpp"

using namespace rouse;

TEST_CASE("a mutex starves a contender only if it may be barged") {
  const auto body = [] {
    Mutex lock;
    auto hog = spawn("hog", [&] { forever([&] { std::lock_guard guard{lock}; }); });
    forever([&] { eventually("lock", [&] { std::lock_guard guard{lock}; }); });
  };
  CHECK(verdict(body) == Verdict::ok);
  CHECK(headline(body, "--fairness weak") ==
        "starvation (overtaking): main never gets through 'lock', while hog goes round for ever");
  CHECK(verdict(body, "--fairness weak --entry fifo") == Verdict::ok);
}

TEST_CASE("so does a semaphore") {
  const auto body = [] {
    Semaphore permit{1};
    auto hog = spawn_daemon("hog", [&] {
      forever([&] {
        permit.acquire();
        permit.release();
      });
    });
    eventually("acquire", [&] { permit.acquire(); });
  };
  CHECK(verdict(body) == Verdict::ok);
  CHECK(verdict(body, "--fairness weak") == Verdict::starvation);
}

TEST_CASE("strong fairness makes signals pick every waiter") {
  const auto body = [] {
    Mutex lock;
    Condition turn{lock};
    auto waiters = spawn_n("waiter", 2, [&] {
      forever([&] {
        std::lock_guard guard{lock};
        eventually("wake", [&] { turn.wait(); });
      });
    });
    forever([&] {
      std::lock_guard guard{lock};
      turn.signal();
    });
  };
  CHECK(verdict(body) == Verdict::ok);
  CHECK(verdict(body, "--spurious 0 --entry fifo --fairness weak") == Verdict::starvation);
  CHECK(verdict(body, "--spurious 0 --entry fifo --fairness weak --wake fifo") == Verdict::ok);
}

TEST_CASE("fairness never requires a spurious wakeup, or a value of choose") {
  CHECK(verdict(
            [] {
              Mutex lock;
              Condition never{lock};
              auto busy = spawn_daemon("busy", [] { forever([] { yield(); }); });
              std::lock_guard guard{lock};
              eventually("wake", [&] { never.wait(); });
            },
            "--spurious unlimited") == Verdict::starvation);
  CHECK(verdict([] {
          eventually("heads", [] {
            while (choose(2) == 0) yield();
          });
        }) == Verdict::starvation);
}

TEST_CASE("spin loops end under fairness, and a polite pair can still livelock") {
  CHECK(verdict([] {
          Atomic<int> count;
          auto spinners = spawn_n("spinner", 2, [&] {
            while (count < 2) {
            }
          });
          ++count;
          ++count;
        }) == Verdict::ok);
  CHECK(headline([] {
          std::array<Atomic<bool>, 2> wants;
          spawn_n("polite", 2, [&](int me) {
            for (wants[me] = true; wants[1 - me]; wants[me] = true) wants[me] = false;
            wants[me] = false;
          }).join();
        }) == "livelock: polite 1 and polite 2 go round for ever, and the program never ends");
}

namespace {

using explorer::Duties;
using explorer::Edge;

/// Whether the chosen edges are fair, and each can be reached from every other.
bool is_fair_walk(const std::vector<Edge>& edges, const std::vector<Duties>& duties,
                  unsigned chosen) {
  Duties all;
  std::array<std::array<bool, 4>, 4> reaches{};
  std::set<core::Id> nodes;
  for (std::size_t i = 0; i < edges.size(); ++i) {
    if ((chosen >> i & 1U) == 0) continue;
    all |= duties[i];
    reaches[edges[i].from][edges[i].to] = true;
    nodes.insert({edges[i].from, edges[i].to});
  }
  for (const core::Id via : nodes) {
    for (const core::Id a : nodes) {
      for (const core::Id b : nodes)
        reaches[a][b] = reaches[a][b] || (reaches[a][via] && reaches[via][b]);
    }
  }
  return all.unmet().none() && std::all_of(nodes.begin(), nodes.end(), [&](core::Id a) {
           return std::all_of(nodes.begin(), nodes.end(),
                              [&](core::Id b) { return reaches[a][b]; });
         });
}

}  // namespace

TEST_CASE("fair components agree with trying every set of edges") {
  std::mt19937 random(4);
  int fair_graphs = 0;
  for (int round = 0; round < 400; ++round) {
    std::vector<Edge> edges;
    std::vector<Duties> duties;
    for (core::Id i = 0; i < 7; ++i) {
      edges.push_back(
          {static_cast<core::Id>(random() % 4), static_cast<core::Id>(random() % 4), i, 0});
      // The three duties lie in different words of their set.
      Duties& own = duties.emplace_back();
      const auto raised = random() % 8;
      for (std::size_t duty = 0; duty < 3; ++duty)
        own.raised.kinds[0].set(70 * duty, (raised >> duty & 1U) != 0);
      own.met.kinds[0].set(70 * (random() % 3));
    }
    bool exists = false;
    for (unsigned chosen = 1; chosen < 1U << edges.size(); ++chosen) {
      exists = exists || is_fair_walk(edges, duties, chosen);
    }
    const auto components = explorer::fair_components(edges, duties);
    REQUIRE(components.empty() != exists);
    if (!exists) continue;
    ++fair_graphs;
    const auto cycle = explorer::short_fair_cycle(explorer::Subgraph(components.front()), duties);
    unsigned used = 0;
    for (std::size_t i = 0; i < cycle.size(); ++i) {
      REQUIRE(cycle[i].to == cycle[(i + 1) % cycle.size()].from);
      used |= 1U << cycle[i].label;
    }
    REQUIRE(is_fair_walk(edges, duties, used));
  }
  CHECK(fair_graphs > 100);
  CHECK(fair_graphs < 300);
}

TEST_CASE("holders that overlap starve a thread that needs them all gone") {
  const auto body = [] {
    std::shared_mutex lock;
    auto readers = spawn_n("reader", param("readers", 1),
                           [&] { forever([&] { const std::shared_lock reading{lock}; }); });
    eventually("write", [&] { const std::lock_guard writing{lock}; });
  };
  CHECK(verdict(body, "--set readers=1") == Verdict::ok);
  CHECK(verdict(body, "--set readers=2") == Verdict::starvation);
}
