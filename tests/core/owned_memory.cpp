#include "core/memory/owned_memory.hpp"

#include <doctest/doctest.h>

using namespace rouse::core;

TEST_CASE("after direct runs, a read goes to its snapshot before any code has run") {
  OwnedMemory memory({});
  Snapshot snapshot;
  memory.write_word(snapshot, layout::runtime_data.begin, 7);
  memory.begin_untracked({});
  memory.resume_tracking();
  Address word = 0;
  CHECK(memory.read(snapshot, layout::runtime_data.begin,
                    std::as_writable_bytes(std::span{&word, 1})));
  CHECK(word == 7);
}
