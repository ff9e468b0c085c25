/* The readers and writers of algorithms.cpp. A broadcast clears every sleeper's bit. */
short inside;
short sleeping;

inline section(must_wait, is_sound, next) {
  d_step {
    i < 2 * ROUNDS && !((sleeping >> _pid) & 1);
    if
    :: i % 2 == 0 && must_wait -> sleeping = sleeping | (1 << _pid)
    :: else -> assert(is_sound); inside = next; i++; sleeping = (inside == 0 -> 0 : sleeping)
    fi
  }
}

active [READERS] proctype reader() {
  byte i;
end_when_done:
  do :: section(inside < 0, inside >= 0, inside + 1 - 2 * (i % 2)) od
}

active [WRITERS] proctype writer() {
  byte i;
end_when_done:
  do :: section(inside != 0, inside == -(i % 2), i % 2 - 1) od
}
