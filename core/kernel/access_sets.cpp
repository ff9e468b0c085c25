#include "core/kernel/access_sets.hpp"

#include <algorithm>

#include "core/guest/access_list.hpp"

namespace rouse::core {
namespace {

/// Takes the hole's bytes out of the accesses for which `applies` holds.
template <class Applies>
void subtract(std::vector<Access>& accesses, const Access& hole, const Applies& applies) {
  const auto part = [](const Access& whole, Address begin, Address end) {
    return Access{begin, static_cast<std::uint32_t>(end - begin), whole.kind};
  };
  for (const Access& access : std::exchange(accesses, {})) {
    if (!access.overlaps(hole) || !applies(access)) {
      accesses.push_back(access);
      continue;
    }
    if (access.begin < hole.begin) accesses.push_back(part(access, access.begin, hole.begin));
    if (access.end() > hole.end()) accesses.push_back(part(access, hole.end(), access.end()));
  }
}

bool is_any(const Access& /*access*/) { return true; }

}  // namespace

Id AccessSets::intern(std::vector<Access> accesses) {
  normalise(accesses);
  return lists_.intern(accesses);
}

template <class Compute>
Id AccessSets::remembered(Operation operation, std::array<Id, 3> arguments,
                          const Compute& compute) {
  const Id question =
      questions_.intern({static_cast<Id>(operation), arguments[0], arguments[1], arguments[2]});
  return question < answers_.size() ? answers_[question] : answers_.emplace_back(compute());
}

Id AccessSets::exposed_after(Id exposed, Id accesses, bool is_own) {
  return remembered(Operation::exposure, {exposed, accesses, is_own ? 1U : 0U}, [&] {
    std::vector<Access> list = copy_of(exposed);
    for (const Access& access : lists_[accesses]) {
      const auto conflicts = [&](const Access& other) { return other.conflicts_with(access); };
      if (!is_own && std::any_of(list.begin(), list.end(), conflicts)) return no_id;
      // An atomic access may itself be the release that orders what follows, so it is not kept.
      if (access.kind == AccessKind::last_read) continue;
      if (is_own && (access.is_plain() || access.kind == AccessKind::leave)) list.push_back(access);
      // A free ends the exposure of its block, whose next user has nothing to do with this one.
      // Frees come first in a list, so later accesses of the same run stay exposed.
      if (access.kind == AccessKind::free) subtract(list, access, is_any);
    }
    return intern(list);
  });
}

Id AccessSets::part_of(Id set, bool is_atomic) {
  return remembered(Operation::part, {set, is_atomic ? 1U : 0U}, [&] {
    std::vector<Access> list = copy_of(set);
    std::erase_if(list, [&](const Access& access) { return access.is_atomic() != is_atomic; });
    return intern(list);
  });
}

Id AccessSets::racing(Id earlier, Id later) {
  return remembered(Operation::racing, {earlier, later}, [&] {
    std::vector<Access> found;
    std::vector<Access> of_this_life = copy_of(earlier);
    for (const Access& access : lists_[later]) {
      if (access.begins_a_life()) subtract(of_this_life, access, is_any);
    }
    for (const Access& access : lists_[later]) {
      const auto races = [&](const Access& other) {
        // A function may return once it has seen a relaxed store to one of its locals.
        const bool is_over =
            access.kind == AccessKind::leave && (other.is_atomic() || other.ends_a_life());
        return other.conflicts_with(access) && !is_over;
      };
      if (access.kind == AccessKind::free
              ? std::ranges::any_of(lists_[earlier], races)
              : access.kind != AccessKind::last_read && std::ranges::any_of(of_this_life, races))
        found.push_back(access);
    }
    return intern(found);
  });
}

Id AccessSets::left_after(Id earlier, Id later, bool is_ordered) {
  return remembered(Operation::left, {earlier, later, is_ordered ? 1U : 0U}, [&] {
    std::vector<Access> list = copy_of(earlier);
    for (const Access& access : lists_[later]) {
      subtract(list, access, [&](const Access& other) {
        // Frames that have ended stay so for every thread that has not heard of it.
        if (other.kind == AccessKind::leave && access.kind != AccessKind::free)
          return access.kind == AccessKind::leave;
        return access.ends_a_life() || access.begins_a_life() ||
               (is_ordered && (access.kind == AccessKind::write || access.kind == other.kind));
      });
    }
    return intern(list);
  });
}

Id AccessSets::lasting_union(Id first, Id second) {
  return remembered(Operation::unite, {first, second}, [&] {
    std::vector<Access> list = copy_of(first);
    for (const Access& access : lists_[second]) {
      if (access.kind != AccessKind::free && access.kind != AccessKind::last_read &&
          access.kind != AccessKind::transient)
        list.push_back(access);
    }
    return intern(list);
  });
}

}  // namespace rouse::core
