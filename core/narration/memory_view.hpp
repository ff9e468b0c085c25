#pragma once

#include <optional>
#include <string>
#include <vector>

#include "core/guest/process.hpp"
#include "core/image/types.hpp"
#include "core/platform/containers.hpp"

namespace rouse::core {

/// An object of a known type.
struct Typed {
  Type type;
  Address address;
};

/// The program's memory at one moment, read by its types. It may be half made, so whatever makes no
/// sense counts as absent.
class MemoryView {
 public:
  /// Addresses are those that `viewer` has.
  MemoryView(Process& process, const Snapshot& memory, ProcessId viewer = 0)
      : process_(process), memory_(memory), viewer_(viewer) {}

  /// 0 where nothing can be read.
  [[nodiscard]] Address word_at(Address address, std::size_t size = sizeof(Address)) const;
  /// The heap block or the shared mapping that holds the address; empty if there is none.
  [[nodiscard]] Range block_at(Address address) const;

  /// `record` for a structure of the user's own.
  static containers::Kind kind_of(const Type& type);
  /// What a wrapper, an atomic or an optional holds.
  [[nodiscard]] std::optional<Typed> content_of(const Typed& object) const;
  /// What a pointer or a smart pointer points to, even if that is null.
  [[nodiscard]] std::optional<Typed> target_of(const Typed& pointer) const;

  struct Items {
    std::size_t count = 0;
    /// The first few, and for a map their keys.
    std::vector<Typed> values{};
    std::vector<Typed> keys{};
  };
  /// Of a container, or of an array taken as one row.
  [[nodiscard]] std::optional<Items> items_of(const Typed& object, std::size_t most) const;

  /// As the user would write it, cut short if it is long. Empty if there is nothing to show.
  [[nodiscard]] std::string text_of(const Typed& object, int depth = 0) const;
  [[nodiscard]] static std::string number_text(const Type& type, Address bits, unsigned width = 0);

  /// Names what a pointer points to.
  std::function<std::string(const Typed&)> name_target;

 private:
  [[nodiscard]] std::string string_text(Address letters, std::size_t length) const;
  [[nodiscard]] std::string list_text(const Items& items, int depth) const;
  [[nodiscard]] std::string record_text(const Typed& object, int depth) const;

  Process& process_;
  Snapshot memory_;
  ProcessId viewer_;
};

}  // namespace rouse::core
