#include <doctest/doctest.h>

#include <map>
#include <random>
#include <vector>

#include "core/kernel/state_codec.hpp"
#include "core/memory/page_store.hpp"

using namespace rouse::core;

TEST_CASE("an interner keeps different values apart even when their hashes collide") {
  Interner<std::uint64_t> values;
  for (std::uint64_t value = 0; value < 1000; ++value) CHECK(values.intern(value, 7) == value);
  CHECK(values.intern(500, 7) == 500);
  CHECK(values.size() == 1000);
}

TEST_CASE("equal arrays have one id, whatever the order of the writes") {
  std::mt19937 random(1);
  ArrayStore store;
  std::map<std::map<std::uint32_t, Id>, Id> seen{{{}, 0}};
  std::map<std::uint32_t, Id> model;
  Id array = 0;
  const std::vector<std::uint32_t> indices{0, 7, 8, 71, 72, 100'000};
  for (int i = 0; i < 5000; ++i) {
    const std::uint32_t index = indices[random() % indices.size()];
    const Id value = random() % 3;
    array = store.set(array, index, value);
    model[index] = value;
    std::erase_if(model, [](const auto& entry) { return entry.second == 0; });
    REQUIRE(seen.try_emplace(model, array).first->second == array);
    for (const std::uint32_t at : indices) {
      REQUIRE(store.get(array, at) == (model.contains(at) ? model[at] : 0));
    }
  }
}

TEST_CASE("a page comes back as it was saved") {
  std::mt19937 random(2);
  PageStore store;
  std::vector<std::byte> page(layout::page_size);
  std::map<Id, std::vector<std::byte>> saved{{0, page}};
  Id present = 0;
  for (int i = 0; i < 200; ++i) {
    page[random() % page.size()] = static_cast<std::byte>(random());
    present = store.save(page.data(), present);
    REQUIRE(saved.try_emplace(present, page).first->second == page);
  }
  for (const auto& [id, bytes] : saved) {
    store.restore(page.data(), std::exchange(present, id), id);
    REQUIRE(page == bytes);
  }
}

TEST_CASE("states of any size survive packing") {
  std::mt19937 random(3);
  StateCodec codec;
  for (int i = 0; i < 500; ++i) {
    State state;
    state.threads.resize(1 + random() % 40);
    for (std::size_t id = 0; id < state.threads.size(); ++id) {
      state.threads[id] = {.request = static_cast<Id>(random() % 1000), .phase = Phase::poised};
      state.memory.set(region_of_thread(id), random() % 5);
    }
    state.holds = {{static_cast<ObjectId>(random() % 3), 0, 0}};
    Parts parts;
    State unpacked;
    codec.split(state, parts, {}, {});
    codec.keys().decode(codec.keys().encode(Parts{parts}), parts);
    codec.assemble(parts, unpacked);
    REQUIRE(unpacked == state);
  }
}
