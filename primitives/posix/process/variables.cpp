// Environment variables. The program sees those of rouse itself, overlaid with a list of its own
// changes.

#include <cstdlib>
#include <cstring>
#include <new>

#include "primitives/posix/memory/heap.hpp"
#include "primitives/posix/runtime.hpp"

namespace rouse::posix {
namespace {

/// The first three turn off features that only make a library faster, and that multiply its states:
/// OpenMP's spin before a sleep, and GLib's own allocator, which also hides a use after free. The
/// last two are hidden because under GoogleTest's sharding, a test that is run alone could pass
/// without running.
constexpr std::array<std::pair<const char*, const char*>, 5> presets{
    {{"GOMP_SPINCOUNT", "0"},
     {"KMP_BLOCKTIME", "0"},
     {"G_SLICE", "always-malloc"},
     {"GTEST_TOTAL_SHARDS", nullptr},
     {"GTEST_SHARD_INDEX", nullptr}}};

/// Whether two texts of the form NAME or NAME=VALUE are about one variable.
bool has_name_of(const char* text, const char* other) {
  const std::size_t length = std::strcspn(other, "=");
  return std::strcspn(text, "=") == length && std::strncmp(text, other, length) == 0;
}

bool sets(const char* text, const char* name) {
  return has_name_of(text, name) && std::strchr(text, '=') != nullptr;
}

const char* get_variable(const char* name) {
  if (const char* change = changed_variable(name)) {
    const char* equals = std::strchr(change, '=');
    return equals != nullptr ? equals + 1 : nullptr;
  }
  for (const auto& [known, value] : presets) {
    if (std::strcmp(name, known) == 0) return value;
  }
  for (char** text = process_data().variables; text != nullptr && *text != nullptr; ++text) {
    if (sets(*text, name)) return std::strchr(*text, '=') + 1;
  }
  return nullptr;
}

int put_variable(const char* text) {
  EnvironmentChange*& latest = process_data().environment;
  note_write(&latest, 1);
  latest = new (allocate(sizeof *latest)) EnvironmentChange{text, latest};
  return 0;
}

/// With no value it removes the variable.
int set_variable(const char* name, const char* value, int overwrites) {
  if (name == nullptr || *name == '\0' || std::strchr(name, '=') != nullptr)
    return errno_status(EINVAL);
  if (overwrites == 0 && get_variable(name) != nullptr) return 0;
  const std::size_t size = std::strlen(name) + 2 + (value != nullptr ? std::strlen(value) : 0);
  auto* text = static_cast<char*>(allocate(size));
  char* end = stpcpy(text, name);
  if (value != nullptr) stpcpy(stpcpy(end, "="), value);
  return put_variable(text);
}

}  // namespace

const char* changed_variable(const char* name) {
  note_read(&process_data().environment, 1);
  for (const EnvironmentChange* change = process_data().environment; change != nullptr;
       change = change->earlier) {
    if (has_name_of(change->text, name)) return change->text;
  }
  return nullptr;
}

void for_each_variable(void (*visit)(const char* text, void* context), void* context) {
  for (char** text = process_data().variables; text != nullptr && *text != nullptr; ++text) {
    if (changed_variable(*text) == nullptr) visit(*text, context);
  }
  for (const EnvironmentChange* change = process_data().environment; change != nullptr;
       change = change->earlier) {
    if (changed_variable(change->text) == change->text && sets(change->text, change->text))
      visit(change->text, context);
  }
}

const char* environment_variable(const char* name) { return get_variable(name); }

void bind_variables(Bindings& bindings) {
  bindings.add({"getenv", "secure_getenv"}, get_variable);
  bindings.add({"environ", "__environ", "_environ"}, &process_data().variables);
  bindings.add("putenv", put_variable);
  bindings.add("setenv", set_variable);
  bindings.add(
      "unsetenv", +[](const char* name) { return set_variable(name, nullptr, 1); });
}

}  // namespace rouse::posix
