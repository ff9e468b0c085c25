#pragma once

// Writes the tests of derived accesses (see derived_access.hpp). Each has a Clearance of its own,
// and steps aside only if the access lies outside that and outside the heap.

#include "core/platform/x86_64/code_cache.hpp"
#include "core/platform/x86_64/derivations.hpp"

namespace rouse::core {

class ExtentChecks {
 public:
  explicit ExtentChecks(CodeCache& cache) : cache_(cache), out_(cache.out()) {}

  /// The flags must be dead.
  void write(const Derivation& access, Address code);
  /// At the end of the block.
  void write_asides();

  /// Serves such a site, whose access begins at `start`.
  static std::optional<Request> serve(const Site& site, Address start);
  /// Makes every access step aside again.
  static void revoke_clearances();

 private:
  struct Aside {
    Derivation access;
    Site site;
    std::vector<Address> jumps{};
    Address resumed = 0;
  };

  Address jump_if(unsigned number, Assembler::Condition condition, const Address& bound);

  CodeCache& cache_;
  Assembler& out_;
  std::vector<Aside> asides_;
};

}  // namespace rouse::core
