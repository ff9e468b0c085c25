// A tree of DEPTH levels of std::async, whose leaves all wait for one shared future.

#include <cassert>
#include <future>

#ifndef DEPTH
#define DEPTH 2
#endif

namespace {

int sum_of_leaves(int depth, const std::shared_future<int>& value) {
  if (depth == 0) return value.get();
  std::future<int> left = std::async(std::launch::async, sum_of_leaves, depth - 1, value);
  const int right = sum_of_leaves(depth - 1, value);
  return left.get() + right;
}

}  // namespace

int main() {
  std::promise<int> start;
  std::future<int> total =
      std::async(std::launch::async, sum_of_leaves, DEPTH, start.get_future().share());
  start.set_value(1);
  [[maybe_unused]] const int sum = total.get();
  assert(sum == 1 << DEPTH);
}
