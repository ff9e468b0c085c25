// Thread-specific data.

#include <pthread.h>
#include <threads.h>

#include <algorithm>
#include <bit>
#include <utility>

#include "primitives/posix/memory/heap.hpp"
#include "primitives/posix/process/lifecycle.hpp"

namespace rouse::posix {
namespace {

bool exists(const Key& key) { return key.life % 2 == 1; }

bool is_key(pthread_key_t key) {
  return key < PTHREAD_KEYS_MAX && exists(process_data().keys[key]);
}

int create_key(pthread_key_t* key, void (*destructor)(void*)) {
  auto& keys = process_data().keys;
  auto* vacant = std::find_if_not(keys.begin(), keys.end(), exists);
  if (vacant == keys.end()) return EAGAIN;
  *vacant = {destructor, vacant->life + 1};
  put(key, static_cast<pthread_key_t>(vacant - keys.begin()));
  return 0;
}

int delete_key(pthread_key_t key) {
  if (!is_key(key)) return EINVAL;
  rouse_fiber_access(&process_data().keys[key], 1, core::AccessKind::free);
  process_data().keys[key] = {nullptr, process_data().keys[key].life + 1};
  return 0;
}

void* get_specific(pthread_key_t key) {
  const ThreadData& own = thread_data();
  const bool is_set =
      key < own.key_value_count && own.key_values[key].life == process_data().keys[key].life;
  return is_set ? own.key_values[key].value : nullptr;
}

int set_specific(pthread_key_t key, void* value) {
  if (key < PTHREAD_KEYS_MAX && !is_key(key) && process_data().keys[key].life != 0 &&
      checks(Check::silent_misuse))
    misuse("{thread} sets the value of a key that has been deleted");
  if (!is_key(key)) return EINVAL;
  note_use(&process_data().keys[key]);
  ThreadData& own = thread_data();
  if (key >= own.key_value_count) {
    const unsigned count = std::bit_ceil(key + 1);
    auto* values = static_cast<KeyValue*>(allocate(count * sizeof(KeyValue)));
    std::copy_n(own.key_values, std::exchange(own.key_value_count, count), values);
    deallocate(std::exchange(own.key_values, values));
  }
  own.key_values[key].value = value;
  own.key_values[key].life = process_data().keys[key].life;
  return 0;
}

}  // namespace

void destroy_key_values() {
  ThreadData& own = thread_data();
  for (int round = 0; round < PTHREAD_DESTRUCTOR_ITERATIONS; ++round) {
    for (pthread_key_t key = 0; key < own.key_value_count; ++key) {
      void* value = get_specific(key);
      own.key_values[key].value = nullptr;
      if (const auto destructor = process_data().keys[key].destructor;
          value != nullptr && destructor != nullptr)
        destructor(value);
    }
  }
  own.key_value_count = 0;
  deallocate(std::exchange(own.key_values, nullptr));
}

void bind_keys(Bindings& bindings) {
  bindings.add("pthread_key_create", create_key);
  bindings.add({"pthread_key_delete", "tss_delete"}, delete_key);
  bindings.add({"pthread_getspecific", "tss_get"}, get_specific);
  bindings.add("pthread_setspecific", set_specific);
  bindings.add(
      "tss_create",
      +[](tss_t* key, tss_dtor_t destructor) { return c11_status(create_key(key, destructor)); });
  bindings.add(
      "tss_set", +[](tss_t key, void* value) { return c11_status(set_specific(key, value)); });
}

}  // namespace rouse::posix
