// Each of WORKERS threads has a deque of tasks, and steals from the others when it is empty. A task
// of some depth makes two of one less.

#include <array>
#include <cassert>
#include <deque>
#include <functional>
#include <memory>
#include <mutex>
#include <thread>
#include <vector>

#ifndef WORKERS
#define WORKERS 3
#define DEPTH 2
#endif

namespace {

using Task = std::function<void(int worker)>;

struct Lane {
  std::mutex lock;
  std::deque<Task> tasks;
};

struct Tally {
  std::mutex lock;
  int leaves = 0;
};

std::array<Lane, WORKERS> lanes;

void fork(int worker, int depth, const std::shared_ptr<Tally>& tally) {
  const std::lock_guard held(lanes[worker].lock);
  lanes[worker].tasks.emplace_back([depth, tally](int runner) {
    for (int half = 0; half < 2 && depth > 0; ++half) fork(runner, depth - 1, tally);
    if (depth > 0) return;
    const std::lock_guard counting(tally->lock);
    ++tally->leaves;
  });
}

Task take(int worker) {
  for (int distance = 0; distance < WORKERS; ++distance) {
    Lane& lane = lanes[(worker + distance) % WORKERS];
    const std::lock_guard held(lane.lock);
    if (lane.tasks.empty()) continue;
    Task task = std::move(distance == 0 ? lane.tasks.back() : lane.tasks.front());
    distance == 0 ? lane.tasks.pop_back() : lane.tasks.pop_front();
    return task;
  }
  return nullptr;
}

}  // namespace

int main() {
  const auto tally = std::make_shared<Tally>();
  fork(0, DEPTH, tally);
  {
    std::array<std::jthread, WORKERS> workers;
    for (int worker = 0; worker < WORKERS; ++worker) {
      workers[worker] = std::jthread([worker] {
        while (const Task task = take(worker)) task(worker);
      });
    }
  }
  assert(tally->leaves == 1 << DEPTH);
}
