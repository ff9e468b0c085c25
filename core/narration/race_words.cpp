#include "core/narration/race_words.hpp"

#include "core/base/text.hpp"
#include "core/platform/cxx_library.hpp"
#include "core/result/wording.hpp"

namespace rouse::core {
namespace {

bool mentions(const RacingAccess& access, std::string_view word) {
  return access.location.source.find(word) != std::string::npos;
}

bool is_constructor(const std::string& function) {
  const std::size_t colons = function.find("::");
  return colons != std::string::npos && function.substr(0, colons) == function.substr(colons + 2);
}

bool constructs(const RacingAccess& access) {
  return is_constructor(access.function) || is_constructor(access.library_call) ||
         mentions(access, "_init");
}

bool destroys(const RacingAccess& access) {
  return access.is_destruction ||
         (access.function + access.library_call).find('~') != std::string::npos ||
         mentions(access, "_destroy");
}

Part part_of(const RacingAccess& earlier, const RacingAccess& later) {
  // A free knows only its block, and the other access knows the member.
  if (earlier.part && later.part &&
      (earlier.op == Operation::free) != (later.op == Operation::free))
    return earlier.op == Operation::free ? *later.part : *earlier.part;
  const bool is_later_better = later.part && (!earlier.part || later.part->path != "*this");
  return (is_later_better ? later.part : earlier.part).value_or(Part{});
}

bool touches_synchroniser(const RacingAccess& access, const Part& part) {
  return access.is_destruction || cxx_library::is_synchroniser(part.type) ||
         ((mentions(access, "pthread_") || mentions(access, "sem_")) &&
          mentions(access, "&" + part.path));
}

bool initialises(const RacingAccess& access, const Part& part) {
  return access.op == Operation::write && !access.is_at_exit &&
         touches_synchroniser(access, part) && !destroys(access) && constructs(access);
}

std::string verb_of(const RacingAccess& access, const Part& part) {
  if (access.is_descriptors) return access.op == Operation::write ? "closes" : "uses";
  if (initialises(access, part)) return "initialises";
  if (access.op == Operation::write && access.is_at_exit) return "destroys";
  if (!touches_synchroniser(access, part) || access.op == Operation::free)
    return access.op.name() + "s";
  if (access.op == Operation::read) return "uses";
  return destroys(access) ? "destroys" : "overwrites";
}

}  // namespace

std::string RacingAccess::place() const {
  std::vector<std::string> parts{library_call.empty() ? "" : "in " + library_call,
                                 is_at_exit ? "at exit" : describe(location)};
  std::erase(parts, "");
  return parts.empty() ? "" : " (" + join(parts, ", ") + ")";
}

std::string name_of_raced(const RacingAccess& earlier, const RacingAccess& later) {
  const Part part = part_of(earlier, later);
  if (part.kind == Part::Kind::vtable_pointer) return "the vtable pointer of " + part.path;
  if (part.kind == Part::Kind::bit_fields) return "the bit-fields of " + part.path;
  return part.path;
}

std::string verb_of(const RacingAccess& access, const RacingAccess& earlier,
                    const RacingAccess& later) {
  return verb_of(access, part_of(earlier, later));
}

std::string object_of(const RacingAccess& access, const std::string& name) {
  return access.op == Operation::free && access.part ? access.part->path : name;
}

std::string race_message(const RacingAccess& earlier, const RacingAccess& later,
                         const std::string& name) {
  const Part part = part_of(earlier, later);
  const std::string first = object_of(earlier, name);
  const std::string second = object_of(later, name);
  const std::string pronoun = part.kind == Part::Kind::bit_fields ? "them" : "it";
  return earlier.thread + " " + verb_of(earlier, part) + " " + first + earlier.place() + " and " +
         later.thread + " " + verb_of(later, part) + " " + (first == second ? pronoun : second) +
         later.place() + ", with nothing to order them";
}

Reason cause_of_race(const RacingAccess& earlier, const RacingAccess& later) {
  const Part part = part_of(earlier, later);
  const bool is_later_the_writer =
      later.is_at_exit || earlier.op == Operation::read || later.op == Operation::free;
  const RacingAccess& writer = is_later_the_writer ? later : earlier;
  const RacingAccess& other = is_later_the_writer ? earlier : later;
  if (writer.is_descriptors) {
    return {ReasonKind::fact,
            writer.thread + " can close the descriptor before " + other.thread +
                " is done with it. A close wakes no call that waits, and the next open takes the "
                "same number. Stop that thread first, by shutdown if it waits on a socket, and "
                "join it."};
  }
  if (writer.is_at_exit && writer.op != Operation::read) {
    return Reason{ReasonKind::static_destructor_race,
                  "The destructors of static objects run at exit, while " + other.thread +
                      " is still using one. Stop and join it before main returns."};
  }
  if (part.kind == Part::Kind::vtable_pointer) {
    return Reason{
        ReasonKind::vtable_race,
        "Each class's " + std::string(destroys(writer) ? "destructor" : "constructor") +
            " sets the vtable pointer, which a virtual call in " + other.thread + " reads. " +
            (destroys(writer) ? "Join that thread before the most derived destructor runs."
                              : "Start that thread after construction is complete.")};
  }
  if (part.kind == Part::Kind::bit_fields) {
    return Reason{ReasonKind::bit_field_race,
                  "The bit-fields " + in_prose(part.neighbours) +
                      " share their bytes, so a write to one rewrites its neighbours. Guard them "
                      "with one lock, or make them whole members."};
  }
  if (initialises(writer, part)) {
    return Reason{ReasonKind::used_under_construction,
                  other.thread + " can use " + part.path + " before " + writer.thread +
                      " has initialised it. Start the thread last; members are built in the order "
                      "of their declarations."};
  }
  if (touches_synchroniser(other, part) && (destroys(writer) || writer.op == Operation::free)) {
    return {ReasonKind::destroyed_in_use,
            writer.thread + (writer.op == Operation::free ? " can free " : " can destroy ") +
                part.path + " while " + other.thread +
                " is still using it. Join that thread first, or make that use come before whatever "
                "lets " +
                writer.thread + " go on."};
  }
  if (earlier.op == Operation::free || later.op == Operation::free) {
    return {ReasonKind::fact,
            "Nothing makes " + (later.op == Operation::free ? later : earlier).thread +
                " wait before it frees the block, so the other's use can come after that."};
  }
  if (writer.is_own_local && other.op == Operation::read && earlier.locks.empty() &&
      later.locks.empty()) {
    return {ReasonKind::fact,
            other.thread + " has the address of " + (part.path.empty() ? "" : part.path + ", ") +
                "a local that " + writer.thread +
                " goes on to change. Give each thread a copy, or guard it with a lock."};
  }
  if (earlier.is_in_handler || later.is_in_handler) {
    return {ReasonKind::fact,
            "A signal's handler may run on any thread that has not blocked the signal, and must "
            "take no lock. Make the variable atomic, since volatile sig_atomic_t serves only "
            "within one thread."};
  }
  const auto holding = [](const RacingAccess& access) {
    return access.thread + " holds " + (access.locks.empty() ? "no mutex" : in_prose(access.locks));
  };
  return {ReasonKind::fact,
          (earlier.locks.empty() && later.locks.empty()
               ? "Neither thread holds a mutex there"
               : "There " + holding(earlier) + " and " + holding(later)) +
              ". Both accesses need the same lock, or else a join or a semaphore between them."};
}

Reason cause_of_dead_local(const std::string& user, const std::string& owner) {
  return {ReasonKind::fact,
          user == owner
              ? user + " keeps the address of a local variable beyond the end of its scope."
              : user + " has the address of a local variable, and nothing keeps " + owner +
                    " in its scope until " + user +
                    " is done with it. Pass a copy, or join before the scope ends."};
}

Reason cause_of_stale_pointer(const std::string& user, const std::string& freer) {
  return {ReasonKind::fact, user + " still has a pointer to the block after " +
                                (user == freer ? "it" : freer) +
                                " has freed it. Free a block only once no thread can reach it."};
}

}  // namespace rouse::core
