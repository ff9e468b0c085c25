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
    /// This descriptor becomes a copy of the one in `variable`; or it is closed.
    copies,
    closes,
    /// The call is about the process with this number.
    names_process,
    /// The process ends with this status, as `wait` gives it.
    process_ends,
    /// A Fault, which `text` describes.
    fault,
    /// A loss of power has taken data from the file that `text` names, which was renamed first.
    renamed_early,
  };

  /// What `text` says of a new descriptor.
  enum Source : Word {
    /// Its path.
    by_path,
    /// Its kind, which the name of the variable that it is assigned to may replace.
    created,
    accepted,
    /// Which end it is of the pair in `variable`.
    pipe_end,
    socket_end,
  };

  Stage stage;
  const char* text = nullptr;
  Word number = 0;
  Address variable = 0;
  Source source = by_path;
};

}  // namespace rouse::core
