/* The starvation check of algorithms.cpp. Nobody can block on the lock here, so weak fairness does. */
byte reading;
bit is_shut, is_writing;
short sleeping;

#define AWAKE (!((sleeping >> _pid) & 1))

active [READERS] proctype reader() {
  bit is_in;
  do
  :: d_step {
       AWAKE;
       if
       :: is_in -> is_in = 0; reading--; sleeping = (reading == 0 -> 0 : sleeping)
       :: !is_in && is_shut -> sleeping = sleeping | (1 << _pid)
       :: else -> is_in = 1; reading++
       fi
     }
  od
}

active proctype writer() {
  do
  :: d_step {
       AWAKE;
       if
       :: is_writing -> is_writing = 0; is_shut = 0; sleeping = 0
       :: !is_writing && reading > 0 -> is_shut = 1; sleeping = sleeping | (1 << _pid)
       :: else -> is_shut = 1; is_writing = 1
       fi
     }
  od
}

ltl writes { always eventually is_writing }
