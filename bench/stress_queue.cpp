// A stress test of locks and conditions: writers hand lines of text to indexers through a short
// queue. With -DBROKEN the queue is closed without its lock, so an indexer can sleep for ever.

#include <atomic>
#include <cassert>
#include <condition_variable>
#include <map>
#include <mutex>
#include <queue>
#include <string>
#include <thread>
#include <vector>

#ifndef SIZE
#define SIZE 50000
#endif

namespace {

constexpr int pairs = 4;
constexpr std::size_t capacity = 16;

std::mutex queue_mutex;
std::condition_variable filled;
std::condition_variable drained;
std::queue<std::string> lines;
std::atomic<bool> is_closed;
std::mutex index_mutex;
std::map<std::string, int> occurrences;

void write_lines(int writer) {
  for (int i = 0; i < SIZE; ++i) {
    std::string line =
        "a line that does not fit a short string, " + std::to_string((i + writer) % 97);
    {
      std::unique_lock lock(queue_mutex);
      drained.wait(lock, [] { return lines.size() < capacity; });
      lines.push(std::move(line));
    }
    filled.notify_one();
  }
}

bool take_line(std::string& line) {
  std::unique_lock lock(queue_mutex);
  filled.wait(lock, [] { return !lines.empty() || is_closed; });
  if (lines.empty()) return false;
  line = std::move(lines.front());
  lines.pop();
  return true;
}

void index_lines() {
  for (std::string line; take_line(line);) {
    drained.notify_one();
    const std::lock_guard lock(index_mutex);
    ++occurrences[line];
  }
}

void close_queue() {
#ifndef BROKEN
  const std::lock_guard lock(queue_mutex);
#endif
  is_closed = true;
  filled.notify_all();
}

}  // namespace

int main() {
  std::vector<std::thread> writers;
  std::vector<std::thread> indexers;
  for (int i = 0; i < pairs; ++i) {
    writers.emplace_back(write_lines, i);
    indexers.emplace_back(index_lines);
  }
  for (std::thread& writer : writers) writer.join();
  close_queue();
  for (std::thread& indexer : indexers) indexer.join();
  int sum = 0;
  for (const auto& entry : occurrences) sum += entry.second;
  assert(sum == pairs * SIZE);
}
