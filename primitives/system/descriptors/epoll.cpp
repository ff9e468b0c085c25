// epoll(7). As in Linux, an event puts an item on the ready list, and a wait looks again at each
// item there. One that is level-triggered goes back to the end of the list.

#include <sys/epoll.h>
#include <sys/syscall.h>

#include "primitives/system/descriptors/file.hpp"

namespace rouse::posix::os {
namespace {

constexpr unsigned modes = EPOLLET | EPOLLONESHOT | EPOLLEXCLUSIVE | EPOLLWAKEUP;

class Epoll final : public File {
 public:
  static constexpr Kind own_kind = Kind::epoll;

  /// As in Linux, an item is identified by its open file and its descriptor together, and lasts as
  /// long as the open file does.
  struct Item {
    std::uint64_t data;
    std::uint32_t events;
    FileId file;
    std::uint16_t descriptor;

    [[nodiscard]] unsigned found(ThreadId asker) const {
      return os::file(file).events(asker) & events & ~(modes | unreported);
    }
  };

  Epoll() : File(own_kind, O_RDWR) { ++state().epoll_count; }

  /// How many threads wait in it.
  size_t sleepers = 0;

  /// Whether the item is one of those of which an event need reach only one.
  bool takes_turns(const Item& item, unsigned announced) {
    return (item.events & EPOLLEXCLUSIVE) != 0 && (announced & trouble) == 0 && sleepers > 0 &&
           events(core::running_thread) == 0 && checks(Check::finer_calls);
  }

  /// The first `listed_` are the ready list.
  Table<Item, most_descriptors>& items() {
    return *reinterpret_cast<Table<Item, most_descriptors>*>(buffer());
  }

  void list(Item* item) {
    Item* place = items().begin() + listed_;
    if (item >= place) {
      std::rotate(place, item, item + 1);
      ++listed_;
    }
    announce(readable);
  }
  void remove(Item* item) {
    if (item < items().begin() + listed_) --listed_;
    items().erase(item);
  }

  Result collect(epoll_event* found, int most) {
    int count = 0;
    for (size_t left = listed_; left > 0 && count < most; --left) {
      Item* first = items().begin();
      const unsigned events = first->found(core::running_thread);
      if (events != 0) {
        file(first->file).acquire_events();
        put(&found[count++], {events, {.u64 = first->data}});
        if ((first->events & EPOLLONESHOT) != 0) first->events &= modes;
      }
      const bool stays = events != 0 && (first->events & (EPOLLET | EPOLLONESHOT)) == 0;
      std::rotate(first, first + 1, first + listed_);
      if (!stays) --listed_;
    }
    sort_the_rest();
    if (count > 0) acquire(this);
    return count;
  }

  [[nodiscard]] bool reaches(FileId other) {
    return id() == other || items().find([&](const Item& item) {
      return file(item.file).kind == own_kind &&
             static_cast<Epoll&>(file(item.file)).reaches(other);
    }) != nullptr;
  }

  unsigned events(ThreadId asker) override {
    const auto is_ready = [&](const Item& item) { return item.found(asker) != 0; };
    return std::any_of(items().begin(), items().begin() + listed_, is_ready) ? readable : 0;
  }
  bool awaits_clients() override {
    return items().find([](const Item& item) {
      return (item.events & readable) != 0 && file(item.file).awaits_clients();
    }) != nullptr;
  }
  void offer_reset() override {
    // A reset changes the order of the items.
    for (int descriptor = 0; descriptor < most_descriptors; ++descriptor) {
      if (const Item* item =
              items().find([&](const Item& each) { return each.descriptor == descriptor; }))
        file(item->file).offer_reset();
      if (items().find([&](const Item& each) { return each.descriptor > descriptor; }) == nullptr)
        return;
    }
  }
  Result seek(off_t /*offset*/, int /*whence*/) override { return 0; }

 private:
  /// Sorts the items that are not on the ready list. Their order means nothing, and would tell
  /// equal states apart.
  void sort_the_rest() {
    Item* first = items().begin() + listed_;
    const auto precedes = [](const Item& a, const Item& b) { return a.descriptor < b.descriptor; };
    for (Item* item = first; item != items().end(); ++item)
      std::rotate(std::upper_bound(first, item, *item, precedes), item, item + 1);
  }
  void close() override {
    while (items().size > 0) items().erase(items().end() - 1);
    --state().epoll_count;
  }

