// bug: data-race
// A job passes its result to the next. With the bug, it posts that one before it is done.
#include <boost/asio/post.hpp>
#include <boost/asio/thread_pool.hpp>
#include <cassert>

int main(int count, char** /*words*/) {
  int result = 0;
  boost::asio::thread_pool pool(2);
  boost::asio::post(pool, [&] {
    if (count == 1) result = 1;
    boost::asio::post(pool, [&] { result += 1; });
    if (count > 1) result = 1;
  });
  pool.join();
  assert(result == 2);
}
