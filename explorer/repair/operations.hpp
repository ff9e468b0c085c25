#pragma once

// What a statement does to locks, conditions, semaphores and threads, going by the names that it
// calls. Wrappers such as Mutex_lock, LOCK and P are understood too.

#include <string>

#include "explorer/repair/outline.hpp"

namespace rouse::repair {

struct Operation {
  enum class Kind { none, lock, guard, unlock, wait, signal, broadcast, take, give, spawn, join };

  Kind kind = Kind::none;
  const Statement* statement = nullptr;
  /// Indices of tokens. `name` is the function's name or a guard's variable, the next two span the
  /// call, and the last two span the object that it works on.
  std::size_t name = 0;
  std::size_t first = 0;
  std::size_t last = 0;
  std::size_t object_first = 1;
  std::size_t object_last = 0;

  [[nodiscard]] bool acquires() const {
    return kind == Kind::lock || kind == Kind::guard || kind == Kind::take;
  }
  [[nodiscard]] bool releases() const { return kind == Kind::unlock || kind == Kind::give; }
  [[nodiscard]] bool wakes() const { return kind == Kind::signal || kind == Kind::broadcast; }
  [[nodiscard]] bool is_method() const { return object_last < name; }
  [[nodiscard]] const std::string& function() const { return statement->token(name).text; }
  [[nodiscard]] bool is_read_lock() const;
  /// Whether the statement does nothing else, so that it can be moved or dropped.
  [[nodiscard]] bool stands_alone() const;
  [[nodiscard]] std::string object() const;
  /// The object without `&` and blanks.
  [[nodiscard]] std::string key() const;
  /// The last name in the object's path, by which two functions know the same member.
  [[nodiscard]] std::string member() const;
  /// The same call as a statement, but to the function `other`.
  [[nodiscard]] std::string respelled(const std::string& other) const;
  /// The statement that undoes a lock or a take.
  [[nodiscard]] std::string release() const;
  /// The name of the function that signals or broadcasts, for any operation on a condition.
  [[nodiscard]] std::string waker(bool wakes_all) const;
};

/// The first operation among the statement's own tokens.
Operation operation_of(const Statement& statement);

/// The operations that hold a lock, or a semaphore, where the statement begins; the innermost
/// first.
std::vector<Operation> held_at(const Statement& statement);

bool is_assertion(const Statement& statement);

/// Whether any statement within it takes, gives, waits, starts or joins.
bool synchronises(const Statement& statement);

}  // namespace rouse::repair