  size_t listed_ = 0;
};

Result open_epoll_with_flags(SystemCall& /*call*/, int flags) {
  return (flags & ~O_CLOEXEC) != 0
             ? -EINVAL
             : install(make_file<Epoll>(), flags, {"an epoll", Label::Source::created});
}

Result open_epoll(SystemCall& call, int size) {
  return size <= 0 ? -EINVAL : open_epoll_with_flags(call, 0);
}

Result change_item(Epoll& epoll, int operation, Epoll::Item wanted) {
  const bool is_exclusive = (wanted.events & EPOLLEXCLUSIVE) != 0;
  constexpr unsigned fit_for_exclusive = EPOLLIN | EPOLLOUT | trouble | (modes & ~EPOLLONESHOT);
  File& target = file(wanted.file);
  if (operation < EPOLL_CTL_ADD || operation > EPOLL_CTL_MOD) return -EINVAL;
  if (is_exclusive && (operation == EPOLL_CTL_MOD || target.kind == Kind::epoll ||
                       (wanted.events & ~fit_for_exclusive) != 0))
    return -EINVAL;
  Epoll::Item* item = epoll.items().find([&](const Epoll::Item& each) {
    return each.file == wanted.file && each.descriptor == wanted.descriptor;
  });
  if (operation == EPOLL_CTL_ADD) {
    if (target.kind == Kind::epoll && static_cast<Epoll&>(target).reaches(epoll.id()))
      return -ELOOP;
    if (item != nullptr) return -EEXIST;
    item = &epoll.items().add(wanted, "1,024 descriptors in an epoll");
  } else if (item == nullptr) {
    return -ENOENT;
  } else if (operation == EPOLL_CTL_DEL) {
    return epoll.remove(item), 0;
  } else if ((item->events & EPOLLEXCLUSIVE) != 0) {
    return -EINVAL;
  }
  *item = wanted;
  release(&epoll);
  if (item->found(core::running_thread) != 0) epoll.list(item);
  return 0;
}

Result control_epoll(SystemCall& /*call*/, int descriptor, int operation, int watched,
                     const epoll_event* event) {
  const epoll_event given = operation != EPOLL_CTL_DEL ? get(event) : epoll_event{};
  const Held held(descriptor);
  const Held target(watched);
  if (!held || !target) return -EBADF;
  if (target->kind == Kind::stored || target->kind == Kind::device) return -EPERM;
  if (held.as<Epoll>() == nullptr || &*held == &*target) return -EINVAL;
  return change_item(
      *held.as<Epoll>(), operation,
      {given.data.u64, given.events | trouble, target->id(), static_cast<std::uint16_t>(watched)});
}

Result await_with_mask(SystemCall& call, int descriptor, epoll_event* found, int most,
                       int milliseconds, const SignalSet* mask) {
  if (most <= 0) return -EINVAL;
  const Held held(descriptor);
  auto* epoll = held.as<Epoll>();
  if (epoll == nullptr) return held.error(EINVAL);
  call.limit(milliseconds * (billion / 1000));
  call.use_mask(mask);
  for (;;) {
    if (const Result count = epoll->collect(found, most); count > 0 || milliseconds == 0)
      return count;
    ++epoll->sleepers;
    const Result error = call.wait_for(*epoll, readable);
    --epoll->sleepers;
    if (error != 0) return error == interrupted ? -EINTR : 0;
  }
}

Result await_events(SystemCall& call, int descriptor, epoll_event* found, int most,
                    int milliseconds) {
  return await_with_mask(call, descriptor, found, most, milliseconds, nullptr);
}

}  // namespace

void File::announce(unsigned events) const {
  if (state().epoll_count == 0) return;
  const auto for_each_watcher = [&](const auto& visit) {
    find_file<Epoll>([&](Epoll& epoll) {
      for (Epoll::Item& item : epoll.items()) {
        if (item.file == id() && (item.events & events) != 0) visit(epoll, item);
      }
      return false;
    });
  };
  Word rivals = 0;
  for_each_watcher([&](Epoll& epoll, Epoll::Item& item) {
    epoll.takes_turns(item, events) ? void(++rivals) : epoll.list(&item);
  });
  if (rivals == 0) return;
  // Linux goes by the order in which they were added, and promises none.
  Word skipped = rivals > 1 ? ask(Op::choose, rivals) : 0;
  for_each_watcher([&](Epoll& epoll, Epoll::Item& item) {
    if (epoll.takes_turns(item, events) && skipped-- == 0) epoll.list(&item);
  });
}

void forget_watchers(const File& closed) {
  if (state().epoll_count == 0) return;
  find_file<Epoll>([&](Epoll& epoll) {
    while (Epoll::Item* item = epoll.items().find(
               [&](const Epoll::Item& each) { return each.file == closed.id(); }))
      epoll.remove(item);
    return false;
  });
}

void bind_epoll(Calls& calls) {
  calls.add<open_epoll>("epoll_create", SYS_epoll_create);
  calls.add<open_epoll_with_flags>("epoll_create1", SYS_epoll_create1);
  calls.add<control_epoll>("epoll_ctl", SYS_epoll_ctl);
  calls.add<await_events>("epoll_wait", SYS_epoll_wait, cancels);
  calls.add<await_with_mask>("epoll_pwait", SYS_epoll_pwait, cancels);
}

}  // namespace rouse::posix::os
