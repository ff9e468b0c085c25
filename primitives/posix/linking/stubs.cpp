#include "primitives/posix/linking/stubs.hpp"

#include <utility>

#include "core/base/error.hpp"

namespace rouse::posix {
namespace {

constexpr std::size_t most_stubs = 256;
std::array<std::pair<std::string_view, Word>, most_stubs> stub_table;

[[gnu::noinline]] Word run_stub(std::size_t index) {
  const auto& [name, result] = stub_table[index];
  ask(Op::caveat, abi::word(core::Assumption::stubs) + 1, 0, 0, name);
  return result;
}

template <std::size_t... index>
constexpr auto make_stubs(std::index_sequence<index...> /*all*/) {
  return std::array{+[] { return run_stub(index); }...};
}
constexpr auto stub_functions = make_stubs(std::make_index_sequence<most_stubs>{});

}  // namespace

bool Stubs::set(const std::map<std::string, Word>& results) {
  if (results.size() > most_stubs) throw core::Error("--stub takes at most 256 functions");
  const bool is_change = results != results_;
  if (is_change) results_ = results;
  std::copy(results_.begin(), results_.end(), stub_table.begin());
  return is_change;
}

Address Stubs::find(std::string_view name) const {
  const auto found = results_.find(std::string(name));
  return found == results_.end()
             ? 0
             : core::address_of(stub_functions[std::distance(results_.begin(), found)]);
}

}  // namespace rouse::posix
