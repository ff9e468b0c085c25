#include "core/platform/code_references.hpp"

namespace rouse::core {

std::vector<CodeReference> references_in(Range /*function*/, Range /*image_code*/) { return {}; }

AccessSurvey survey_accesses(Range /*function*/, const std::vector<Range>& /*globals*/) {
  return {};
}

}  // namespace rouse::core
