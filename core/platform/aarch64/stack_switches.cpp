#include "core/platform/stack_switches.hpp"

namespace rouse::core::stack_switches {

Word call_on(Address /*stack_end*/, Word (*function)(void*), void* argument) {
  return function(argument);
}

}  // namespace rouse::core::stack_switches
