#pragma once

#include "core/base/types.hpp"

namespace rouse::core {

/// What the modelled system tells the narrator.
struct SystemNote {
  enum Stage : Word {
    /// The call under way is about this descriptor, path, signal or thread.
    uses,
    mentions,
    signals,
    names_thread,
    /// It makes this descriptor, which `text` and `variable` describe.
    opens,
    /// The call that `text` names begins to wait; or ends with this result, or this count of bytes.
    blocks,
    returns,
    has_moved,
    handler_begins,
    handler_ends,
    is_cancelled,
    /// A timer with this signal, or with none.
    expires,
  };

  Stage stage;
  const char* text = nullptr;
  Word number = 0;
  Address variable = 0;
};

}  // namespace rouse::core
