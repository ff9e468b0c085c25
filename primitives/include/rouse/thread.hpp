#pragma once

#include <bit>
#include <memory>
#include <rouse/object.hpp>
#include <type_traits>
#include <utility>

namespace rouse {
namespace detail {

struct Task {
  Task() = default;
  Task(const Task&) = delete;
  Task& operator=(const Task&) = delete;
  virtual ~Task() = default;
};

template <class Function>
struct TaskOf : Task {
  explicit TaskOf(Function given) : function(std::move(given)) {}

  static abi::Word run_alone(void* task, abi::Word /*index*/) {
    Function& function = static_cast<TaskOf*>(task)->function;
    if constexpr (std::is_trivially_destructible_v<Function>) {
      function();
    } else {
      // Its captures end with the thread, as they do under std::thread.
      Function own = std::move(function);
      own();
    }
    return 0;
  }

  static abi::Word run_in_group(void* task, abi::Word index) {
    constexpr bool can_be_shared =
        std::is_invocable_v<const Function&> || std::is_invocable_v<const Function&, int>;
    std::conditional_t<can_be_shared, const Function&, Function> function =
        static_cast<TaskOf*>(task)->function;
    if constexpr (takes_index) {
      function(static_cast<int>(index));
    } else {
      function();
    }
    return 0;
  }

  static constexpr bool takes_index = std::is_invocable_v<Function&, int>;
  Function function;
};

}  // namespace detail

/// Threads that were spawned together. They are joined when it goes out of scope.
class [[nodiscard("threads are joined when this goes out of scope, so give it a name")]] Group {
 public:
  Group() = default;
  template <class Function>
  Group(std::string_view name, int count, Function function) {
    using Task = detail::TaskOf<Function>;
    if (count < 0) abi::fail(Verdict::error, "{thread} spawns a negative number of threads");
    task_ = std::make_unique<Task>(std::move(function));
    for (int i = 0; i < count; ++i) {
      add(name, Task::run_in_group,
          {.number = static_cast<std::int16_t>(i + 1),
           .index = static_cast<std::int16_t>(Task::takes_index ? i : 0)});
    }
  }
  Group(Group && other) noexcept { swap(other); }
  Group& operator=(Group&& other) noexcept {
    join();
    swap(other);
    return *this;
  }
  ~Group() { join(); }

  /// Waits until they have all finished. A daemon is stopped instead.
  void join() {
    if (!joinable()) return;
    abi::call(is_daemon_ ? abi::Op::stop : abi::Op::join, first_);
    first_ = none;
    task_.reset();
  }
  [[nodiscard]] bool joinable() const { return first_ != none; }

  /// Waits until each of them is asleep in a wait, a sleep or an acquire, or has finished.
  void await_asleep() const {
    if (joinable()) abi::call(abi::Op::await_asleep, first_);
  }

 private:
  friend class Thread;
  static constexpr std::int16_t none = -1;

  void add(std::string_view name, abi::ThreadFunction run, abi::Spawn how) {
    how.group = first_;
    const abi::Word id =
        abi::call(abi::Op::spawn, task_.get(), run, std::bit_cast<abi::Word>(how), name);
    if (first_ == none) first_ = static_cast<std::int16_t>(id);
  }

  void swap(Group & other) noexcept {
    std::swap(task_, other.task_);
    std::swap(first_, other.first_);
    std::swap(is_daemon_, other.is_daemon_);
  }

  std::unique_ptr<detail::Task> task_;
  std::int16_t first_ = none;
  bool is_daemon_ = false;
};

/// A group of one.
class [[nodiscard("a thread is joined when this goes out of scope, so give it a name")]] Thread
    : public Group {
 public:
  Thread() = default;
  template <class Function>
  Thread(std::string_view name, Function function, bool is_daemon = false) {
    using Task = detail::TaskOf<Function>;
    task_ = std::make_unique<Task>(std::move(function));
    is_daemon_ = is_daemon;
    add(name, Task::run_alone, {.daemon = is_daemon});
  }

  /// What this_thread() returns in it.
  [[nodiscard]] int id() const { return first_; }

  /// As in Java: its present or next wait, sleep or acquire throws Interrupted.
  void interrupt() const {
    if (joinable()) abi::call(abi::Op::interrupt, first_);
  }
};

template <class Function>
Thread spawn(std::string_view name, Function function) {
  return {name, std::move(function)};
}

/// `count` threads, called "name 1", "name 2" and so on. The function may take an index from 0.
template <class Function>
Group spawn_n(std::string_view name, int count, Function function) {
  return {name, count, std::move(function)};
}

/// A thread that need not finish. When its handle goes out of scope it is dropped where it stands,
/// as soon as it holds no lock.
template <class Function>
Thread spawn_daemon(std::string_view name, Function function) {
  return {name, std::move(function), true};
}

/// A number that no other living thread has. The main thread's is 0.
inline int this_thread() { return static_cast<int>(abi::call(abi::Op::self)); }

/// Whether this thread has been interrupted since it last found out.
inline bool interrupted() { return abi::call(abi::Op::interrupted) != 0; }

}  // namespace rouse
