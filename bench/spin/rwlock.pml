/* The readers and writers of algorithms.cpp. A broadcast clears every sleeper's bit. */
short inside;
short sleeping;

inline work(must_wait, is_sound, next) {
end_when_done:
  do
  :: d_step {
       i < 2 * ROUNDS && !((sleeping >> _pid) & 1);
       if
       :: i % 2 == 0 && must_wait -> sleeping = sleeping | (1 << _pid)
       :: else -> assert(is_sound); inside = next; i++; sleeping = (inside == 0 -> 0 : sleeping)
       fi
     }
  od
}

active [READERS] proctype reader() { byte i; work(inside < 0, inside >= 0, inside + 1 - 2 * (i % 2)) }
active [WRITERS] proctype writer() { byte i; work(inside != 0, inside == -(i % 2), i % 2 - 1) }
