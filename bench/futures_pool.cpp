// A pool of WORKERS threads that hands back a future for each of TASKS tasks.

#include <cassert>
#include <condition_variable>
#include <functional>
#include <future>
#include <mutex>
#include <queue>
#include <thread>
#include <vector>

#ifndef WORKERS
#define WORKERS 2
#define TASKS 3
#endif

namespace {

class Executor {
 public:
  explicit Executor(int size) {
    while (size-- > 0) threads_.emplace_back(&Executor::work, this);
  }
  Executor(const Executor&) = delete;
  Executor& operator=(const Executor&) = delete;
  ~Executor() {
    for (std::size_t i = 0; i < threads_.size(); ++i) post(nullptr);
    for (std::thread& thread : threads_) thread.join();
  }

  std::future<int> negate(int number) {
    const auto task = std::make_shared<std::packaged_task<int()>>([number] { return -number; });
    std::future<int> result = task->get_future();
    post([task] { (*task)(); });
    return result;
  }

 private:
  void post(std::function<void()> job) {
    const std::lock_guard held(lock_);
    jobs_.push(std::move(job));
    posted_.notify_one();
  }
  void work() {
    for (;;) {
      std::unique_lock held(lock_);
      while (jobs_.empty()) posted_.wait(held);
      const std::function<void()> job = std::move(jobs_.front());
      jobs_.pop();
      held.unlock();
      if (!job) return;
      job();
    }
  }

  std::mutex lock_;
  std::condition_variable posted_;
  std::queue<std::function<void()>> jobs_;
  std::vector<std::thread> threads_;
};

}  // namespace

int main() {
  Executor executor(WORKERS);
  std::vector<std::future<int>> results;
  results.reserve(TASKS);
  for (int i = 0; i < TASKS; ++i) results.push_back(executor.negate(i));
  for (int i = 0; i < TASKS; ++i) {
    [[maybe_unused]] const int result = results[i].get();
    assert(result == -i);
  }
}
